"""A network drawn as circles and arrows. Places in the plane are complex numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import sympy
from matplotlib.axes import Axes

from qsym._base.errors import QsymError
from qsym._derivation.printing import to_latex
from qsym._families.networks.solution import NetworkSolution
from qsym._plots.style import BLUE, GREEN, VERMILION, axes, draw_arrow, draw_circle

_MOST_CIRCLES = 16
_RADIUS = 0.5
_SPACING = 2.3
_STUB = 0.62
_CLEAR = 0.3
"""How far a label should be from any other route."""


class NetworkPlots:
    """The figures of a network, reached as ``network.plot``."""

    def __init__(self, solution: NetworkSolution) -> None:
        self._solution = solution

    def diagram(self, *, ax: Axes | None = None) -> Axes:
        """Draw the nodes, counted from 1, with their rates and routes. A known bottleneck is marked."""
        network = self._solution.definition.filled
        if network.size > _MOST_CIRCLES:
            raise QsymError(
                f"A diagram shows up to {_MOST_CIRCLES} nodes, and this network has {network.size:,}."
            )
        nodes = []
        for node in range(network.size):
            rate, servers = self._label(network.mu[node]), self._label(network.servers[node])
            lines = [rf"\mathrm{{node}}\ {node + 1}", rate if rate.startswith(r"\mu") else rf"\mu = {rate}"]
            lines += [rf"{servers}\ \mathrm{{servers}}"] * (servers != "1")
            ways = (
                self._label(each) if each else None for each in (network.arrivals[node], network.exits[node])
            )
            nodes.append(_Node(lines, *ways))
        bottleneck = None
        with suppress(QsymError):
            bottleneck = self._solution.bottleneck()
        routes = {(source, target): self._label(share) for source, target, share in network.links()}
        return _draw(nodes, routes, bottleneck, ax)

    def _label(self, entry: sympy.Expr | float) -> str:
        value, in_decimals = sympy.S(entry), self._solution.definition.in_decimals
        if value.is_Rational and not (in_decimals or value.is_Integer):
            return f"{value.p}/{value.q}"
        rounded = value.is_Float or (in_decimals and not value.is_Integer)
        return to_latex(sympy.nfloat(value, 4) if rounded else value)

    def __repr__(self) -> str:
        return "Plots of a network: .diagram()"


class _Node(NamedTuple):
    """Labels in LaTeX: the lines inside the circle, and those of the arrows in and out, if there are any."""

    lines: Sequence[str]
    arrivals: str | None
    exit: str | None


class _Arrow(NamedTuple):
    start: complex
    end: complex
    bend: float
    colour: str
    label: str
    spot: complex = 0

    def at(self, along: np.ndarray) -> np.ndarray:
        """The points of Matplotlib's arc3 curve."""
        return self.start + (self.end - self.start) * along * (1 - 2j * self.bend * (1 - along))


def _draw(
    nodes: Sequence[_Node], routes: Mapping[tuple[int, int], str], bottleneck: int | None, ax: Axes | None
) -> Axes:
    places, angles = _layout(len(nodes), routes)
    arrows = _between(places, routes)
    for index, node in enumerate(nodes):
        arrows += _outward(places[index], angles[index], node, routes.get((index, index)))
    spots = np.array([*np.add.outer(places, _RADIUS * 1j ** np.arange(4)).flat, *(a.spot for a in arrows)])
    limits = [(side.min() - pad, side.max() + pad) for side, pad in ((spots.real, 0.45), (spots.imag, 0.2))]
    spans = np.array([high - low for low, high in limits])
    ax = axes(ax, size=tuple(spans * min(0.95, 8 / spans.max())))
    box = np.multiply(ax.get_position().size, ax.figure.bbox.size) / ax.figure.dpi
    size = float(np.clip(17 * min(box / spans), 5, 13))
    for index, (node, place) in enumerate(zip(nodes, places, strict=True)):
        draw_circle(ax, _pair(place), _RADIUS, marked=index == bottleneck)
        _write(ax, place, "\n".join(f"${line}$" for line in node.lines), size * 0.9)
    for arrow in arrows:
        draw_arrow(ax, _pair(arrow.start), _pair(arrow.end), arrow.bend, arrow.colour, size)
        _write(ax, arrow.spot, f"${arrow.label}$", size, bbox={"fc": "white", "ec": "none", "pad": 1})
    if bottleneck is not None:
        ax.set_title(f"bottleneck: node {bottleneck + 1}", loc="right", fontsize=0.8 * size, color=VERMILION)
    ax.set(xlim=limits[0], ylim=limits[1], aspect="equal")
    ax.set_axis_off()
    return ax


def _layout(count: int, routes: Mapping[tuple[int, int], str]) -> tuple[np.ndarray, np.ndarray]:
    """Where each node lies, and which way is outwards: a short chain in a row, anything else on a circle."""
    if count <= 5 and all(abs(source - target) <= 1 for source, target in routes):
        angles = np.full(count, math.pi / 2)
        angles[-1], angles[0] = 0, math.pi
        return _SPACING * np.arange(count) + 0j, angles
    angles = math.pi - 2 * math.pi * np.arange(count) / count
    return np.exp(1j * angles) * _SPACING / 2 / math.sin(math.pi / count), angles


def _outward(place: complex, angle: float, node: _Node, loop: str | None) -> Iterator[_Arrow]:
    labels = {"in": node.arrivals, "loop": loop, "out": node.exit}
    present = [(kind, label) for kind, label in labels.items() if label]
    gap = 0.8 if angle == math.pi / 2 else 1.15
    for rank, (kind, label) in enumerate(present):
        way = np.exp(1j * (angle + gap * (rank - (len(present) - 1) / 2)))
        near, far = place + _RADIUS * way, place + (_RADIUS + _STUB) * way
        if kind == "loop":
            start, end = (place + _RADIUS * way * np.exp(turn * 1j) for turn in (0.38, -0.38))
            yield _Arrow(start, end, -2.2, BLUE, label, near + 0.68 * way)
        else:
            start, end = (far, near) if kind == "in" else (near, far)
            yield _Arrow(start, end, 0, GREEN, label, far + 0.24 * way)


def _between(places: np.ndarray, routes: Mapping[tuple[int, int], str]) -> list[_Arrow]:
    """The routes, each labelled as near its middle as the others allow."""
    arrows = []
    for (source, target), label in routes.items():
        if source != target:
            way = (places[target] - places[source]) / abs(places[target] - places[source])
            turn = 0.4 if (target, source) in routes else 0
            start = places[source] + _RADIUS * way * np.exp(1j * turn)
            end = places[target] - _RADIUS * way * np.exp(-1j * turn)
            arrows.append(_Arrow(start, end, -turn / 4, BLUE, label))
    paths = np.array([arrow.at(np.linspace(0, 1, 60)) for arrow in arrows])
    along = np.linspace(0.15, 0.8, 14)
    for index, arrow in enumerate(arrows):
        spots, others = arrow.at(along), np.delete(paths, index, axis=0).ravel()
        room = np.abs(spots[:, None] - others).min(axis=1, initial=_CLEAR)
        arrows[index] = arrow._replace(spot=spots[np.argmax(room - 0.01 * np.abs(along - 0.5))])
    return arrows


def _pair(place: complex) -> tuple[float, float]:
    return place.real, place.imag


def _write(ax: Axes, place: complex, text: str, size: float, **style: Any) -> None:
    ax.text(*_pair(place), text, fontsize=size, ha="center", va="center", math_fontfamily="cm", **style)
