"""Small moves of algebra and calculus, each computed from a line and laid out as a lecturer would.

SymPy's `integrate` and `summation` split these into cases and rearrange them beyond recognition.
"""

import sympy
from sympy import Expr, S, Symbol

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._algebra.letters import TIME
from qsym._derivation.printing.ordering import terms


def decay(rate: Expr, time: Expr = TIME) -> Expr:
    """exp(−rate · time), with the rate kept whole: e^(−(cμ − λ)t)."""
    return sympy.exp(Factors(-1, Terms(*terms(rate)), time) if rate.is_Add else -rate * time)


def as_exponential(expression: Expr, variable: Symbol = TIME) -> tuple[Expr, Expr]:
    """The height and rate of an expression that equals height · exp(−rate · variable)."""
    height, exponent = S.One, S.Zero
    for factor in sympy.Mul.make_args(release(expression)):
        if isinstance(factor, sympy.exp):
            exponent += factor.args[0]
        else:
            height *= factor
    rate = sympy.expand(-exponent.diff(variable))
    assert not height.has(variable), f"{expression} is not an exponential."
    return height * sympy.exp(sympy.expand(exponent.subs(variable, 0))), rate


def exponential_series(series: sympy.Sum) -> Expr:
    """The sum of a series whose terms have the ratio x/(k + 1)."""
    ((index, first, last),), term = series.limits, release(series.function)
    k = sympy.Dummy(integer=True, positive=True)
    x = sympy.combsimp(sympy.expand_power_exp((k + 1) * term.subs(index, k + 1)) / term.subs(index, k))
    assert (first, last, x.has(k)) == (0, S.Infinity, False), f"{series} is not an exponential series."
    return term.subs(index, 0) * sympy.exp(x)


def triangle(outer: sympy.Sum, inner: sympy.Sum) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    """The outer and inner limits once two sums are exchanged; the inner ends at the outer index plus d."""
    ((n, _, last),), ((k, first, end),) = outer.limits, inner.limits
    return (k, first, end.subs(n, last)), (n, k - (end - n), last)


def telescoped(product: sympy.Product) -> Expr:
    """A product of quotients in which each denominator is the next numerator."""
    ((index, first, last),), (top, bottom) = product.limits, product.function.args
    assert sympy.expand(release(top).subs(index, index + 1) - release(bottom)) == 0
    return Quotient(release(top).subs(index, first), bottom.xreplace({index: last}))


def quadratic_root(equation: Expr, unknown: Expr) -> Expr:
    """The smaller root of equation = 0, in which the square has a positive factor."""
    x = sympy.Dummy()
    a, b, c = sympy.Poly(release(equation).xreplace({unknown: x}), x).all_coeffs()
    middle = Terms(*terms(-b))
    return Quotient(Terms(middle, -sympy.sqrt(Terms(middle**2, -4 * a * c))), 2 * a)


def quadratic_roots(polynomial: sympy.Poly) -> list[Expr]:
    """Both roots in lowest terms, the smaller first if they are real and the square has a positive factor."""
    a, b, c = polynomial.all_coeffs()
    discriminant = sympy.expand(b**2 - 4 * a * c)
    outside = sympy.sqrt(discriminant.as_content_primitive()[0]).as_coeff_Mul()[0]
    common = sympy.gcd([outside, b.as_content_primitive()[0], 2 * a.as_content_primitive()[0]])
    radical = outside / common * sympy.sqrt(sympy.expand(discriminant / outside**2))
    if radical.is_Rational and not polynomial.free_symbols_in_domain:
        return [(-b + sign * common * radical) / (2 * a) for sign in (-1, 1)]
    return [Quotient(Terms(*terms(-b / common), sign * radical), 2 * a / common) for sign in (-1, 1)]


def transform_moment(transform: Expr, variable: Symbol, order: int) -> Expr:
    """The moment of this order, as a derivative at 0 of a Laplace–Stieltjes transform."""
    return (-1) ** order * release(transform).diff(variable, order).subs(variable, 0)
