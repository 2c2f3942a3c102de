"""The last step of a derivation whose parameters have values."""

from collections.abc import Iterable, Mapping

import sympy
from sympy import Expr, Symbol

from qsym._algebra.parameters import as_typed, exactly
from qsym._derivation.steps import Step, say, say_list, step

_SHOWN_DIGITS = 6
_LONGEST_FRACTION = 10**7


def has_long_fraction(value: Expr) -> bool:
    return any(max(abs(each.p), each.q) > _LONGEST_FRACTION for each in value.atoms(sympy.Rational))


def readable(value: Expr) -> Expr:
    """Keep a short fraction or decimal, and round any other number to six digits, which prints with ≈."""
    if value.free_symbols or value.is_infinite or (value.is_Rational and max(abs(value.p), value.q) < 10**5):
        return value
    short = sympy.Float(value.evalf(_SHOWN_DIGITS + 5), _SHOWN_DIGITS)
    decimal = sympy.Float(f"{short:.{_SHOWN_DIGITS}g}", 15)
    return decimal if abs(decimal - value) <= 1e-15 * abs(value) and float(decimal) else short


def number_steps(given: Mapping[Symbol, Expr], results: Iterable[tuple[Expr, Expr]]) -> tuple[Step, ...]:
    """One step `quantity = value` for each result, valid at the `given` values of the parameters."""
    values = [sympy.Eq(symbol, as_typed(value), evaluate=False) for symbol, value in given.items()]
    reason = say("Put in {}.", say_list(values)) if values else "In numbers."
    where = sympy.And(*(sympy.Eq(symbol, exactly(value), evaluate=False) for symbol, value in given.items()))
    return tuple(
        step(sympy.Eq(quantity, readable(value), evaluate=False), reason, where=where, topic="numbers")
        for quantity, value in results
    )
