"""Priorities and polling in floating point."""

import numpy as np

from qsym._families.networks.routing import ROUNDING

Measures = dict[str, np.ndarray]


def _times(rates: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """A product in which no customers make nothing, even of an infinite amount."""
    return np.where(rates == 0, 0, rates * amounts)


@np.errstate(divide="ignore", invalid="ignore")
def solve_priorities(
    rates: np.ndarray, means: np.ndarray, seconds: np.ndarray, *, mix: np.ndarray, preemptive: bool
) -> tuple[Measures, Measures]:
    """A row for each point and a column for each class. `mix` holds the shares of the arrivals.

    The result is NaN only where even the highest class is overloaded.
    """
    spare = 1 - np.cumsum(rates * means, axis=1)
    spare[spare <= ROUNDING] = 0
    before = np.column_stack([np.ones(len(spare)), spare[:, :-1]])
    # An overloaded class still starts services, which hold up the classes above unless they can preempt.
    served = np.where(spare > 0, rates, before / means)
    residuals = _times(served, seconds) / 2
    residual = residuals.cumsum(axis=1) if preemptive else residuals.sum(axis=1, keepdims=True)
    wait = residual / (before * spare)
    if preemptive:
        above = np.column_stack([np.zeros(len(spare)), np.cumsum(rates * means, axis=1)[:, :-1]])
        wait = wait + means * above / before
    wait = np.where(spare > 0, wait, np.inf)
    classes = {"throughput": served, "utilization": served * means, "Wq": wait, "W": wait + means}
    classes |= {"Lq": _times(rates, wait), "L": _times(rates, wait + means)}
    whole = {name: classes[name].sum(axis=1) for name in ("throughput", "utilization", "L", "Lq")}
    whole |= {name: _times(mix, classes[name]).sum(axis=1) for name in ("W", "Wq")}
    mask = np.where((spare[:, 0] > 0) & ((means > 0) & (means < np.inf)).all(axis=1), 1.0, np.nan)
    return (
        {name: column * mask for name, column in whole.items()},
        {name: table * mask[:, None] for name, table in classes.items()},
    )
