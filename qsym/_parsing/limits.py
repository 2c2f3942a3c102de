"""Refuse a formula whose exact value would be too large to compute, without evaluating it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from types import MappingProxyType

from qsym._parsing.functions import FUNCTIONS
from qsym._parsing.idioms import POSITIVE_PART
from qsym._parsing.lexer import INFINITY
from qsym._parsing.scanning import error_at
from qsym._parsing.syntax import Node

MOST_DIGITS = 4000
MOST_WRITTEN_TERMS = 10_000

_HUGE = 1e300
_ROOT_COST = 12
_GROWING = ("binom", "C", *(name for name, function in FUNCTIONS.items() if function.grows))


@dataclass(frozen=True)
class Bulk:
    """An estimate of the magnitude of a subexpression, with every symbol counted as 1."""

    size: float
    digits: float
    """Of the longest whole number that working it out exactly could need."""
    exact: Fraction | None = None


def _known(value: Fraction) -> Bulk:
    digits = math.log10(max(abs(value.numerator), value.denominator))
    return Bulk(float(abs(value)) if abs(value) < _HUGE else _HUGE, digits, value)


def check_size(text: str, node: Node, defined: Mapping[str, Bulk] = MappingProxyType({})) -> Bulk:
    """Estimate the size of a formula, and raise ParseError if it or any part of it is too large."""
    if node.kind == "name" and node.signs[0] in defined:
        return defined[node.signs[0]]
    if node.kind == "call" and node.signs[0] == "power" and len(node.parts[0].parts) == 2:
        node = replace(node, kind="power", parts=node.parts[0].parts)
    parts = [check_size(text, part, defined) for part in node.parts]
    terms = Fraction(0)
    if node.kind == "call" and node.parts[0].kind == "group" and node.signs[0] in ("sum", "product"):
        terms = _term_count(text, node.parts[0])
    elif node.kind == "big" and len(parts) == 3:
        terms = max(abs(part.exact or Fraction(0)) for part in parts[:2])
    if terms > MOST_WRITTEN_TERMS:
        problem = f"a sum or product may have {MOST_WRITTEN_TERMS:,} terms at most, or run to infinity."
        raise error_at(text, node.start, node.end, problem)
    bulk = _combined(node, parts)
    if not bulk.digits <= MOST_DIGITS:
        problem = f"this is too large to work out: the limit is {MOST_DIGITS:,} digits."
        raise error_at(text, node.start, node.end, problem)
    return Bulk(min(bulk.size, _HUGE), bulk.digits, bulk.exact)


def _term_count(text: str, arguments: Node) -> Fraction:
    last = arguments.parts[-1]
    limits = last.parts[-2:] if last.kind in ("group", "span") and last.parts[1:] else arguments.parts[-2:]
    # Only plain arithmetic is measured a second time, so that nested sums cost no more than flat ones.
    return max(abs((_is_arithmetic(end) and check_size(text, end).exact) or Fraction(0)) for end in limits)


def _is_arithmetic(node: Node) -> bool:
    return node.kind not in ("call", "big", "name") and all(map(_is_arithmetic, node.parts))


def _combined(node: Node, parts: list[Bulk]) -> Bulk:
    word = node.signs[0]
    if node.kind == "number":
        if "/" in word:
            return Bulk(1, len(word))
        word = word.replace(",", "")
        mantissa, _, exponent = word.lower().partition("e")
        digits = len(mantissa) + abs(float(exponent or 0))
        return _known(Fraction(Decimal(word))) if digits <= MOST_DIGITS else Bulk(_HUGE, digits)
    if not parts:
        return Bulk(1, 0 if word in INFINITY else 0.3)
    if node.kind == "power":
        return _power(*parts)
    if node.kind == "call" and word == "sqrt":
        return _power(parts[0], _known(Fraction(1, 2)))
    if node.kind == "root":
        return _power(parts[1], _inverse(parts[0]))
    if node.kind == "call" and word == "exp":
        return _power(Bulk(math.e, max(0.5, parts[0].digits / 10)), parts[0])
    if node.kind == "choose" and node.signs[1] == "mod":
        return Bulk(parts[1].size, max(part.digits for part in parts))
    if node.kind in ("postfix", "choose") and node.signs[1] in ("%", POSITIVE_PART, "over"):
        return _product([parts[0], *map(_inverse, parts[1:])])
    if node.kind in ("postfix", "choose") or (node.kind in ("call", "frac") and word in _GROWING):
        size = max(1, *(part.size for part in parts))
        digits = math.lgamma(min(size, 1e9) + 1) / math.log(10)
        return Bulk(10 ** min(digits, 300), digits + max(part.digits for part in parts))
    if node.kind in ("product", "frac"):
        signs = ("", "/") if node.kind == "frac" else node.signs
        factors = [_inverse(part) if sign == "/" else part for sign, part in zip(signs, parts, strict=False)]
        return _product(factors)
    values = [part.exact for part in parts if part.exact is not None]
    arithmetic = node.kind in ("terms", "signed") or (node.kind == "group" and len(parts) == 1)
    if arithmetic and len(values) == len(parts) and sum(part.digits for part in parts) <= 2 * MOST_DIGITS:
        signed = (-value if sign == "-" else value for sign, value in zip(node.signs, values, strict=False))
        return _known(sum(signed, Fraction(0)))
    digits = max(part.digits for part in parts) + 0.3 * (len(parts) > 1)
    return Bulk(sum(part.size for part in parts), digits)


def _inverse(bulk: Bulk) -> Bulk:
    if bulk.exact:
        return _known(1 / bulk.exact)
    return Bulk(1 / min(1, bulk.size or 1), bulk.digits)


def _product(factors: list[Bulk]) -> Bulk:
    digits = sum(factor.digits for factor in factors)
    values = [factor.exact for factor in factors if factor.exact is not None]
    if len(values) == len(factors) and digits <= MOST_DIGITS:
        return _known(math.prod(values, start=Fraction(1)))
    size = 1.0
    for factor in factors:
        size = min(size * factor.size, _HUGE)
    return Bulk(size, digits)


def _power(base: Bulk, exponent: Bulk) -> Bulk:
    digits = base.digits * max(1, exponent.size)
    whole = exponent.exact is not None and exponent.exact.denominator == 1
    if base.exact and not whole:
        # To take a root exactly, SymPy looks for factors, which costs far more than the digits do.
        digits = max(digits, _ROOT_COST * base.digits)
    if base.exact and exponent.exact is not None and whole and digits <= MOST_DIGITS:
        return _known(base.exact ** int(exponent.exact))
    return Bulk(10 ** min(300, abs(math.log10(base.size or 1)) * exponent.size), digits)
