"""Add up an infinite series quickly, or find quickly that it diverges."""

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any

import mpmath

from qsym._errors import QsymError

_MOST_TERMS = 1500
_WINDOW = 14
_FAR = 10**9


class TooMuchWork(QsymError):
    pass


class Diverges(ArithmeticError):
    pass


def infinite_sum(term: Callable[[int], Any], first: int, horizon: int) -> Any:
    """Beyond the index `horizon`, the terms follow one formula."""
    start = max(first, horizon) + 1
    total = mpmath.fsum(term(at) for at in range(first, start))
    tail = [term(at) for at in range(start, start + _WINDOW)]
    if not any(tail):
        return total
    closed = _geometric_limit(tail)
    if closed is not None:
        try:
            far = abs(term(_FAR))
        except TooMuchWork:
            far = abs(tail[-1]) * (abs(tail[-1]) >= abs(tail[-2]))
        if far * _FAR >= abs(tail[-1]):
            raise Diverges
        return total + closed
    total += mpmath.fsum(tail)
    for at in range(start + _WINDOW, start + _MOST_TERMS):
        if max(map(abs, tail[-3:])) <= mpmath.eps * abs(total):
            return total
        tail.append(term(at))
        total += tail[-1]
    if abs(tail[-1]) * 2.02 >= abs(tail[(start + _MOST_TERMS) // 2 - start if start < _MOST_TERMS else 0]):
        raise Diverges
    raise TooMuchWork("an infinite sum in it converges too slowly to be added up")


def _geometric_limit(terms: list[Any]) -> Any:
    """The sum to infinity, if the terms are a polynomial times a power: Wynn's ε table then ends."""
    tolerance = mpmath.mpf(10) ** (15 - mpmath.mp.dps)
    before, column = [0] * len(terms), list(accumulate(terms))
    for order in range(len(terms) - 2):
        steps = [later - earlier for earlier, later in pairwise(column)]
        if max(map(abs, steps)) <= tolerance * abs(column[-1]):
            # A constant odd column means partial sums that grow like a polynomial.
            return mpmath.inf if order % 2 else column[-1]
        if not all(steps):
            return None
        before, column = column, [old + 1 / step for old, step in zip(before[1:], steps, strict=False)]
    return None
