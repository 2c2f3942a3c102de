"""Percentiles by root finding."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from qsym._base.errors import QsymError

if TYPE_CHECKING:
    from qsym._probability.distribution import Distribution

_MARGIN = 100
"""A tail must be this many times the error in it."""


def quantile(law: Distribution, below: float, above: float) -> float:
    """The time with probability `below` up to it and `above` after it. The smaller of the two is exact."""
    import numpy as np
    from scipy.optimize import brentq

    positive, atom = float(law._positive()), law.atom
    from_top = above <= below
    if (above >= positive) if from_top else (below <= atom):
        return 0.0
    if above == 0:
        return math.inf
    if above < _MARGIN * law._error:
        raise QsymError(
            f"{law._title}: its probabilities are known to within {law._error:.0e}, "
            f"too roughly to locate a tail of {above:.3g}."
        )

    def excess(time: float) -> float:
        at = np.array([time])
        return float(1 - law._sf(at)[0] / above if from_top else law._rise(at)[0] / (below - atom) - 1)

    mean = law.mean() / positive
    low = high = mean if 0 < mean < math.inf else 1.0
    while excess(high) < 0:
        low, high = high, 2 * high
    while excess(low) >= 0:
        low, high = low / 4, low
        if low < 1e-300:
            return 0.0
    return float(brentq(excess, low, high, xtol=1e-300, rtol=1e-14, maxiter=500))
