"""Test each line of a derivation at points where every quantity in it is known independently."""

from collections.abc import Iterator, Sequence
from itertools import product

import sympy
from mpmath import nstr
from sympy import Symbol

from qsym._algebra.letters import Listed, Named
from qsym._algebra.precise import Point, Scope, agree, as_mpf, value_at
from qsym._base.errors import VerificationError
from qsym._derivation.printing import to_text
from qsym._derivation.steps import Step

WORKING_DIGITS = 40
AGREED_DIGITS = 20
ROUGH_DIGITS = 8


class RoughPoint(Scope):
    """A point known only to double precision, which is used only for a derivation's final numbers."""


def check_line(line: Step, label: str, points: Sequence[Point]) -> int:
    """Test a line and return the number of tests. Raises if one fails, or if no point can test it."""
    relation = line.equation
    # A rounded number claims only the digits that it shows.
    shown = (sympy.core.evalf.prec_to_dps(each._prec) - 1 for each in relation.atoms(sympy.Float))
    digits = min([AGREED_DIGITS, *shown])
    tests = 0
    usable = [point for point in points if line.topic == "numbers" or not isinstance(point, RoughPoint)]
    if any(isinstance(point, RoughPoint) for point in usable):
        digits = min(digits, ROUGH_DIGITS)
    for point in (instance for each in usable for instance in _instances(line, each)):
        try:
            if not value_at(line.where, point):
                continue
            left, right = value_at(relation.lhs, point), value_at(relation.rhs, point)
            is_equation = isinstance(relation, sympy.Eq)
            holds = agree(left, right, digits) if is_equation else value_at(relation, point)
            finding = f"the left side is {nstr(left, 12)} and the right side is {nstr(right, 12)}"
        except ZeroDivisionError:
            holds, finding = False, "it divides by zero"
        if not holds:
            raise VerificationError(
                f"{label} is wrong: {to_text(relation)}. At {_place(line, point)}, {finding}."
            )
        tests += 1
    if not tests:
        raise VerificationError(
            f"{label} could not be tested, since no known case covers it: {to_text(relation)}."
        )
    return tests


def _instances(line: Step, point: Point) -> Iterator[Point]:
    """Expand each list of values in a point, such as states or times, into one point per combination."""
    both = sympy.Tuple(line.equation, line.where)
    unknown_functions = {each.func for each in both.atoms(sympy.Function) if not _is_built_in(each.func)}
    if not both.free_symbols | unknown_functions <= point.keys():
        return
    fixed = {key: value for key, value in point.items() if not isinstance(value, list)}
    lists = {key: value for key, value in point.items() if isinstance(value, list)}
    running = [symbol for symbol in both.free_symbols if symbol in lists]
    for values in product(*(lists[symbol] for symbol in running)):
        yield fixed | dict(zip(running, values, strict=True))


def _is_built_in(function: type) -> bool:
    return function is Listed or (function.__module__ or "").startswith("sympy.")


def _place(line: Step, point: Point) -> str:
    own = line.equation.free_symbols
    inputs = [key for key in point if isinstance(key, Symbol) and (key in own or not isinstance(key, Named))]
    return ", ".join(f"{to_text(key)} = {nstr(as_mpf(point[key]), 6).removesuffix('.0')}" for key in inputs)
