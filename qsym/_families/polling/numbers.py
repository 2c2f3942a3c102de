"""Polling in floating point."""

import numpy as np

from qsym._families.networks.routing import ROUNDING
from qsym._families.priority.numbers import Measures, _times


@np.errstate(divide="ignore", invalid="ignore")
def solve_polling(table: np.ndarray, policy: str) -> Measures:
    """The columns are the stations, the rate at each, E[S], E[S²], and the mean and variance of a walk."""
    count, rate, mean, second, walk, variance = table.T
    total = count * rate
    load = total * mean
    top = _times(total, second) + walk * (count - load if policy == "exhaustive" else count + load)
    spare = 1 - load
    if policy == "limited":
        top, spare = top + _times(total, variance), spare - total * walk
    wait = np.where(walk > 0, variance / (2 * walk), 0) + top / (2 * spare)
    measures = {"throughput": total, "utilization": load, "cycle_time": count * walk / (1 - load)}
    measures |= {"Wq": wait, "W": wait + mean, "Lq": _times(total, wait), "L": _times(total, wait + mean)}
    mask = np.where((spare > ROUNDING) & (mean > 0) & (count >= 1) & (count % 1 == 0), 1.0, np.nan)
    return {name: column * mask for name, column in measures.items()}
