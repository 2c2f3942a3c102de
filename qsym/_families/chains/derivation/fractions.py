"""Exact arithmetic on ratios of polynomials, which is far faster than on SymPy's expressions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache, reduce
from typing import TypeAlias

import sympy
from sympy import Expr, Symbol
from sympy.polys.fields import FracElement, FracField
from sympy.polys.rings import PolyElement

from qsym._derivation.tidying import product

Fraction: TypeAlias = FracElement
_MOST_FACTORISED = 150
"""A polynomial is factorised if its number of terms, times the square of its symbols' number, is no more."""
_NO_SYMBOL = sympy.Dummy()


class Fractions:
    """The field of the given expressions. Whatever in them is not rational, such as √x, is a new unknown."""

    field: FracField

    def __init__(self, expressions: Iterable[Expr], within: Fractions | None = None) -> None:
        self._masks: dict[Expr, Symbol] = dict(within._masks) if within else {}
        symbols = {x for each in set(expressions) for x in self._masked(each).free_symbols}
        symbols |= set(within.field.symbols) if within else set()
        self.field = FracField(list(sympy.ordered(symbols)) or [_NO_SYMBOL], sympy.ZZ)
        self.symbols: list[Expr] = [
            next((node for node, mask in self._masks.items() if mask == each), each)
            for each in self.field.symbols
        ]

    def _masked(self, node: Expr) -> Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(self._masked, node.args))
        return node if node.is_Symbol or node.is_Rational else self._masks.setdefault(node, _mask(node))

    def of(self, value: Expr | Fraction) -> Fraction:
        """An expression, or a fraction of a smaller field, in this one."""
        if isinstance(value, FracElement):
            if value.field == self.field:
                return value
            return self.field.raw_new(
                *(each.set_ring(self.field.ring) for each in (value.numer, value.denom))
            )
        return self.field(self.field.from_expr(self._masked(value)))

    def total(self, terms: Iterable[Fraction]) -> Fraction:
        """A sum, with one cancellation for each distinct denominator."""
        tops: dict[PolyElement, PolyElement] = {}
        for each in terms:
            tops[each.denom] = tops.get(each.denom, 0) + each.numer
        return sum((self.field.new(top, bottom) for bottom, top in tops.items()), self.field.zero)

    def cleared(self, values: Sequence[Fraction]) -> list[PolyElement]:
        """Polynomials in the same proportions, over the least common denominator."""
        bottom = reduce(PolyElement.lcm, {each.denom: None for each in values})
        return [each.numer * bottom.exquo(each.denom) for each in values]

    def factors(self, value: Fraction) -> tuple[Expr, list[tuple[Expr, int]]]:
        """The number in a fraction, and its factors with their powers. Each reads as 1 − p, never p − 1."""
        (top, above), (bottom, below) = _factorised(value.numer), _factorised(value.denom)
        powers = [*above, *((each, -power) for each, power in below)]
        return sympy.Rational(top, bottom), [(each.as_expr(*self.symbols), power) for each, power in powers]

    def factored(self, value: Fraction) -> Expr:
        number, factors = self.factors(value)
        return product(number, sympy.Mul(*(base**power for base, power in factors)))


@cache
def _mask(node: Expr) -> Symbol:
    """Every field has the same unknown for one expression, so that fractions can pass between them."""
    return sympy.Dummy()


def size(value: Fraction) -> int:
    return len(value.numer) + len(value.denom)


def is_number(value: Fraction) -> bool:
    return bool(value.numer.is_ground and value.denom.is_ground)


def leans_negative(polynomial: PolyElement) -> bool:
    """Whether it is negative where every symbol is small."""
    return bool(polynomial) and polynomial[min(polynomial, key=lambda powers: (sum(powers), powers))] < 0


@lru_cache(maxsize=1024)
def _factorised(polynomial: PolyElement) -> tuple[int, list[tuple[PolyElement, int]]]:
    if polynomial.is_ground:
        return int(polynomial.LC), []
    ring = polynomial.ring
    common = tuple(map(min, zip(*polynomial, strict=True)))
    number, rest = polynomial.quo_term((common, ring.domain.one)).primitive()
    factors = [(each, power) for each, power in zip(ring.gens, common, strict=True) if power]
    symbols = sum(map(bool, rest.degrees()))
    if len(rest) * symbols**2 <= _MOST_FACTORISED and max(map(abs, rest.values())) < 10**12:
        sign, found = rest.factor_list()
    else:
        # SymPy takes seconds over a long polynomial, which seldom has a factor.
        sign, found = 1, [(rest, 1)]
    for each, power in found:
        backwards = leans_negative(each)
        sign *= (-1) ** (power * backwards)
        factors.append((-each if backwards else each, power))
    return int(number * sign), factors
