"""State diagrams, and stationary distributions both computed and simulated."""

import re
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qsym._plots.style import BLUE, VERMILION, axes, draw_arrow, draw_circle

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
            draw_circle(ax, (place, 0), _RADIUS)
        text = r"\cdots" if label is None else label
        _write(ax, place, 0, text, size * (0.8 if label and len(label) > 3 else 1), "center")
    lengths = (len(re.sub(r"\\(lambda|theta|mu)", "x", label).replace(" ", "")) for label in chain(*links))
    rate_size = size * (0.85 if max(lengths, default=1) > 7 else 1)
    for place, link in enumerate(links):
        for side, label, colour in ((1, link.up, BLUE), (-1, link.down, VERMILION)):
            start, end = (place + 0.5 - side * 0.33, side * 0.19), (place + 0.5 + side * 0.33, side * 0.19)
            draw_arrow(ax, start, end, -0.4, colour, size)
            _write(ax, place + 0.5, side * 0.37, label, rate_size, "bottom" if side > 0 else "top")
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


def plot_estimates(states: range, series: Mapping[str, np.ndarray], ax: Axes | None) -> Axes:
    """Probabilities with their intervals. Each series has a row of mean, low and high for each state."""
    ax = axes(ax)
    for index, (label, rows) in enumerate(series.items()):
        mean, low, high = rows.T
        shift = 0.25 * states.step * (index - (len(series) - 1) / 2)
        marker = "os"[index % 2]
        ax.errorbar(np.add(states, shift), mean, [mean - low, high - mean], fmt=marker, ms=3.5, label=label)
    ax.set(xlabel="number present, $n$", ylabel="probability")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(series) > 1:
        ax.legend(frameon=False)
    return ax
