"""Numerical derivatives, by Richardson extrapolation with an error estimate (Ridders, 1982)."""

from collections.abc import Callable

import numpy as np

_ROWS, _SHRINK, _MOST_HALVINGS = 12, 1.6, 60


def derivative(function: Callable[[np.ndarray], np.ndarray], at: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """The derivative at each point of `at`, where NaN from `function` marks the edge of its domain.

    Differences are central, but one-sided at 0, where `scale` gives the size of the first step.
    """
    central = at != 0
    step = np.where(central, np.abs(at), scale) / 2
    with np.errstate(all="ignore"):
        # A pole, such as the edge of stability, must lie well outside the first step.
        here = function(at)
        for _ in range(_MOST_HALVINGS):
            above, below = function(at + step), function(at - step * central)
            steep = ~np.isfinite(above + below) | (
                central & (np.abs(above) + np.abs(below) > 4 * np.abs(here)) & (here != 0)
            )
            if not (shrinks := steep & np.isfinite(here)).any():
                break
            step = np.where(shrinks, step / 2, step)
        factor = np.where(central, _SHRINK**2, _SHRINK)
        best, error = np.full(at.shape, np.nan), np.full(at.shape, np.inf)
        earlier: list[np.ndarray] = []
        for _ in range(_ROWS):
            step = step / _SHRINK
            high, low = at + step, at - step * central
            row = [(function(high) - function(low)) / (high - low)]
            for order, before in enumerate(earlier, 1):
                row.append(row[-1] + (row[-1] - before) / (factor**order - 1))
                gap = np.maximum(np.abs(row[-1] - row[-2]), np.abs(row[-1] - before))
                best, error = np.where(gap < error, row[-1], best), np.fmin(gap, error)
            earlier = row
    return np.where(np.isnan(here), np.nan, best)
