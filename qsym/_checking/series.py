"""Add up an infinite series quickly, or find quickly that it diverges."""

from collections.abc import Callable
from itertools import accumulate, pairwise

import mpmath
import sympy
from mpmath import mpf

from qsym._algebra.precise import Point, value_at
from qsym._base.errors import QsymError

_MOST_TERMS = 1500
_WINDOW = 14
_TRIES = 3
_FAR = 10**9


class TooMuchWork(QsymError):
    """A typed formula would take too long to evaluate."""


class TooSlow(TooMuchWork):
    """A series converges too slowly at one point, though it may be summed at others."""


class Diverges(ArithmeticError):
    """A series has no finite sum."""


def infinite_sum(term: Callable[[int], mpf], first: int, horizon: int) -> mpf:
    """Sum the terms from index `first` to infinity. They must follow a single formula beyond `horizon`."""
    start = max(first, horizon) + 1
    total = mpmath.fsum(term(at) for at in range(first, start))
    weights = []
    for place, at in enumerate(range(start, start + _MOST_TERMS, _WINDOW)):
        terms = [term(at + step) for step in range(_WINDOW)]
        if max(map(abs, terms[-4:])) <= mpmath.eps * abs(total):
            return total + mpmath.fsum(terms)
        # Two equal terms break Wynn's table, so it gets more than one try.
        rest = _geometric_limit(terms) if place < _TRIES else None
        if rest is not None:
            if mpmath.isinf(rest) or not _dies_out(term, terms):
                raise Diverges
            return total + rest
        total += mpmath.fsum(terms)
        weights.append(abs(terms[-1]) * (abs(at) + _WINDOW))
    if weights[-1] >= 0.99 * weights[len(weights) // 2] and not _dies_out(term, terms):
        raise Diverges
    raise TooSlow("an infinite sum in it converges too slowly to be added up")


def converges_fast(series: sympy.Sum, point: Point) -> bool:
    """Whether the terms of a series, far out, are tiny and still falling."""
    (index, *_), *_ = series.limits
    try:
        early, late, later = (
            abs(value_at(series.function, {**point, index: mpf(at)})) for at in (2, 150, 300)
        )
    except (ArithmeticError, TypeError, ValueError):
        return False
    return bool(later <= late <= early * 1e-6)


def _dies_out(term: Callable[[int], mpf], terms: list[mpf]) -> bool:
    try:
        return bool(abs(term(_FAR)) * _FAR < max(map(abs, terms)))
    except TooMuchWork:
        return bool(abs(terms[-1]) < abs(terms[-2]))


def _geometric_limit(terms: list[mpf]) -> mpf | None:
    """The sum of the series that begins with these terms, by the epsilon algorithm (Wynn, 1956).

    The table terminates if the terms are a polynomial times a power; otherwise the result is None.
    """
    tolerance = mpf(10) ** (15 - mpmath.mp.dps)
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
