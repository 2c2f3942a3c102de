"""The average of a function of the number present, added up over the states that matter."""

import math
from collections.abc import Callable

import numpy as np
import sympy

from qsym._algebra.averages import Average
from qsym._base.arrays import Values
from qsym._base.errors import QsymError
from qsym._numeric.expressions import Formulas
from qsym.symbols import n

MOST_STATES = 2**22
_NEGLIGIBLE = 1e-18
_NEAR_UNDERFLOW = 1e-290


class TooManyStates(QsymError):
    """The terms cannot be added in floating point: they are too many, or those that matter underflow."""


def terms_of(average: Average, values: Values) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """The function that gives the terms of an average, from states and their probabilities."""
    function = Formulas([average.in_floats])

    def terms(states: np.ndarray, shares: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(shares > 0, shares * function.over({**values, "n": states})[0], 0)

    return terms


def state_sum(
    average: Average, values: Values, pi: Callable[[np.ndarray], np.ndarray], mean: float, spread: float
) -> float:
    """Sum outward from the bulk of the distribution and from each bound in the condition.

    Every term has the relative accuracy of π_n, so a tiny tail has it too.
    """
    terms = terms_of(average, values)
    gaps = [each.lhs - each.rhs for each in average.condition.atoms(sympy.Rel)]
    sizes = Formulas([abs(gap.xreplace({n: sympy.S.Zero})) + sum(gap.free_symbols - {n}) for gap in gaps]).at(
        values
    )
    reach = min(12 * spread, MOST_STATES) + 32
    first, last = int(max(mean - reach, 0)), int(mean + reach)
    if sizes:
        first, last = (
            0 if min(sizes) < first <= MOST_STATES // 2 else first,
            int(max(last, min(max(sizes), last + MOST_STATES // 2) + 32)),
        )
    while last - first <= MOST_STATES:
        states = np.arange(first, last + 1.0)
        shares = pi(states)
        found = terms(states, shares)
        scale, edge = np.abs(found).sum(), max(len(states) // 16, 8)
        known = np.flatnonzero(shares)
        if not math.isfinite(scale) or (
            shares[known[-1]] < _NEAR_UNDERFLOW
            and abs(found[known[-1]]) > max(_NEGLIGIBLE * scale, _NEAR_UNDERFLOW)
        ):
            break
        above = np.abs(found[-edge:]).sum() > _NEGLIGIBLE * scale or (
            not scale and shares[-1] > 0 and max(sizes, default=0) > last
        )
        below = first > 0 and (
            np.abs(found[:edge]).sum() > _NEGLIGIBLE * scale or (not scale and shares[0] > 0)
        )
        if not (above or below):
            return math.fsum(found)
        first, last = max(first - len(states) * bool(below), 0), last + len(states) * bool(above)
    raise TooManyStates(f"{average.symbol} cannot be added up over the states in floating point.")
