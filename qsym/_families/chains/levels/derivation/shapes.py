"""Give a result the shape that it has in a textbook, such as ρ/(1 − ρ) + λ/α."""

from collections.abc import Sequence
from functools import lru_cache

import sympy
from sympy import Expr
from sympy.polys.rings import PolyElement

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._derivation.printing.ordering import is_negative, terms
from qsym._families.chains.derivation.fractions import Fraction, Fractions, size
from qsym._families.chains.derivation.ratios import Ratio
from qsym._families.chains.levels.derivation.series import Z, coefficients, divided, joined

_LONGEST = 40


class Factoriser:
    """Long polynomials are slow to factorise, but their factors have mostly been met before."""

    def __init__(self) -> None:
        self._met: dict[Expr, None] = {}

    def __call__(self, value: Fraction, fractions: Fractions) -> tuple[Expr, list[tuple[Expr, int]]]:
        number, factors = fractions.factors(value)
        powers: dict[Expr, int] = {}
        for base, power in factors:
            rest, found = fractions.of(base).numer, list[tuple[Expr, int]]()
            for known in self._met if len(rest) > 3 else ():
                divisor = _polynomial(known, fractions)
                while len(divisor) <= len(rest) and not (parts := rest.div(divisor))[1]:
                    rest, found = parts[0], [*found, (known, 1)]
            sign, others = fractions.factors(fractions.field(rest))
            number *= sign**power
            for each, times in (*found, *others):
                powers[each] = powers.get(each, 0) + times * power
        self._met |= dict.fromkeys(each for each in powers if each.is_Add and len(each.args) < 12)
        return number, list(powers.items())


@lru_cache(maxsize=512)
def _polynomial(expression: Expr, fractions: Fractions) -> PolyElement:
    return fractions.of(expression).numer


def with_load(factors: Sequence[tuple[Expr, int]], load: Ratio) -> list[tuple[Expr, int]]:
    """The load takes the place of its two rates where that leaves neither: in μ − λ, but not in α + λ."""
    powers: dict[Expr, int] = {load.top: 0, load.bottom: 0}
    for base, power in factors:
        polynomial = base.as_poly(load.top, load.bottom) if base.is_Add else None
        if polynomial is not None and polynomial.is_homogeneous:
            powers[load.bottom] += power * polynomial.total_degree()
            base = base.xreplace({load.top: load.letter, load.bottom: sympy.S.One})
        powers[base] = powers.get(base, 0) + power
    top, bottom = powers[load.top], powers[load.bottom]
    shared = min(abs(top), abs(bottom)) * (1 if top > 0 else -1) if top * bottom < 0 else 0
    powers |= {load.top: top - shared, load.bottom: bottom + shared, load.letter: shared}
    return list(powers.items())


def in_parts(value: Fraction, fractions: Fractions) -> list[Fraction]:
    """Fractions that add up to the value and are shorter than it, if long division by some rate finds any."""
    if size(value) > _LONGEST:
        return [value]

    def length(parts: Sequence[Fraction]) -> int:
        return sum(1 + sympy.count_ops(sympy.Mul(*(x**k for x, k in fractions.factors(y)[1]))) for y in parts)

    forms = [[value]]
    for symbol, degree in zip(value.field.symbols, value.denom.degrees(), strict=True):
        if degree:
            quotient, _ = divided(coefficients(value.numer, symbol), coefficients(value.denom, symbol))
            whole = joined(quotient, value.field(symbol))
            forms += (
                [[value - whole, whole]] if whole and size(whole) > 2 - (not whole.denom.is_ground) else []
            )
    # In a tie, a sum is preferred: its terms have meanings.
    best = min(forms, key=lambda parts: length(parts) - len(parts))
    return sorted(best, key=lambda part: -len(part.denom))


def collected(rate: Expr) -> Expr:
    """λp + λ(1 − p) is λ."""
    return min(rate, sympy.expand(rate), sympy.factor(rate), key=sympy.count_ops)


def in_powers(formula: Expr) -> Expr:
    """A sum in the order of its powers of z: the constant first, then those of z, then those of 1/z."""
    if not (formula.is_Add and formula.has(Z)):
        return formula
    groups = sympy.collect(sympy.expand(formula), Z, evaluate=False)
    exponents = {power: int(power.as_coeff_exponent(Z)[1]) for power in groups}
    parts = []
    for power in sorted(groups, key=lambda each: (exponents[each] < 0, abs(exponents[each]))):
        size = groups[power]
        if power == 1 or not size.is_Add:
            parts += terms(size * power)
        else:
            sign = -1 if sum(map(is_negative, size.args)) * 2 >= len(size.args) else 1
            sign *= -1 if is_negative(collected(sign * size)) else 1
            size = collected(sign * size)
            parts.append(
                Factors(sign, *((size, power) if exponents[power] > 0 else [Quotient(size, 1 / power)]))
            )
    return Terms(*parts)
