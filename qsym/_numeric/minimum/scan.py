"""The range of one parameter, and the grid on which it is first scanned."""

from dataclasses import dataclass

import numpy as np

from qsym._base.arrays import Array
from qsym._numeric.targets import SPAN

EVERY_COUNT = (256, 48, 16)
"""A count takes this many consecutive values, if it is one of 1, 2 or 3 parameters. Then it takes strides."""
_PER_DECADE = (24, 6, 3)
_FAR_PER_DECADE = (2, 1, 1 / 2)
_DENSE = 1e3
"""The grid is finest within this factor of a parameter's usual size."""


@dataclass(frozen=True)
class Interval:
    """A parameter's range on each line. An end that is open, or infinite, may be approached but not taken."""

    low: Array
    high: Array
    open_low: Array
    open_high: Array
    scale: Array
    whole: bool


def scan(interval: Interval, depth: int) -> Array:
    """A row of values for each line, which crowd geometrically towards both ends. They may repeat."""
    low, high, scale = (each[:, None] for each in (interval.low, interval.high, interval.scale))
    open_low, open_high = interval.open_low[:, None], interval.open_high[:, None]
    fine, coarse = _PER_DECADE[depth - 1], _FAR_PER_DECADE[depth - 1]
    far = _decades(_DENSE, SPAN, coarse)
    if interval.whole:
        every = EVERY_COUNT[depth - 1]
        steps = np.concatenate([np.arange(every), _decades(every, 10 * _DENSE, min(fine, 8)), far]).round()
        below_end = np.where(open_high | np.isinf(high), low, high - steps)
        return np.clip(np.hstack([low + steps, below_end]), low, high)
    steps = np.concatenate([1 / far, _decades(1 / _DENSE, _DENSE, fine), far])
    with np.errstate(invalid="ignore"):
        between = low + (high - low) * steps / (1 + steps)
        upward = low + np.where(low == 0, scale, np.abs(low)) * steps
        downward = high - np.where(high == 0, scale, np.abs(high)) * steps
        # A wide range is also scanned at the parameter's usual size, which may be a tiny part of it.
        usual = np.where(np.isfinite(low), upward, -scale * steps)
        first = np.where(np.isfinite(high), np.where(np.isfinite(low), between, downward), usual)
        wide = np.isfinite(high) & (high - low > _DENSE * scale) & (usual < high)
        second = np.where(wide, usual, np.where(np.isinf(low) & np.isinf(high), scale * steps, first))
    ends = [
        np.where(shut & np.isfinite(end), end, first[:, :1])
        for end, shut in ((low, ~open_low), (high, ~open_high))
    ]
    return np.hstack([first, second, *ends])


def _decades(first: float, last: float, each: float) -> Array:
    return np.geomspace(first, last, round(np.log10(last / first) * each) + 1)
