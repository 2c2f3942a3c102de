"""State diagrams and stationary distributions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.ticker import MaxNLocator

from qsym._plots.style import BLUE, VERMILION, axes

_RADIUS = 0.25
_MOST_SEPARATE_BARS = 150


class Link(NamedTuple):
    """The rates between two neighbours, in LaTeX."""

    up: str
    down: str


def diagram(states: Sequence[str | None], links: Sequence[Link], ax: Axes | None) -> Axes:
    """States in a row, labelled in LaTeX; None draws dots. Births arch above, deaths below."""
    ax = axes(ax, size=(min(1.1 * len(states), 9.0), 1.55))
    inches = ax.bbox.width / ax.figure.dpi / len(states)
    size = float(np.clip(16 * inches, 7, 14))
    for place, label in enumerate(states):
        if label is not None:
            ax.add_patch(Circle((place, 0), _RADIUS, facecolor="#E8F1F8", edgecolor=BLUE, linewidth=1.4))
        text = r"\cdots" if label is None else label
        _write(ax, place, 0, text, size * (0.8 if label and len(label) > 3 else 1), "center")
    longest = max(
        (
            len(label.replace("\\lambda", "l").replace("\\theta", "t").replace("\\mu", "m").replace(" ", ""))
            for link in links
            for label in link
        ),
        default=1,
    )
    for place, link in enumerate(links):
        for side, label, colour in ((1, link.up, BLUE), (-1, link.down, VERMILION)):
            ends = [(place + 0.5 - side * 0.33, side * 0.19), (place + 0.5 + side * 0.33, side * 0.19)]
            arrow = FancyArrowPatch(
                *ends,
                connectionstyle="arc3,rad=-0.4",
                arrowstyle="-|>",
                mutation_scale=size,
                color=colour,
                shrinkA=0,
                shrinkB=0,
            )
            ax.add_patch(arrow)
            _write(
                ax,
                place + 0.5,
                side * 0.37,
                label,
                size * (0.85 if longest > 7 else 1),
                "bottom" if side > 0 else "top",
            )
    ax.set(xlim=(-0.4, len(states) - 0.6), ylim=(-0.72, 0.72), aspect="equal")
    ax.set_axis_off()
    return ax


def _write(ax: Axes, x: float, y: float, latex: str, size: float, align: str) -> None:
    ax.text(x, y, f"${latex}$", fontsize=size, ha="center", va=align, math_fontfamily="cm")


def bars(states: np.ndarray, probabilities: np.ndarray, servers: float, ax: Axes | None) -> Axes:
    ax = axes(ax)
    busy = states >= servers
    for part, colour, label in ((~busy, BLUE, "a server is free"), (busy, VERMILION, "every server is busy")):
        if not part.any():
            continue
        if len(states) <= _MOST_SEPARATE_BARS:
            ax.bar(states[part], probabilities[part], color=colour, label=label)
        else:
            edges = np.append(states[part], states[part][-1] + 1) - 0.5
            ax.stairs(probabilities[part], edges, fill=True, color=colour, label=label)
    if busy.any() and not busy.all():
        ax.legend(frameon=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="number present, $n$", ylabel=r"probability, $\pi_n$")
    return ax
