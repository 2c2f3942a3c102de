"""What a sizing question asks for, and the search that answers it or says why it cannot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn, TypeVar

import numpy as np

from qsym._base.errors import QsymError, listing
from qsym._numeric.expressions import ROUNDING
from qsym._numeric.search import Search, Unreachable

LARGEST_COUNT = 1e9
SPAN = 1e9
"""A real parameter is sought within this factor of the other rates."""
UNDERFLOW = 1e-250
TIE = 1e-12
"""A whole parameter meets a target that it misses by this share, since rounding could cause that."""

Found = TypeVar("Found")


@dataclass(frozen=True)
class Target:
    """A measure must be at least `bound`, or with `sign` −1 at most."""

    name: str
    sign: int
    bound: np.ndarray

    def words(self, point: int) -> str:
        return f"{self.name} {'≥' if self.sign > 0 else '≤'} {self.bound[point]:.15g}"

    def margin(self, value: np.ndarray, points: np.ndarray, whole: bool) -> np.ndarray:
        """The share by which the target is met at these points, which is negative where it is missed."""
        bound = self.bound[points]
        size = np.abs(bound)
        return self.sign * (value - bound) / np.where(size > 0, size, 1) + TIE * whole * (size > 0)


@dataclass(frozen=True)
class Range:
    """A parameter's limits and scale by point. Stable values lie between `unstable` and `overloaded`."""

    least: np.ndarray
    most: np.ndarray
    unstable: np.ndarray
    overloaded: np.ndarray
    scale: np.ndarray
    whole: bool
    strict: bool


class Question:
    """A sizing problem. `measure(x, points)` gives each target's measure; `where(point)` names a point."""

    def __init__(
        self,
        parameter: str,
        span: Range,
        targets: Sequence[Target],
        measure: Callable[[np.ndarray, np.ndarray], Sequence[np.ndarray]],
        where: Callable[[int], str],
    ) -> None:
        self.parameter, self.span, self.targets = parameter, span, targets
        self.measure, self.where = measure, where
        if span.whole:
            high = np.where(span.most < np.inf, span.most, np.maximum(LARGEST_COUNT, 2 * span.least))
            low = self.start = np.clip(np.floor(span.unstable * (1 + ROUNDING / 2)) + 1, span.least, high)
            self.open = np.zeros(len(low), bool)
        else:
            edge = np.maximum(np.maximum(span.least, span.unstable), -SPAN * span.scale)
            high = np.minimum(span.most, SPAN * np.maximum(span.scale, edge))
            self.open = span.strict | (edge > span.least)
            # Right at an open edge the sums are at their longest, so the search starts a little inside.
            low, self.start = (
                np.minimum(
                    high, edge + self.open * np.where(edge == 0, span.scale * far, np.abs(edge) * near)
                )
                for far, near in ((1 / SPAN, 1e-13), (1e-3, 1e-3))
            )
        self.search = Search(self._margins, low, high, span.scale, span.whole)

    def _margins(self, x: np.ndarray, points: np.ndarray) -> np.ndarray:
        margins = np.empty((len(self.targets), len(x)))
        for row, target, value in zip(margins, self.targets, self.measure(x, points), strict=True):
            row[:] = target.margin(value, points, self.span.whole)
        return margins

    def smallest(self) -> np.ndarray:
        x, margins = self._found(self.search.first)
        for point in np.flatnonzero(self.open & (x <= np.nextafter(self.search.low, np.inf)))[:1]:
            stable = self.span.unstable[point] > self.span.least[point]
            reach = "down to where the queue is unstable" if stable else "however small"
            self._endless("smallest", point, reach)
        self._refuse_limits(x, margins)
        return x

    def largest(self) -> np.ndarray:
        x = self._found(self.search.last)
        for point in np.flatnonzero((x >= self.search.high) & (x < self.span.most))[:1]:
            self._endless("largest", point, f"as far as the search goes ({x[point]:.3g})")
        if not self.span.whole:
            beyond = self._margins(np.minimum(np.nextafter(x, np.inf), self.search.high), np.arange(len(x)))
            for point in np.flatnonzero(np.isnan(beyond).any(axis=0))[:1]:
                self._endless("largest", point, f"up to {x[point]:.6g}, where the queue becomes unstable")
            # A target of 0 that is missed by this little was met only by underflow.
            x = np.where(((beyond < 0) & (beyond > -UNDERFLOW)).any(axis=0), self.search.low, x)
        return x

    def _refuse_limits(self, x: np.ndarray, margins: np.ndarray) -> None:
        """A measure that only tends to its target, as W to 1/μ, meets it at last by rounding alone."""
        points = np.flatnonzero((x > self.search.low) & (margins <= 2 * TIE).any(axis=0))
        if not len(points):
            return
        now = x[points]
        before = self._margins(now - 1 if self.span.whole else now - 1e-3 * np.abs(now), points)
        after = self._margins(np.minimum(2 * now + self.span.whole, self.search.high[points]), points)
        tiny = np.array([np.where(target.bound[points] == 0, UNDERFLOW, 1e-9) for target in self.targets])
        fading = (before < 0) & (before > -tiny) & (np.abs(after) <= 2 * TIE)
        for row, place in np.argwhere(fading & (now < self.search.high[points]))[:1]:
            target, point = self.targets[row], points[place]
            raise QsymError(
                f"No {self.parameter} gives {target.words(point)}{self.where(point)}: "
                f"{target.name} tends to {target.bound[point]:.6g} as {self.parameter} grows, "
                "but never gets there."
            )

    def _found(self, search: Callable[[np.ndarray], Found]) -> Found:
        try:
            return search(self.start)
        except Unreachable as failure:
            raise QsymError(self._why_not(failure)) from None

    def _wanted(self, point: int) -> str:
        return listing(target.words(point) for target in self.targets)

    def _endless(self, extreme: str, point: int, reach: str) -> NoReturn:
        raise QsymError(
            f"There is no {extreme} {self.parameter} with {self._wanted(point)}{self.where(point)}: "
            f"that holds {reach}."
        )

    def _why_not(self, failure: Unreachable) -> str:
        name, point, best = self.parameter, failure.point, failure.best
        high, most = self.search.high[point], self.span.most[point]
        opening = f"No {name} gives {self._wanted(point)}{self.where(point)}: "
        values = np.array(self.measure(np.array([best, high]), np.array([point, point])))[failure.failing]
        if np.isnan(values[:, 0]).any():
            return f"{opening}the queue is unstable for every {name} up to {high:.6g}."
        missed = [target for target, failing in zip(self.targets, failure.failing, strict=True) if failing]
        nearest = listing(
            f"{each.name} = {value:.6g}" for each, value in zip(missed, values[:, 0], strict=True)
        )
        if not np.allclose(values[:, 0], values[:, 1], rtol=1e-9, atol=0):
            place = f"at {name} = {best:.6g}"
        elif most == high:
            place = f"at {name} = {most:.15g}, the most it can be"
        else:
            place = f"however large {name} is"
        if failure.start > self.start[point] and len(missed) < len(self.targets):
            others = listing(
                target.words(point) for target in self.targets if not any(target is each for each in missed)
            )
            opening += f"{others} needs {name} ≥ {failure.start:.6g}, and from there on "
        return f"{opening}the best is {nearest}, {place}."
