"""The distribution of a finite chain at given times, by uniformisation (Jensen, 1953)."""

import math

import numpy as np
from scipy import sparse, stats

from qsym._base.errors import QsymError
from qsym._base.progress import progress_bar

_MOST_SQUARED = 500
_MOST_WORK = 2e10
"""The most ticks, times the transitions that each of them uses."""
TAIL = 1e-16
"""The probability of the ticks that are left out, on each side, in one stride."""


def distributions(
    rates: sparse.csr_array, start: np.ndarray, times: np.ndarray, discrete: bool
) -> np.ndarray:
    """A row for each time. `rates` are those between different states, and `start` is the row at time 0."""
    outflow = rates.sum(axis=1)
    speed = 1.0 if discrete else float(outflow.max()) or 1.0
    tick = (rates / speed + sparse.diags_array(np.maximum(1 - outflow / speed, 0))).tocsr()
    small = len(start) <= _MOST_SQUARED
    if not small and speed * times.max() * (tick.nnz + 10_000) > _MOST_WORK:
        raise QsymError(
            f"Reaching time {times.max():g} would take too long for a chain of {len(start):,} states. "
            "Ask for earlier times; evaluate() gives the limit."
        )
    powers = _Powers(tick, discrete) if small else None
    rows, now, clock = {}, start, 0.0
    with progress_bar(len(set(times)), None, "times") as update:
        for time in np.unique(times).tolist():
            ticks = speed * (time - clock)
            if powers:
                now, ticks = powers.applied(now, int(ticks)), ticks % 1
            rows[time] = now = _ticked(now, tick, ticks, discrete)
            clock = time
            if update:
                update(1)
    return np.array([rows[time] for time in times.tolist()])


def _ticked(rows: np.ndarray, tick: sparse.csr_array, ticks: float, discrete: bool) -> np.ndarray:
    """The rows after so many ticks: exactly, in discrete time, and otherwise on average."""
    reach = 9 * math.sqrt(ticks) + 30
    counts = np.arange(int(ticks) + 1 if discrete else int(ticks + reach) + 1 if ticks else 1)
    chances = counts == ticks if discrete else stats.poisson.pmf(counts, ticks)
    now, backward = rows.T, tick.T.tocsr()
    total = chances[0] * now
    for chance in chances[1:]:
        now = backward @ now
        total = total + chance * now if chance else total
    return (total / total.sum(axis=0)).T


class _Powers:
    """The transition matrices over 1, 2, 4, ... ticks, which reach any time however stiff the chain is."""

    def __init__(self, tick: sparse.csr_array, discrete: bool) -> None:
        self._matrices = [_ticked(np.eye(tick.shape[0]), tick, 1, discrete)]

    def applied(self, row: np.ndarray, ticks: int) -> np.ndarray:
        for place in range(ticks.bit_length()):
            if place == len(self._matrices):
                square = self._matrices[-1] @ self._matrices[-1]
                self._matrices.append(square / square.sum(axis=1, keepdims=True))
            if ticks >> place & 1:
                row = row @ self._matrices[place]
        return row
