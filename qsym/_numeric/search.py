"""Find the least or greatest parameter that meets some targets, for many points at once.

It brackets by galloping search, then bisects. A target's margin may rise or fall, and may turn once.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qsym._base.arrays import Floats
from qsym._base.errors import QsymError

FAR = 10_000
MOST_TURNS = 16
GRID = 33
ZOOMS = 14

Test = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""(margins, points) -> which of those points pass."""


@dataclass
class Unreachable(Exception):
    """No value from `start` up meets the `failing` targets; they come nearest at `best`."""

    point: int
    start: float
    best: float
    failing: np.ndarray


def _met(margins: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.all(margins >= 0, axis=0)


def _missed(margins: np.ndarray, points: np.ndarray) -> np.ndarray:
    return ~_met(margins, points)


@dataclass(frozen=True)
class Search:
    """`margins(x, points)` has a row for each target: at least 0 where it is met, NaN where unstable.

    Each point's parameter lies between `low` and `high`; `scale` is its usual size.
    """

    margins: Callable[[np.ndarray, np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    scale: np.ndarray
    whole: bool
    any_will_do: bool = False
    """Whether `first` may stop at any value that meets the targets."""

    def first(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least value that meets every target, with its margins. Below `start` only if need be."""
        points = np.arange(len(start))
        x, margins = start.copy(), self.margins(start, points)
        early = np.flatnonzero(_met(margins, points) & (start > self.low))
        self._tighten(self.low.copy(), x, margins, early, _met)
        floor = self.low.copy()
        for _ in range(MOST_TURNS):
            points = np.flatnonzero(_missed(margins, points))
            if not len(points):
                return x, margins
            stable = points[~np.isnan(margins[:, points]).any(axis=0)]
            self._advance(x, margins, points, floor)
            floor[stable] = x[stable]
        raise Unreachable(points[0], x[points[0]], x[points[0]], ~(margins[:, points[0]] >= 0))

    def last(self, start: np.ndarray) -> np.ndarray:
        """The greatest value that meets every target."""
        x, margins = replace(self, any_will_do=True).first(start)
        points = np.arange(len(x))
        while len(points):
            above, found = self._gallop(x, margins, points, _missed)
            self._narrow(x, above, margins, points[found], _missed)
            # A measure that turns may meet its target again further on.
            points, again = points[found], np.zeros(len(x), bool)
            edge = np.maximum(np.abs(above[points]), self.scale[points] / FAR**3)
            for probe in (4 * edge, FAR * np.maximum(edge, self.scale[points] ** 2 / edge)):
                probe = np.minimum(probe, self.high[points])
                # A value at which the model is invalid, or too large to sum, meets no target.
                with suppress(QsymError):
                    met = _met(self.margins(probe, points), points)
                    x[points[met]], again[points[met]] = probe[met], True
            points = np.flatnonzero(again)
        return x

    def _advance(self, x: np.ndarray, margins: np.ndarray, points: np.ndarray, start: np.ndarray) -> None:
        """Move each point up to where the targets that it now misses are met, or where it becomes stable."""
        failing, unstable = ~(margins >= 0), np.isnan(margins).any(axis=0)

        def mended(found: np.ndarray, points: np.ndarray) -> np.ndarray:
            return np.all((found >= 0) | ~failing[:, points], axis=0)

        def passed(found: np.ndarray, points: np.ndarray) -> np.ndarray:
            lost = np.isnan(found).any(axis=0)
            return np.where(unstable[points], ~lost, lost | mended(found, points))

        below = x.copy()
        above, found = self._gallop(below, margins, points, passed)
        crossed = points[found]
        if not self.whole:
            # At the very edge of stability the sums are endless, so only a target is followed that far.
            settled, crossed = crossed[unstable[crossed]], crossed[~unstable[crossed]]
            self._tighten(below, above, margins, settled[_met(margins[:, settled], settled)], _met)
        self._tighten(below, above, margins, crossed, passed)
        for point in points[~found | np.isnan(margins[:, points]).any(axis=0)]:
            alone = np.array([point])
            below[point], above[point] = self._zoom(point, start[point], below[point], failing[:, point])
            margins[:, alone] = self.margins(above[alone], alone)
            self._tighten(below, above, margins, alone, mended)
        x[points] = above[points]

    def _tighten(
        self, below: np.ndarray, above: np.ndarray, margins: np.ndarray, points: np.ndarray, passed: Test
    ) -> None:
        if self.any_will_do:
            points = points[_missed(margins[:, points], points)]
        self._narrow(below, above, margins, points, passed)

    def _gallop(
        self, below: np.ndarray, margins: np.ndarray, points: np.ndarray, passed: Test
    ) -> tuple[np.ndarray, np.ndarray]:
        """Raise `below` in growing steps until the next value passes. Returns that, and where one did."""
        above, found = below.copy(), np.zeros(len(below), bool)
        # Servers beyond the load go as its square root.
        step = np.ceil(np.sqrt(np.abs(below)) / 2 + 1)
        active = points[below[points] < self.high[points]]
        while len(active):
            now = below[active]
            reach = now + step[active] if self.whole else np.maximum(4 * now, self.scale[active])
            above[active] = np.minimum(reach, self.high[active])
            margins[:, active] = tried = self.margins(above[active], active)
            found[active] = passed(tried, active)
            active = active[~found[active]]
            below[active] = above[active]
            step *= 2
            active = active[below[active] < self.high[active]]
        return above, found[points]

    def _narrow(
        self, below: np.ndarray, above: np.ndarray, margins: np.ndarray, points: np.ndarray, passed: Test
    ) -> None:
        """Bisect until `below` fails and its neighbour `above` passes, with these margins."""
        while len(points):
            low, high = below[points], above[points]
            middle = np.floor((low + high) / 2) if self.whole else _between(low, high, 1 / 2)
            if not self.whole:
                # A rate far below the others can make the chain huge, so the way down is by degrees.
                gentle = high * np.minimum(1 / 8, high / self.scale[points])
                middle = np.where(low >= 0, np.maximum(middle, gentle), middle)
            apart = (low < middle) & (middle < high)
            points, middle = points[apart], middle[apart]
            if len(points):
                tried = self.margins(middle, points)
                good = passed(tried, points)
                above[points[good]], below[points[~good]] = middle[good], middle[~good]
                margins[:, points[good]] = tried[:, good]

    def _zoom(self, point: int, start: float, stop: float, failing: np.ndarray) -> tuple[float, float]:
        """Refine a grid about the best value, in case a step jumped a peak. Returns a miss, then a hit."""
        low, high = start, stop
        for _ in range(ZOOMS):
            grid = np.clip(_between(low, high, np.linspace(0, 1, GRID)), low, high)
            grid = np.unique([low, *(grid.round() if self.whole else grid), high])
            score = np.fmax(self._scores(grid, point, failing), -np.inf)
            if (score >= 0).any():
                hit = int((score >= 0).argmax())
                return grid[max(hit - 1, 0)], grid[hit]
            best = int(score.argmax())
            bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
            if bracket == (low, high) or score[best] == -np.inf:
                break
            low, high = bracket
        raise Unreachable(point, start, grid[best], failing)

    def _scores(self, grid: np.ndarray, point: int, failing: np.ndarray) -> np.ndarray:
        """The worst of the `failing` margins at each value; NaN where the model is invalid or too large."""
        try:
            return self.margins(grid, np.full(len(grid), point))[failing].min(axis=0)
        except QsymError:
            if len(grid) == 1:
                return np.full(1, np.nan)
            return np.concatenate([self._scores(part, point, failing) for part in np.array_split(grid, 2)])


def _between(low: Floats, high: Floats, share: Floats) -> np.ndarray:
    """That share of the way from `low` to `high`: in logarithms while they are far apart."""
    with np.errstate(all="ignore"):
        base = np.maximum(low, np.maximum(high * 1e-18, 1e-300))
        far_apart = (low >= 0) & (high > 4 * low)
        return np.where(far_apart, base * (high / base) ** share, low + (high - low) * share)
