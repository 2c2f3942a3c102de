"""A request whose other parameters all have numbers, as a problem for the numerical search."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from qsym._base.arrays import Array
from qsym._base.caching import Caching
from qsym._base.errors import QsymError, listing
from qsym._base.tables import number
from qsym._model.goals import TIME, Goals
from qsym._model.optimising.request import Request
from qsym._model.quantities.definition import ExtendedDefinition
from qsym._model.ranges import parameter_range
from qsym._numeric.arguments import as_floats, inside
from qsym._numeric.expressions import Formulas, is_scalar
from qsym._numeric.minimum.line import Edge
from qsym._numeric.minimum.scan import Interval
from qsym._numeric.minimum.search import MOST_NESTED, Columns, Problem, minimum
from qsym._numeric.targets import SPAN, TIE

_RESOLUTION = 1e-7
_OWN_LIMIT = 10**4
"""A fixed ceiling on a count that is as high as this is a limit of qsym's, and no part of the model."""


class Objective(Caching):
    """The cost and the targets at any values of the parameters that are chosen."""

    def __init__(self, request: Request, goals: Goals) -> None:
        self.request, self._goals = request, goals
        self.definition = definition = request.solution.definition
        numbers = as_floats(goals.numbers)
        if not is_scalar(numbers):
            raise QsymError(f"{request.method} takes one number for each target, not an array.")
        self.targets = goals.targets({key: np.array([value]) for key, value in numbers.items()})
        self._time = numbers.get(TIME)
        self.whole = {name: definition.domains[name].whole for name in request.bounds}
        if len(self.whole) > MOST_NESTED and any(self.whole.values()):
            raise QsymError(f"{request.method} chooses up to {MOST_NESTED} parameters, or else only rates.")
        self._refusal = ""

    def measured(self, at: Columns) -> Array:
        """A row for the cost and one for each target's measure; NaN where invalid or unstable."""
        count = len(next(iter(at.values())))
        values = self._everything(at, count)
        valid = self.is_valid(at)
        rows = np.full((1 + len(self.targets), count), np.nan)
        if valid.any():
            rows[:, valid] = self._computed({name: each[valid] for name, each in values.items()})
        return rows

    def is_valid(self, at: Columns) -> Array:
        count = len(next(iter(at.values())))
        allowed = np.array([inside(self.definition.domains[name], at[name]) for name in at]).all(axis=0)
        return np.asarray(allowed & (self._slack(self._everything(at, count), count) >= 0).all(axis=0))

    def _everything(self, at: Columns, count: int) -> dict[str, Array]:
        return {name: np.full(count, value) for name, value in self.definition.floats.items()} | dict(at)

    @cached_property
    def _orderings(self) -> Formulas:
        return Formulas([high - low for low, high, _ in self.definition.orderings])

    def _slack(self, values: Columns, count: int) -> Array:
        return np.reshape(
            [np.broadcast_to(each, count) for each in self._orderings.over(values)], (-1, count)
        )

    def _computed(self, values: Columns) -> Array:
        """One point that the kernel refuses spoils a whole array, which is then halved until it is found."""
        count = len(next(iter(values.values())))
        try:
            with np.errstate(all="ignore"):
                time = None if self._time is None else np.full(count, self._time)
                return np.array(self._goals.measured(values, time, self.request.cost))
        except QsymError as error:
            self._refusal = str(error)
            if count == 1:
                return np.full((1 + len(self.targets), 1), np.nan)
        halves = slice(count // 2), slice(count // 2, count)
        return np.hstack([self._computed({name: x[half] for name, x in values.items()}) for half in halves])

    def margins(self, rows: Array) -> Array:
        """Each target's margin, from what `measured` gives."""
        points, whole = np.zeros(rows.shape[1], int), all(self.whole.values())
        margins = [each.margin(row, points, whole) for each, row in zip(self.targets, rows[1:], strict=True)]
        return np.reshape(margins, (-1, rows.shape[1]))

    def _evaluate(self, at: Columns) -> tuple[Array, Array]:
        rows = self.measured(at)
        cost, margins, count = self.request.sign * rows[0], self.margins(rows), rows.shape[1]
        # The model's own conditions, such as K ≥ c, are constraints whose edges may be taken.
        slack = self._slack(self._everything(at, count), count)
        outside = np.any(
            [(x < self._ends[name][0]) | (x > self._ends[name][1]) for name, x in at.items()], axis=0
        )
        invalid = (slack < 0).any(axis=0)
        cost = np.where(outside, np.nan, np.where(invalid, np.finfo(float).max / 2, cost))
        return cost, np.vstack([np.where(invalid, -SPAN, margins), slack])

    @cached_property
    def _ends(self) -> dict[str, tuple[float, float]]:
        return {name: (float(low), float(high)) for name, (low, high) in self.request.bounds.items()}

    def interval(self, name: str, fixed: Columns, count: int) -> Interval:
        """A parameter's range within its bounds, given some of the others."""
        definition, (lower, upper) = self.definition, self._ends[name]
        # The prices in a cost say nothing about the size of a rate.
        prices = definition.letters if isinstance(definition, ExtendedDefinition) else {}
        others = {key: x for key, x in self._everything(fixed, count).items() if key not in prices}
        span = parameter_range(self.request.solution, name, others, count)
        low, high = np.maximum(span.least, lower), np.minimum(span.most, upper)
        if span.whole:
            low = np.maximum(
                np.ceil(low), np.floor(span.unstable + TIE * np.abs(np.maximum(span.unstable, 0))) + 1
            )
            high = np.minimum(np.floor(high), np.ceil(span.overloaded * (1 - TIE)) - 1)
            endless = np.isinf(high) | ((high == self._ceiling(name)) & (high < upper))
            if math.isinf(upper):
                first = {key: float(x[0]) for key, x in others.items()}
                high = np.minimum(
                    high, np.maximum(self.request.solution.kernel.most_searched(name, first), low)
                )
            return Interval(low, high, np.zeros(count, bool), endless, span.scale, whole=True)
        open_low = (span.unstable >= low) | (span.strict & (low == definition.domains[name].least))
        open_high = span.overloaded <= high
        low, high = np.maximum(low, span.unstable), np.minimum(high, span.overloaded)
        return Interval(low, high, open_low, open_high, span.scale, whole=False)

    def _ceiling(self, name: str) -> float:
        orderings = self.definition.orderings
        own = (
            high for low, high, _ in orderings if str(low) == name and high.is_number and high >= _OWN_LIMIT
        )
        return float(min(own, default=math.inf))

    # ---- The answer.

    def best(self) -> tuple[dict[str, float], float]:
        """The best values and the cost there, or an error that says why there are none."""
        request = self.request
        # The innermost search is the cheapest to refine, so the rates go there, and K inside c.
        order = list(self.definition.domains)
        names = sorted(request.bounds, key=lambda name: (not self.whole[name], order.index(name)))
        found = minimum(Problem(names, self._evaluate, self.interval))
        at = {name: float(found.at[0, names.index(name)]) for name in request.bounds}
        if found.miss[0]:
            raise QsymError(self._why_none(at))
        ways = []
        for name, edge in zip(names, map(int, found.edges[0]), strict=True):
            if edge and (last := self._valid_edge(name, at, edge)) is not None:
                at[name] = last
            elif edge:
                ways.append(self._way(name, at, edge))
        value = float(self.measured({name: np.array([x]) for name, x in at.items()})[0, 0])
        if ways:
            raise request.unattained(
                f"{listing(ways)}. The search ended at {_place(at)}, where it is {number(value)}"
            )
        for name in (name for name in names if self.whole[name]):
            self._refusal = ""
            self.measured(self.moved(at, name, np.array([min(at[name] + 1, self._ends[name][1])])))
            if self._refusal:
                raise QsymError(
                    f"The {request.extreme} of {request.subject} may lie beyond {_place(at)}, where the "
                    f"search had to end: {self._refusal} If that is the true limit, give it as a bound."
                )
        at, value = self._rounded(at, value)
        return {name: int(x) if self.whole[name] else x for name, x in at.items()}, value

    def _rounded(self, at: dict[str, float], value: float) -> tuple[dict[str, float], float]:
        """13 for 13.00000000000008, if it meets the targets and is as good."""
        short = {name: float(f"{x:.5g}") for name, x in at.items() if not self.whole[name]}
        near = at | {name: x for name, x in short.items() if math.isclose(x, at[name], rel_tol=_RESOLUTION)}
        (cost,), margins = self._evaluate({name: np.array([x]) for name, x in near.items()})
        as_good = cost <= self.request.sign * value + 1e-14 * abs(value) and (margins >= 0).all()
        return (near, self.request.sign * float(cost)) if as_good else (at, value)

    def moved(self, at: Mapping[str, float], name: str, values: Array) -> Columns:
        """The point, with one parameter running through some values."""
        return {key: np.full(len(values), float(x)) for key, x in at.items()} | {name: values}

    def range_at(self, at: Mapping[str, float], name: str) -> tuple[float, float]:
        found = self.interval(name, {key: np.array([float(x)]) for key, x in at.items() if key != name}, 1)
        return float(found.low[0]), float(found.high[0])

    def _beyond(self, name: str, at: Mapping[str, float], edge: int) -> float:
        """The cost just past an edge. If the kernel refuses that point, `_refusal` says why."""
        step = (-1 if edge == Edge.LOW else 1) * (self.whole[name] or _RESOLUTION * abs(at[name]))
        self._refusal = ""
        return float(self.measured(self.moved(at, name, np.array([at[name] + step])))[0, 0])

    def _valid_edge(self, name: str, at: Mapping[str, float], edge: int) -> float | None:
        """The last valid value of a rate, as 4 is for a birth rate 4 − x, if the search ended there."""
        short = float(f"{at[name]:.8g}")
        self._beyond(name, at, edge)
        if self.whole[name] or not self._refusal or not math.isclose(short, at[name], rel_tol=10 * TIE):
            return None
        (cost,), margins = self._evaluate(self.moved(at, name, np.array([short])))
        return short if math.isfinite(cost) and (margins >= 0).all() else None

    def _way(self, name: str, at: Mapping[str, float], edge: int) -> str:
        end = self.range_at(at, name)[edge == Edge.HIGH]
        stops = math.isnan(self._beyond(name, at, edge))
        if self.whole[name] or (math.isinf(end) and not stops):
            return f"{name} {'falls' if edge == Edge.LOW else 'grows'} without bound"
        if self._refusal:
            why = self._refusal.rstrip(".")
            return f"{name} nears {number(at[name])}, beyond which there is no result ({why})"
        edge_of_stability = f"{name} nears {number(at[name])}, the edge of stability"
        return edge_of_stability if stops or end else f"{name} nears 0"

    def _why_none(self, at: Mapping[str, float]) -> str:
        request = self.request
        rows = self.measured({name: np.array([x]) for name, x in at.items()})
        bounded = any(map(math.isfinite, (end for pair in self._ends.values() for end in pair)))
        opening = (
            f"There is no {request.extreme} of {request.subject}: no choice{' within the bounds' * bounded}"
        )
        if not np.isfinite(rows).all() or (self.margins(rows) >= 0).all():
            return f"{opening} gives a valid, stable model with a finite result. {self._refusal}".rstrip()
        nearest = (
            f"{each.name} is {number(row[0])}" for each, row in zip(self.targets, rows[1:], strict=True)
        )
        wanted = listing(each.words(0) for each in self.targets)
        return f"{opening} gives {wanted}. The nearest is at {_place(at)}, where {listing(nearest)}."


def _place(at: Mapping[str, float]) -> str:
    return listing(f"{name} = {number(x)}" for name, x in at.items())
