"""Lay out a state diagram: the size of its circles, the bend of each arrow, and the place of each rate.

`graphs` draws the result with Matplotlib, and `tikz` writes it for LaTeX. Points are complex numbers, in
centimetres at a type size of 10 points. The curves are those that TikZ makes of ``bend left``.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

EM = 0.35
LOOP_SPREAD, LOOP_REACH = 24, 1.0
"""Half the angle, in degrees, between the ends of a loop, and how far its controls lie beyond the circle."""
_HEIGHT, _GAP = 1.1 * EM, 0.07
_STRETCHES = (1, 1.25, 1.55, 1.9)
"""The states are set further apart, by these factors in turn, until every label has a clear place."""
_BENDS = (0, 15, -15, 7, 32, -32, 46, -46, 60, -60)
_PLACES = (0.5, 0.38, 0.62, 0.27, 0.73, 0.18, 0.82)


class Label(NamedTuple):
    latex: str
    ems: float


class Node(NamedTuple):
    """A state. With no label, it is dots that stand for states left out."""

    label: Label | None
    centre: complex


@dataclass(frozen=True)
class Arrow:
    """`bend` is in degrees to the left, or for a loop its direction. The label is on the `side` 1 or −1."""

    source: int
    target: int
    label: Label
    bend: float
    curve: tuple[complex, complex, complex, complex]
    place: float = 0.5
    side: int = 1
    crowded: bool = False
    """Whether the label could find no clear place."""

    def at(self, share: float) -> complex:
        (a, b, c, d), rest = self.curve, 1 - share
        return rest**3 * a + 3 * rest**2 * share * b + 3 * rest * share**2 * c + share**3 * d

    @cached_property
    def points(self) -> list[complex]:
        count = max(8, round(abs(self.curve[3] - self.curve[0]) / 0.15))
        return [self.at(step / count) for step in range(count + 1)]

    @property
    def half(self) -> complex:
        """Half the width and half the height of the label."""
        return complex(self.label.ems * EM, _HEIGHT) / 2

    @cached_property
    def label_centre(self) -> complex:
        """The label stands just clear of the tangent."""
        normal = (self.at(self.place + 0.01) - self.at(self.place - 0.01)) * 1j * self.side
        normal /= abs(normal)
        reach = abs(normal.real) * self.half.real + abs(normal.imag) * self.half.imag
        return self.at(self.place) + normal * (reach + _GAP)

    @property
    def forward(self) -> bool:
        """Whether it leads to a later state, which gives it its colour."""
        return self.target >= self.source


@dataclass(frozen=True)
class Diagram:
    nodes: Sequence[Node]
    radius: float
    arrows: Sequence[Arrow]

    @cached_property
    def corners(self) -> tuple[complex, complex]:
        """The lower left and the upper right of all that is drawn."""
        reach = complex(self.radius, self.radius)
        points = [node.centre + way * reach for node in self.nodes for way in (1, -1)]
        points += [
            x
            for each in self.arrows
            for x in (*each.points, each.label_centre + each.half, each.label_centre - each.half)
        ]
        xs, ys = [each.real for each in points], [each.imag for each in points]
        return complex(min(xs) - 0.1, min(ys) - 0.1), complex(max(xs) + 0.1, max(ys) + 0.1)


def laid_out(
    labels: Sequence[Label | None], places: Sequence[complex], rates: Mapping[tuple[int, int], Label]
) -> Diagram:
    """The diagram of states at these places, whose neighbours are about one unit apart."""
    radius = max(0.38, max(each.ems for each in labels if each) * EM / 2 + 0.14)
    widest = max((each.ems for each in rates.values()), default=1) * EM
    in_row = all(each.imag == 0 for each in places)
    on_grid = all(each.real % 1 == 0 == each.imag % 1 for each in places)
    across = max(2 * radius + 0.85, widest + 0.3) if in_row else 2 * radius + max(1.5, 1.2 * widest + 0.9)
    up = 2 * radius + 1.5 if on_grid else across
    tried: list[tuple[float, Diagram]] = []
    for stretch in _STRETCHES[: len(_STRETCHES) if len(rates) < 100 else 1]:
        centres = (complex(each.real * across, each.imag * up) * stretch for each in places)
        diagram = _with_arrows(list(map(Node, labels, centres)), radius, rates, in_row=in_row)
        tried.append((sum(each.crowded for each in diagram.arrows) + stretch, diagram))
        if tried[-1][0] == stretch:
            break
    return min(tried, key=lambda each: each[0])[1]


def _with_arrows(
    nodes: Sequence[Node], radius: float, rates: Mapping[tuple[int, int], Label], *, in_row: bool
) -> Diagram:
    """Short arrows have the first choice of a route, and loops the last."""
    arrows: list[Arrow] = []
    for ends in sorted(
        rates, key=lambda x: (x[0] == x[1], round(abs(nodes[x[0]].centre - nodes[x[1]].centre), 3))
    ):
        arrows.append(
            _routed(nodes, radius, ends, rates[ends], arrows, paired=ends[::-1] in rates, in_row=in_row)
        )
    for place, arrow in enumerate(arrows):
        arrows[place] = _labelled(arrow, nodes, radius, arrows, arrows[:place])
    return Diagram(nodes, radius, arrows)


def _turn(degrees: float) -> complex:
    return cmath.rect(1, math.radians(degrees))


def _curve(
    start: complex, end: complex, radius: float, bend: float
) -> tuple[complex, complex, complex, complex]:
    if start == end:
        out, back = _turn(bend + LOOP_SPREAD), _turn(bend - LOOP_SPREAD)
        reach = radius + LOOP_REACH
        return start + radius * out, start + reach * out, start + reach * back, start + radius * back
    way = (end - start) / abs(end - start)
    out, back = way * _turn(bend), -way * _turn(-bend)
    start, end = start + radius * out, end + radius * back
    reach = 0.3915 * abs(end - start)
    return start, start + reach * out, end + reach * back, end


def _near(arrows: Sequence[Arrow], centre: complex, reach: float) -> list[Arrow]:
    return [x for x in arrows if abs(x.at(0.5) - centre) < reach + abs(x.curve[3] - x.curve[0]) / 2 + 1]


def _routed(
    nodes: Sequence[Node],
    radius: float,
    ends: tuple[int, int],
    label: Label,
    drawn: Sequence[Arrow],
    *,
    paired: bool,
    in_row: bool,
) -> Arrow:
    """The least bend that keeps an arrow clear of the other states, and of the arrows already drawn."""
    start, end = (nodes[each].centre for each in ends)
    middle, length = (start + end) / 2, abs(end - start)
    others = [
        x.centre for place, x in enumerate(nodes) if place not in ends and abs(x.centre - middle) < length + 2
    ]
    points = [point for each in _near(drawn, middle, length / 2) for point in each.points]
    if start == end:
        away = start - sum(each.centre for each in nodes) / len(nodes)
        choices = {
            x: 0.2 * abs(_turn(x) - (1j if in_row or not away else away / abs(away)))
            for x in range(0, 360, 45)
        }
    else:
        # In a row, steps up arch above and steps down below, as in every textbook.
        least = 30 if in_row and paired else 0
        bends = [max(x, least) for x in _BENDS if x > 0 or not paired]
        choices = {x: abs(x) / 40 + (x == 7) + 0.6 * (x < 0) * (1 if in_row else 0.1) for x in bends}
    best, least_cost = None, math.inf
    for bend, cost in sorted(choices.items(), key=lambda pair: pair[1]):
        if cost >= least_cost:
            break
        arrow = Arrow(*ends, label, bend, _curve(start, end, radius, bend))
        cost += 20 * sum(any(abs(x - centre) < radius + 0.15 for x in arrow.points) for centre in others)
        cost += 0.4 * sum(
            any(abs(x - point) < (0.4 if start == end else 0.12) for point in points) for x in arrow.points
        )
        if cost < least_cost:
            best, least_cost = arrow, cost
    assert best is not None
    return best


def _labelled(
    arrow: Arrow, nodes: Sequence[Node], radius: float, arrows: Sequence[Arrow], done: Sequence[Arrow]
) -> Arrow:
    """The arrow with its label where it covers least, and as near the middle of its outer side as can be."""
    reach = abs(arrow.curve[3] - arrow.curve[0]) / 2 + arrow.half.real
    ends = arrow.source, arrow.target
    points = [
        x
        for each in _near(arrows, arrow.at(0.5), reach)
        if (each.source, each.target) != ends
        for x in each.points
    ]
    labels = _near(done, arrow.at(0.5), reach + 1)
    way = arrow.curve[3] - arrow.curve[0]
    outer = 1 if arrow.source == arrow.target or (arrow.bend or way.real + 0.01 * way.imag) > 0 else -1
    best, least = arrow, math.inf
    for order, place in enumerate(_PLACES):
        for side in (outer, -outer):
            if (cost := 0.2 * order + 0.5 * (side != outer)) >= least:
                continue
            trial = replace(arrow, place=place, side=side)
            centre, half = trial.label_centre, trial.half
            cost += 10 * sum(_gap(centre, half, each.centre) < radius + 0.03 for each in nodes)
            cost += 10 * sum(_gap(centre, half + each.half, each.label_centre) < 0.1 for each in labels)
            nearest = min((_gap(centre, half, point) for point in points), default=1)
            cost += 6 * (nearest < 0.06) + 2 * (nearest < 0.17)
            if cost < least:
                best, least = replace(trial, crowded=cost >= 2), cost
    return best


def _gap(centre: complex, half: complex, point: complex) -> float:
    """The distance from a box to a point."""
    offset = point - centre
    return math.hypot(max(abs(offset.real) - half.real, 0), max(abs(offset.imag) - half.imag, 0))
