"""A network as circles and arrows."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from qsym._plots.style import BLUE, GREEN, VERMILION, axes

_RADIUS = 0.5
_SPACING = 2.3
_STUB = 0.62
_FONT = 10


class Node(NamedTuple):
    """Labels in LaTeX: the lines inside the circle, and those of the arrows in and out, if there are any."""

    lines: Sequence[str]
    arrivals: str | None
    exit: str | None


def diagram(
    nodes: Sequence[Node], routes: dict[tuple[int, int], str], bottleneck: int | None, ax: Axes | None
) -> Axes:
    """Nodes on a circle, so that no route crosses one, with everything else pointing outwards."""
    count = len(nodes)
    angles = math.pi - 2 * math.pi * np.arange(count) / count
    places = np.exp(1j * angles) * (_SPACING / 2 / math.sin(math.pi / count) if count > 1 else 0)
    marks: list[complex] = []
    drawn: list[tuple[complex, complex, float, str, str, complex]] = []
    for index, (node, place, angle) in enumerate(zip(nodes, places, angles, strict=True)):
        marks += [place + _RADIUS * side for side in (1, -1, 1j, -1j)]
        outward = [
            (kind, label)
            for kind, label in (
                ("in", node.arrivals),
                ("loop", routes.get((index, index))),
                ("out", node.exit),
            )
            if label
        ]
        for rank, (kind, label) in enumerate(outward):
            way = np.exp(1j * (angle + 1.15 * (rank - (len(outward) - 1) / 2)))
            near, far = place + _RADIUS * way, place + (_RADIUS + _STUB) * way
            if kind == "loop":
                ends = (place + _RADIUS * way * np.exp(turn * 1j) for turn in (0.38, -0.38))
                drawn.append((*ends, -2.2, BLUE, label, near + 0.65 * way))  # type: ignore[arg-type]
            else:
                drawn.append(
                    (*((far, near) if kind == "in" else (near, far)), 0, GREEN, label, far + 0.26 * way)
                )
    for (source, target), label in routes.items():
        if source != target:
            way = (places[target] - places[source]) / abs(places[target] - places[source])
            turn = 0.4 if (target, source) in routes else 0
            start = places[source] + _RADIUS * way * np.exp(1j * turn)
            end = places[target] - _RADIUS * way * np.exp(-1j * turn)
            # Long routes cross in the middle, so their labels stay near the start.
            along = min(0.5, 0.7 / abs(end - start))
            bulge = 2 * along * (1 - along) * turn / 4 * abs(end - start)
            drawn.append(
                (start, end, -turn / 4, BLUE, label, start + along * (end - start) + 1j * way * bulge)
            )
    spots = np.array(marks + [each[-1] for each in drawn])
    limits = [(side.min() - 0.4, side.max() + 0.4) for side in (spots.real, spots.imag)]
    spans = np.array([high - low for low, high in limits])
    ax = axes(ax, size=tuple(spans * min(0.95, 8 / spans.max())))
    box = ax.get_position().size * ax.get_figure(root=True).get_size_inches()  # type: ignore[union-attr]
    size = float(np.clip(_FONT * 1.35 * min(box / spans), 5, _FONT + 1))
    for index, (node, place) in enumerate(zip(nodes, places, strict=True)):
        face, edge = ("#FBE9DD", VERMILION) if index == bottleneck else ("#E8F1F8", BLUE)
        ax.add_patch(Circle(_pair(place), _RADIUS, facecolor=face, edgecolor=edge, linewidth=1.4))
        _write(ax, place, "\n".join(f"${line}$" for line in node.lines), size * 0.9)
    for start, end, bend, colour, label, spot in drawn:
        style = {
            "arrowstyle": "-|>",
            "mutation_scale": 1.2 * size,
            "color": colour,
            "shrinkA": 0,
            "shrinkB": 0,
        }
        ax.add_patch(FancyArrowPatch(_pair(start), _pair(end), connectionstyle=f"arc3,rad={bend}", **style))  # type: ignore[arg-type]
        _write(ax, spot, f"${label}$", size, bbox={"facecolor": "white", "edgecolor": "none", "pad": 1})
    if bottleneck is not None:
        ax.set_title(f"bottleneck: node {bottleneck + 1}", loc="right", fontsize=size, color=VERMILION)
    ax.set(xlim=limits[0], ylim=limits[1], aspect="equal")
    ax.set_axis_off()
    return ax


def _pair(place: complex) -> tuple[float, float]:
    return place.real, place.imag


def _write(ax: Axes, place: complex, text: str, size: float, **style: Any) -> None:
    ax.text(*_pair(place), text, fontsize=size, ha="center", va="center", math_fontfamily="cm", **style)
