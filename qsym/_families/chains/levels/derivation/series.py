"""Treat a fraction in many symbols as a function of one of them."""

import math
from collections.abc import Sequence

from sympy import Symbol
from sympy.polys.densearith import dup_div
from sympy.polys.rings import PolyElement

from qsym._algebra.letters import named
from qsym._families.chains.derivation.fractions import Fraction

Z = named("z", "z")


def coefficients(polynomial: PolyElement, symbol: Symbol) -> list[Fraction]:
    """The coefficient of each power of the symbol, from the highest down."""
    field, place = polynomial.ring.to_field(), polynomial.ring.symbols.index(symbol)
    degree = polynomial.degree(place) if polynomial else -1
    return [field(polynomial.coeff_wrt(place, power)) for power in range(degree, -1, -1)]


def joined(terms: Sequence[Fraction], at: Fraction) -> Fraction:
    """The polynomial with these coefficients, from the highest down, at a point."""
    top, bottom, power = at.field.ring.zero, at.field.ring.one, at.field.ring.one
    for each in terms:
        bottom = bottom.lcm(each.denom)
    for each in terms:
        top, power = top * at.numer + each.numer * bottom.exquo(each.denom) * power, power * at.denom
    return at.field.new(top * at.denom, bottom * power)


def divided(top: Sequence[Fraction], bottom: Sequence[Fraction]) -> tuple[list[Fraction], list[Fraction]]:
    """The quotient and the remainder."""
    return dup_div(list(top), list(bottom), bottom[0].field.to_domain())


def taylor(value: Fraction, symbol: Symbol, at: Fraction, order: int = 0) -> Fraction:
    """The coefficient of this order in the expansion about a point. That of order 0 is the value there."""
    place = value.field.symbols.index(symbol)

    def expansion(polynomial: PolyElement) -> list[Fraction]:
        found = []
        for power in range(order + 1):
            found.append(joined(coefficients(polynomial, symbol), at) / math.factorial(power))
            polynomial = polynomial.diff(polynomial.ring.gens[place])
        return found

    top, bottom, found = expansion(value.numer), expansion(value.denom), list[Fraction]()
    for power in range(order + 1):
        known = sum(x * bottom[power - k] for k, x in enumerate(found) if bottom[power - k])
        found.append((top[power] - known) / bottom[0])
    return found[-1]
