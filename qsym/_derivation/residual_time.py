"""The mean residual service time: what an arrival finds left of the service in progress."""

import sympy
from sympy import Expr

from qsym._algebra.held import Factors, Quotient
from qsym._algebra.letters import named
from qsym._derivation.steps import say
from qsym._derivation.worksheet import Worksheet

RESIDUAL = named("R", "R", positive=True)
_elapsed = sympy.Symbol("u", positive=True)
_length = sympy.Symbol("x", positive=True)

LENGTHS = {_length: [sympy.Rational(1, 2), sympy.Integer(3)]}
"""Add this to each point at which a derivation that uses `write_residual` is verified."""


def moment_symbol(order: int, letter: str = "S", subscript: str = "") -> sympy.Symbol:
    """E[S], E[S²] and so on, or E[S_i²] with a subscript."""
    text, latex = (f"{letter}_{subscript}", f"{letter}_{{{subscript}}}") if subscript else (letter, letter)
    if order > 1:
        text += str(order).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
        latex += f"^{{{order}}}"
    return named(f"E[{text}]", f"E[{latex}]", positive=True)


def write_residual(sheet: Worksheet, streams: list[tuple[Expr, Expr]], *, residual: Expr = RESIDUAL) -> Expr:
    """Write the sawtooth argument in the open topic, define `residual`, and return its formula.

    Each stream is (the rate at which its services start, the second moment of their length).
    """
    sawtooth = sympy.Integral(_length - _elapsed, (_elapsed, 0, _length))
    area = sawtooth.doit()
    sheet.write(
        "Follow the remaining service time through one service.",
        sawtooth,
        area,
        note=say(
            "In a service of length {} it falls from {} to 0, and sweeps out a triangle.", _length, _length
        ),
    )
    averages = [(rate, area.subs(_length**2, second)) for rate, second in streams]
    formula = sympy.Add(*(rate * average for rate, average in averages))
    laid_out = [Quotient(Factors(rate, average.as_numer_denom()[0]), 2) for rate, average in averages]
    sheet.write(
        "Average over time: the services per unit time, times the mean area of one.",
        residual,
        laid_out[0] if len(streams) == 1 else formula,
        note=say("{} is the mean residual service time, counted as 0 when nobody is in service.", residual),
    )
    sheet.define(residual, formula)
    return formula
