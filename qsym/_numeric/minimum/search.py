"""The least cost over several parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qsym._base.arrays import Array
from qsym._numeric.minimum.line import TIE, Lines, Trials
from qsym._numeric.minimum.scan import Interval, scan

MOST_NESTED = 3
_SAMPLES, _STARTS, _SWEEPS = 2048, 6, 4

Columns = Mapping[str, Array]


@dataclass(frozen=True)
class Problem:
    """A cost of the parameters in `names`. Both functions take a column of values for each parameter."""

    names: Sequence[str]
    evaluate: Callable[[Columns], tuple[Array, Array]]
    """The cost, NaN where there is none, and a row for each constraint: at least 0 where it is met."""
    interval: Callable[[str, Columns, int], Interval]
    """A parameter's range at this many points, given some of the others."""

    def trials(self, at: Columns) -> Trials:
        cost, margins = self.evaluate(at)
        miss = np.maximum(-margins, 0).sum(axis=0)
        known = np.isfinite(cost) & np.isfinite(miss)
        nothing = np.zeros((len(cost), 0), int)
        return Trials(np.where(known, cost, np.inf), np.where(known, miss, np.inf), nothing, nothing)


def minimum(problem: Problem) -> Trials:
    """The best point, as a single trial. Counts must come before rates, and have up to two others."""
    rates_only = not problem.interval(problem.names[0], {}, 1).whole
    if rates_only and len(problem.names) >= MOST_NESTED:
        return _many_rates(problem)
    return _nested(problem, problem.names, {}, 1, len(problem.names))


def _nested(problem: Problem, names: Sequence[str], fixed: Columns, count: int, depth: int) -> Trials:
    """At each of `count` points, search the first parameter, whose cost is the best that the rest can do."""
    if not names:
        return problem.trials(fixed)

    def attempt(x: Array, line: Array) -> Trials:
        at = {name: values[line] for name, values in fixed.items()} | {names[0]: x}
        return _nested(problem, names[1:], at, len(x), depth)

    interval = problem.interval(names[0], fixed, count)
    # An empty range is tried at one value, which `evaluate` finds infeasible.
    empty = interval.high < interval.low
    interval = replace(interval, high=np.where(empty, interval.low, interval.high))
    return Lines(attempt, interval, depth).best()


def _many_rates(problem: Problem) -> Trials:
    """Descend from the best of many seeded points, then scan each parameter for a lower dip or an edge."""
    names, random = problem.names, np.random.default_rng(0)
    ranges = [problem.interval(name, {}, 1) for name in names]
    grids = [np.unique(scan(each, 1)) for each in ranges]
    # Half of the points keep to the middle of each grid, where a narrow region of stability usually lies.
    shares = np.vstack([random.random((_SAMPLES, len(names))), random.beta(8, 8, (_SAMPLES, len(names)))])
    points = np.column_stack(
        [grid[(each * len(grid)).astype(int)] for grid, each in zip(grids, shares.T, strict=True)]
    )
    bounds = np.array([(grid[0], grid[-1]) for grid in grids])
    starts = _ranked(_at(problem, points)).at[:_STARTS]
    best = _ranked(_at(problem, np.array([*starts, *(_descent(problem, x, bounds) for x in starts)])))[
        np.arange(1)
    ]
    for _ in range(_SWEEPS):
        before, point, edges = best, best.at[0].copy(), np.zeros_like(best.edges)
        for place, name in enumerate(names):
            others = {other: point[[at]] for at, other in enumerate(names) if other != name}
            found = _nested(problem, [name], others, 1, 1)
            point[place], edges[0, place] = found.at[0, 0], found.edges[0, 0]
        best = replace(found, at=point[None], edges=edges)
        if edges.any() or np.isclose(best.cost, before.cost, rtol=TIE, atol=0)[0]:
            break
        best = _ranked(best + _at(problem, _descent(problem, point, bounds)[None]))[np.arange(1)]
    return best


def _at(problem: Problem, points: Array) -> Trials:
    found = problem.trials(dict(zip(problem.names, points.T, strict=True)))
    return replace(found, at=points, edges=np.zeros(points.shape, int))


def _ranked(trials: Trials) -> Trials:
    return trials[np.lexsort((trials.cost, trials.miss))]


def _descent(problem: Problem, point: Array, bounds: Array) -> Array:
    """SLSQP, started afresh a few times so that the units follow the point."""
    for _ in range(_SWEEPS):
        point = _slsqp(problem, point, bounds)
    return point


def _slsqp(problem: Problem, start: Array, bounds: Array) -> Array:
    from scipy.optimize import minimize

    unit, known = np.where(start == 0, 1, np.abs(start)), {}

    def rows(y: Array) -> Array:
        """The cost and then the margins, each with its gradient, from one vectorised call."""
        if y.tobytes() not in known:
            steps = 1e-6 * np.eye(len(y))
            points = np.clip(np.vstack([y, y + steps, y - steps]) * unit, *bounds.T)
            values = np.vstack(problem.evaluate(dict(zip(problem.names, points.T, strict=True))))
            (_, above, below), (here, up, down) = (
                np.split(each, [1, len(y) + 1]) for each in (points, values.T)
            )
            with np.errstate(all="ignore"):
                slopes = (up - down).T / (np.diag(above - below) / unit)
            known[y.tobytes()] = np.column_stack([here[0], np.where(np.isfinite(slopes), slopes, 0)])
        return known[y.tobytes()]

    first = rows(start / unit)
    if not np.isfinite(first[:, 0]).all():
        return start
    size = abs(first[0, 0]) or 1
    # The margins are kept a hair above 0, so that the result does not miss a target by rounding.
    constraint = {
        "type": "ineq",
        "fun": lambda y: np.nan_to_num(rows(y)[1:, 0], nan=-1) - TIE,
        "jac": lambda y: rows(y)[1:, 1:],
    }
    found = minimize(
        lambda y: np.nan_to_num(rows(y)[0, 0] / size, nan=1e3, posinf=1e3),
        start / unit,
        jac=lambda y: rows(y)[0, 1:] / size,
        bounds=bounds / unit[:, None],
        constraints=[constraint] * (len(first) > 1),
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 100},
    )
    return np.clip(found.x * unit, *bounds.T)
