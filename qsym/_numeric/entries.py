"""A model's list of rates, some of them formulas, at many parameter values at once."""

import math
from collections.abc import Sequence

import numpy as np
from sympy import Add, Expr, cancel

from qsym._base.arrays import Values
from qsym._numeric.expressions import Formulas


def point_count(values: Values) -> int:
    return math.prod(np.broadcast_shapes(*map(np.shape, values.values())))


def tabulate(entries: Sequence[Expr | float], values: Values) -> np.ndarray:
    """A row for each point and a column for each entry."""
    shape = np.broadcast_shapes(*map(np.shape, values.values()))
    places = [at for at, each in enumerate(entries) if isinstance(each, Expr) and each.free_symbols]
    numbers = list(entries)
    for place in places:
        numbers[place] = 0.0
    table = np.tile(np.array(numbers, float), (math.prod(shape), 1))
    if places:
        for place, column in zip(places, Formulas([entries[at] for at in places]).over(values), strict=True):
            table[:, place] = np.broadcast_to(column, shape).ravel()
    return table


def proportions(rates: Sequence[Expr | float], values: Values) -> np.ndarray:
    """Each rate's share of their sum. Where all are 0 it is the limit, if a common factor makes them so."""
    table = tabulate(rates, values)
    totals = table.sum(axis=1, keepdims=True)
    if totals.all():
        return table / totals
    total = Add(*rates)
    return tabulate([cancel(rate / total) for rate in rates], values)


def weighted(rates: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """A product in which no customers make nothing, even of an infinite amount."""
    return np.where(rates == 0, 0, rates * amounts)
