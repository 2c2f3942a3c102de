"""Confidence intervals for a ratio of totals, by the method of batch means on one long run."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from qsym._base.tables import number

MEMORIES_PER_BATCH = 10
_FEWEST_BATCHES = 8
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Estimate:
    """A simulated value with its confidence interval, which need not be symmetric.

    `x in estimate` tells whether the interval covers x, and `float(estimate)` is the mean.

    Attributes
    ----------
    mean : float
        The value observed.
    low, high : float
        The ends of the interval.
    """

    mean: float
    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        return self.low <= float(value) <= self.high

    def __float__(self) -> float:
        return self.mean

    def __format__(self, specification: str) -> str:
        return format(self.mean, specification) if specification else repr(self)

    def __repr__(self) -> str:
        return "{} ({} to {})".format(*self._rounded())

    def _rounded(self) -> list[str]:
        """Mean, low and high, to the decimal place that shows two digits of the interval's width."""
        values = self.mean, self.low, self.high
        width, size = self.high - self.low, max(abs(self.low), abs(self.high))
        if not (0 < width < math.inf and 1e-4 < size < 1e12) or 0 < self.mean < width:
            digits = 6 if width < 0.01 * size else 3 if width < self.mean else 2
            return [f"{x:.0f}" if 10**digits <= x + 0.5 < 1e15 else number(x, digits) for x in values]
        places = max(1 - math.floor(math.log10(max(width, 1e-5 * size))), 0)
        return [f"{x:.{places}f}" if x else "0" for x in values]


@dataclass(frozen=True)
class Ratio:
    """A measure as sum(numerators) / sum(denominators), one entry for each batch.

    `floor` and `ceiling` are its least and greatest possible values: 0 and 1 for a probability. `scale` is
    the size it could have during an episode too rare for the run to have met; the default is the ceiling,
    or else the mean. `impossible` says that it is zero by the system's construction, as blocking is where
    there is unlimited room.
    """

    numerators: np.ndarray
    denominators: np.ndarray
    ceiling: float = math.inf
    scale: float | None = None
    impossible: bool = False
    floor: float = 0.0

    @property
    def mean(self) -> float:
        total = self.denominators.sum()
        return min(float(self.numerators.sum() / total), self.ceiling) if total else math.nan

    @property
    def batch_means(self) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.numerators / self.denominators

    @property
    def residuals(self) -> np.ndarray:
        """Each batch's share of the error, relative to the mean so that no choice of units overflows."""
        return self.numerators / self.numerators.mean() - self.denominators / self.denominators.mean()

    @property
    def is_rare(self) -> bool:
        """Whether so many batches are zero that the batch means cannot be taken as normal."""
        return not self.impossible and np.mean(self.numerators == 0) >= 0.25


def estimate(ratio: Ratio, confidence: float, memories: float) -> Estimate:
    """The confidence interval from a run that lasted `memories` relaxation times."""
    mean, tail = ratio.mean, (1 - confidence) / 2
    if ratio.impossible and not ratio.numerators.any():
        return Estimate(0.0, 0.0, 0.0)
    if math.isnan(mean) or np.count_nonzero(ratio.denominators) < 2:
        return Estimate(mean, ratio.floor, ratio.ceiling)
    means = ratio.batch_means[ratio.denominators > 0]
    at_floor, at_top = (np.abs(means - edge) <= _ROUNDING * abs(edge) for edge in (means.min(), means.max()))
    if max(at_floor.mean(), at_top.mean()) < 0.25 or (len(means) < _FEWEST_BATCHES and not at_floor.all()):
        below, above = _skewed_t(ratio, tail, memories)
    else:
        # Batches that agree exactly have missed whatever makes this measure vary. Allow for an episode
        # that lasts one memory and is just rare enough to have been missed: the "rule of three".
        scale = ratio.scale or (ratio.ceiling if ratio.ceiling < math.inf else abs(mean) or math.inf)
        unseen = scale * -math.log(tail) / max(memories, 1e-9)
        if min(np.sum(~at_floor), np.sum(~at_top)) >= _FEWEST_BATCHES:
            unseen = 0  # Enough episodes were seen to speak for themselves.
        rising = at_floor.mean() >= at_top.mean()
        usual = means.min() if rising else means.max()
        toward, away = _rare_episodes(np.abs(ratio.numerators - usual * ratio.denominators), tail)
        toward, away = toward / ratio.denominators.sum(), away / ratio.denominators.sum() + unseen
        below, above = (away, away) if at_floor.all() else (toward, away) if rising else (away, toward)
    slack = _ROUNDING * abs(mean)
    low, high = max(mean - below - slack, ratio.floor), min(mean + above + slack, ratio.ceiling)
    return Estimate(mean, float(low), float(high))


def _skewed_t(ratio: Ratio, tail: float, memories: float) -> tuple[float, float]:
    """The interval's widths below and above the mean: Student's t, stretched on the skewed side.

    A run that happens to miss the long queues has both a low mean and a low variance, so the plain interval
    falls short too often. The stretch is the cubic transformation of Hall (1992) and Willink (2005).
    """
    residuals = ratio.residuals
    while len(residuals) >= 2 * _FEWEST_BATCHES and len(residuals) % 2 == 0:
        if memories / len(residuals) >= MEMORIES_PER_BATCH:
            break
        residuals = residuals.reshape(-1, 2).mean(axis=1)
    count, spread = len(residuals), residuals.std(ddof=1)
    if not spread:
        return 0.0, 0.0
    t = -special.stdtrit(count - 1, tail)
    skewness = np.sum((residuals / spread) ** 3) * count / max((count - 1) * (count - 2), 1)
    lean = abs(skewness) / (6 * math.sqrt(count))
    stretched = t
    if lean > 1e-9:
        # The cube root has a vertical tangent at 0, beyond which the transformation means nothing.
        lean = min(lean, 1 / (8 * t + 1))
        stretched = (1 - np.cbrt(1 - 6 * lean * (t + lean))) / (2 * lean)
    error = abs(ratio.mean) * spread / math.sqrt(count)
    rises = (skewness > 0) == (ratio.mean > 0)
    return (t * error, stretched * error) if rises else (stretched * error, t * error)


def _rare_episodes(sizes: np.ndarray, tail: float) -> tuple[float, float]:
    """The widths below and above a sum of a few rare episodes: the gamma interval of Fay and Feuer (1997)."""
    largest = sizes.max()
    if not largest:
        return 0.0, 0.0
    total, squares = np.sum(sizes / largest), np.sum((sizes / largest) ** 2)
    low = special.gammaincinv(total**2 / squares, tail) * squares / total
    high = special.gammainccinv((total + 1) ** 2 / (squares + 1), tail) * (squares + 1) / (total + 1)
    return largest * max(total - low, 0), largest * max(high - total, 0)


def drifting(ratios: Iterable[Ratio]) -> bool:
    """Whether the batch means have so high a lag-1 autocorrelation that the run has plainly not settled."""
    for ratio in ratios:
        if len(ratio.numerators) >= 32 and ratio.mean > 0 and not ratio.is_rare:
            residuals = ratio.residuals
            if residuals.std() > 1e-6 and residuals[1:] @ residuals[:-1] > 0.7 * (residuals @ residuals):
                return True
    return False
