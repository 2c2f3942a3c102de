"""The least cost along one parameter, on many lines at once: scan each, then refine every dip.

A value that misses a constraint is worse than any that meets them all, and the further it misses the worse
it is. So a dip in the miss is refined too, which finds a feasible window between two values of the scan.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from enum import IntEnum

import numpy as np

from qsym._base.arrays import Array
from qsym._numeric.minimum.scan import EVERY_COUNT, Interval, scan

TIE = 1e-11
"""Costs that differ by less than this share are equal, since the kernels promise no more."""
_CLEAR = 1e-4
"""A cost that falls by this share in one count, and then stays level, has arrived and is not fading out."""
_NARROWEST = 1e-13
_MOST_ROUNDS = 40
_MOST_DIPS = 32
_CUTS = np.arange(1, 8) / 8


class Edge(IntEnum):
    """Whether a parameter's best value is attained, or only approached at an open end of its range."""

    NONE = 0
    LOW = 1
    HIGH = 2


@dataclass(frozen=True)
class Trials:
    """Points that have been tried. `at` and `edges` have a column for each parameter, the outermost first.

    `miss` is 0 where every constraint is met, and infinite where there is no cost.
    """

    cost: Array
    miss: Array
    at: Array
    edges: Array

    def __getitem__(self, which: Array) -> Trials:
        return Trials(*(getattr(self, each.name)[which] for each in fields(self)))

    def __add__(self, other: Trials) -> Trials:
        names = (each.name for each in fields(self))
        return Trials(*(np.concatenate([getattr(self, name), getattr(other, name)]) for name in names))


Attempt = Callable[[Array, Array], Trials]
"""(values, lines) -> the best that the inner parameters can do at those values of this one."""


class Lines:
    """All the trials so far, in order of line and then of value."""

    def __init__(self, attempt: Attempt, interval: Interval, depth: int) -> None:
        self._attempt, self._interval, self._depth = attempt, interval, depth
        grid = scan(interval, depth)
        self.line, x = _distinct(np.repeat(np.arange(len(grid)), grid.shape[1]), grid.ravel())
        self.trials = self._tried(x, self.line)

    @property
    def x(self) -> Array:
        return self.trials.at[:, 0]

    def best(self) -> Trials:
        """The best trial on each line."""
        for _ in range(_MOST_ROUNDS):
            if not self._subdivide():
                break
        if self._interval.whole:
            self._try_nearby_counts()
        else:
            self._polish()
        return self._choose()

    def _tried(self, x: Array, line: Array) -> Trials:
        inner = self._attempt(x, line)
        edges = np.column_stack([np.zeros(len(x), int), inner.edges])
        return replace(inner, at=np.column_stack([x, inner.at]), edges=edges)

    def _add(self, x: Array, line: Array) -> bool:
        """Try those of these values that are new, and say whether any was."""
        line, x = _distinct(line, x)
        new = ~np.isin(line + 1j * x, self.line + 1j * self.x)
        if new.any():
            trials = self.trials + self._tried(x[new], line[new])
            lines = np.concatenate([self.line, line[new]])
            order = np.lexsort((trials.at[:, 0], lines))
            self.trials, self.line = trials[order], lines[order]
        return bool(new.any())

    def _sides(self) -> tuple[Array, Array]:
        """The index of each trial's lower and upper neighbour. At the end of a line, that is its own."""
        own, inside = np.arange(len(self.line)), np.diff(self.line) == 0
        return own - np.r_[False, inside], own + np.r_[inside, False]

    def _beats(self, one: Array, other: Array) -> Array:
        """Where one trial is better than another by more than rounding."""
        cost, miss = self.trials.cost, self.trials.miss
        feasible = (miss[one] == 0) & (miss[other] == 0)
        return np.where(feasible, _below(cost[one], cost[other]), _below(miss[one], miss[other]))

    def _ranked(self, which: Array) -> tuple[Array, Array]:
        """These trials by line, the best of each first, with each one's rank on its line."""
        which = which[np.lexsort((self.trials.cost[which], self.trials.miss[which], self.line[which]))]
        return which, np.arange(len(which)) - np.searchsorted(self.line[which], self.line[which])

    def _dips(self) -> tuple[Array, Array, Array]:
        """The trials that beat one neighbour and are not beaten by the other, with those neighbours."""
        (lower, upper), own = self._sides(), np.arange(len(self.line))
        unbeaten = ~self._beats(lower, own) & ~self._beats(upper, own)
        dips, rank = self._ranked(own[unbeaten & (self._beats(own, lower) | self._beats(own, upper))])
        dips = dips[rank < _MOST_DIPS]
        # The scan of a rate already crowds its ends, and that of a count its lower end.
        inner = (lower[dips] != dips) & (upper[dips] != dips)
        dips = dips[inner | (self._interval.whole & (self.x[dips] == self._interval.high[self.line[dips]]))]
        return lower[dips], dips, upper[dips]

    def _is_smooth(self, *bracket: Array) -> Array:
        return np.all([self.trials.miss[each] == 0 for each in bracket], axis=0) & (not self._interval.whole)

    def _subdivide(self) -> bool:
        """Cut the gaps beside each dip that SciPy cannot take: at a count, or beside an infeasible value."""
        lower, dips, upper = self._dips()
        rough = ~self._is_smooth(lower, dips, upper)
        near, far = np.tile(dips[rough], 2), np.concatenate([lower[rough], upper[rough]])
        start, gap = self.x[near], self.x[far] - self.x[near]
        wide = np.abs(gap) > (1 if self._interval.whole else _NARROWEST * np.abs(start))
        x = (start[wide, None] + gap[wide, None] * _CUTS).ravel()
        return self._add(
            x.round() if self._interval.whole else x, np.repeat(self.line[near[wide]], len(_CUTS))
        )

    def _polish(self) -> None:
        from scipy.optimize.elementwise import find_minimum

        def cost(x: Array, line: Array) -> Array:
            found = self._attempt(x, line.astype(int))
            return np.where(found.miss == 0, found.cost, np.inf)

        # Near its bottom a cost is level to within a tie, so the best trial is polished even if it is no dip.
        (lower, upper), (ranked, rank) = self._sides(), self._ranked(np.arange(len(self.line)))
        dips = np.union1d(self._dips()[1], ranked[rank == 0])
        dips = dips[self._is_smooth(lower[dips], dips, upper[dips]) & (upper[dips] - lower[dips] == 2)]
        dips = dips[self._beats(dips, lower[dips]) | self._beats(dips, upper[dips])]
        if len(dips):
            bracket = self.x[dips - 1], self.x[dips], self.x[dips + 1]
            with np.errstate(all="ignore"):
                found = find_minimum(cost, bracket, args=(self.line[dips],), tolerances={"xrtol": 1e-9})
            self._add(np.where(np.isfinite(found.x), found.x, self.x[dips]), self.line[dips])

    def _try_nearby_counts(self) -> None:
        """An inner count makes the cost jagged, so the best count is set against those around it."""
        reach, interval = EVERY_COUNT[self._depth - 1] // 2, self._interval
        for _ in range(_MOST_ROUNDS if self.trials.at.shape[1] > 1 else 0):
            best = self._first(self._tied())
            x = np.clip(
                self.x[best, None] + np.arange(-reach, reach + 1),
                interval.low[:, None],
                interval.high[:, None],
            )
            if not self._add(x.ravel(), np.repeat(self.line[best], x.shape[1])):
                return

    def _tied(self) -> Array:
        """Which trials are as good as the best of their line."""
        ranked, rank = self._ranked(np.arange(len(self.line)))
        return ~self._beats(ranked[rank == 0][self.line], np.arange(len(self.line)))

    def _first(self, *preferences: Array) -> Array:
        """On each line, the first trial among those with the highest of each preference in turn."""
        order = np.lexsort((*(-1.0 * each for each in preferences[::-1]), self.line))
        return order[np.searchsorted(self.line[order], np.arange(len(self._interval.low)))]

    def _choose(self) -> Trials:
        """Among ties, prefer a value that is surely attained, and then an open end, which is reported."""
        interval, line, x, (cost, miss) = (
            self._interval,
            self.line,
            self.x,
            (self.trials.cost, self.trials.miss),
        )
        (lower, upper), own, tied = self._sides(), np.arange(len(x)), self._tied()
        at_low = (x == interval.low[line]) & ~interval.open_low[line]
        at_high = (x == interval.high[line]) & ~interval.open_high[line]
        undefined = np.isinf(miss) & (not interval.whole)
        edge = np.where(((lower == own) & ~at_low) | undefined[lower], Edge.LOW, Edge.NONE)
        edge = np.where(((upper == own) & ~at_high) | undefined[upper], Edge.HIGH, edge)
        edge[at_low | at_high] = Edge.NONE
        attained = (edge == Edge.NONE) & ~self.trials.edges.any(axis=1)
        missing = (miss > 0) & ~undefined
        firm = at_low | at_high | missing[lower] | missing[upper]
        if interval.whole:
            # A cost that underflows to 0 has not arrived either.
            firm |= _below(cost, cost[lower], _CLEAR) & (np.abs(cost[lower]) > 1e-30)
        level = np.bincount(line, ~tied & (miss == 0))[line] == 0
        nearness = -np.abs(x - interval.scale[line] - np.maximum(interval.low[line], 0))
        last = -x if interval.whole else np.where(level, nearness, -cost)
        best = self._first(tied, attained & (firm | level), firm, np.where(firm, 0, edge), ~attained, last)
        chosen = self.trials[best]
        chosen.edges[:, 0] = edge[best]
        return chosen


def _below(one: Array, other: Array, share: float = TIE) -> Array:
    with np.errstate(invalid="ignore"):
        return one + share * np.abs(one) < other


def _distinct(line: Array, x: Array) -> tuple[Array, Array]:
    """The pairs in order, each once."""
    pairs = np.unique(line + 1j * x)
    return pairs.real.astype(int), pairs.imag
