"""The root finding behind percentiles."""

from collections.abc import Callable


def first_crossing(excess: Callable[[float], float], guess: float) -> float:
    """The time at which the increasing `excess` reaches 0: bracketed from `guess`, then by Brent (1973)."""
    from scipy.optimize import brentq

    low = high = guess
    while excess(high) < 0:
        low, high = high, 2 * high
    while excess(low) >= 0:
        low, high = low / 4, low
        if low < 1e-300:
            return 0.0
    return float(brentq(excess, low, high, xtol=1e-300, rtol=1e-14, maxiter=500))
