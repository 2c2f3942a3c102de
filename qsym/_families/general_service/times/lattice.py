"""The wait in M/G/1 when the service time's distribution has many jumps or corners. Its mean is 1.

The wait is a geometric number of residual services. The term with one residual carries the corners, and is
integrated directly. For the rest, each residual is shared between the two nearest points of a lattice, which
keeps its mean, and the series is summed by the fast Fourier transform. The error falls as the step squared.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from qsym._base.arrays import Array
from qsym._probability.laws.quadrature import Shape

_SIZES = [2**power for power in range(13, 19)]
_DAMPING = 24.0
"""The transform wraps around after four windows, where this many e-folds have made the terms negligible."""


class Lattice:
    """The wait and the sojourn time at times below `window`, from `size` steps."""

    def __init__(self, shape: Shape, load: float, window: float, size: int) -> None:
        self._shape, self._load, self._step = shape, load, window / size
        self._grid = self._step * np.arange(size + 1)
        # Between knots the service's tail is smooth, and for a discrete law constant.
        self._knots = np.union1d(self._grid, shape.edges[shape.edges < window])
        nodes, weights = np.polynomial.legendre.leggauss(1 if shape.atoms else 5)
        self._widths = np.diff(self._knots)
        heights = shape.sf(self._knots[:-1, None] + self._widths[:, None] * (1 + nodes) / 2)
        self._areas = self._widths * (heights @ weights) / 2
        self._residual = 1 - np.append(0, self._areas.cumsum())
        tilt = self._widths**2 * (heights @ (weights * nodes)) / 4
        cells = self._widths * (self._residual[:-1] + self._residual[1:]) / 2 + tilt
        averages = np.add.reduceat(cells, self._knots.searchsorted(self._grid[:-1])) / self._step
        self._centres = np.append(0, self._grid[:-1] + self._step / 2)
        self._several = np.append(load**2, _beyond_one(averages, load))

    def wait_tail(self, times: Array) -> Array:
        alone = (1 - self._load) * self._load * np.interp(times, self._knots, self._residual)
        return alone + np.interp(times, self._centres, self._several)

    def wait_density(self, times: Array) -> Array:
        middles = np.append(0, (self._centres[1:] + self._centres[:-1]) / 2)
        falls = -np.diff(self._several) / np.diff(self._centres)
        start = (1 - self._load) * self._load * self._shape.sf(times)
        return start + np.interp(times, middles, np.append(0, falls))

    @cached_property
    def _services(self) -> tuple[Array, Array]:
        """The mean service time between each two knots, and its probability; first of all, the time 0."""
        tails = self._shape.sf(self._knots)
        masses = -np.diff(tails)
        offsets = ((self._areas - tails[1:] * self._widths) / np.maximum(masses, 1e-300)).clip(
            0, self._widths
        )
        places = self._knots[1:] if self._shape.atoms else self._knots[:-1] + offsets
        return np.append(0, places), np.append(1 - tails[0], masses)

    def after_service(self, function: Callable[[Array], Array], time: float) -> float:
        """The mean of function(time − S) over the services S that have ended by then."""
        count = self._knots.searchsorted(time, "right")
        places, masses = (each[:count] for each in self._services)
        last = self._knots[count - 1]
        partial = -np.diff(self._shape.sf(np.array([last, time])))
        rests, masses = np.append(time - places, (time - last) / 2), np.append(masses, partial)
        return float(function(rests[masses > 0]) @ masses[masses > 0])


def _beyond_one(tails: Array, load: float) -> Array:
    """P(the wait exceeds each point and has two or more residuals), from the `tails` of one residual."""
    size = len(tails)
    damping = np.exp(-_DAMPING / (4 * size) * np.arange(size))
    tail = fft.rfft(tails * damping, 4 * size)
    one = fft.rfft(-np.diff(tails, prepend=1) * damping, 4 * size)
    several = load * tail * (1 / (1 - load * one) - (1 - load))
    return fft.irfft(several)[:size] / damping


_lattice = lru_cache(maxsize=12)(Lattice)


def settled(
    shape: Shape, load: float, time: float, read: Callable[[Lattice], float], error: float
) -> float | None:
    """What `read` gives once halving the step twice in a row hardly moves it; None if it never does."""
    window, values = 4.0 ** math.ceil(math.log(max(time, 1e-3) * 1.01, 4)), []
    for size in _SIZES:
        values.append(read(_lattice(shape, load, window, size)))
        if (
            len(values) > 2
            and abs(values[-1] - values[-2]) < error
            and abs(values[-2] - values[-3]) < 4 * error
        ):
            return values[-1]
    return None
