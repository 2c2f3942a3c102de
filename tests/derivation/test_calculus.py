"""The moves are computed from what they are given, and refuse what is not of their shape."""

import pytest
import sympy
from sympy.abc import k, x

from qsym._algebra.held import Quotient, release
from qsym._derivation import calculus


def test_series_and_products():
    series = sympy.Sum(3 * (2 * x) ** k / sympy.factorial(k), (k, 0, sympy.oo))
    assert calculus.exponential_series(series) == 3 * sympy.exp(2 * x)
    assert release(calculus.telescoped(sympy.Product(Quotient(k, k + 1), (k, 2, 9)))) == sympy.Rational(1, 5)
    with pytest.raises(AssertionError):
        calculus.exponential_series(sympy.Sum(x**k, (k, 0, sympy.oo)))


def test_roots():
    assert release(calculus.quadratic_root(2 * x**2 - 7 * x + 3, x)) == sympy.S.Half
    roots = calculus.quadratic_roots(sympy.Poly(x**2 - 4 * x + 1, x))
    assert list(map(release, roots)) == [2 - sympy.sqrt(3), 2 + sympy.sqrt(3)]
