"""The points at which an answer is compared with a model's formula."""

from collections.abc import Iterable, Iterator, Mapping

import sympy
from sympy import Expr, Symbol

from qsym._algebra.sampling import ParameterSpace
from qsym._checking.evaluation import Values, thresholds
from qsym._checking.question import Question
from qsym.symbols import n

_LARGEST_THRESHOLD = 300


def points(
    question: Question, marks: Iterable[int] = (), pinned: Mapping[Symbol, Expr] | None = None
) -> Iterator[Values]:
    """Valid and stable values. Counts also visit `marks`; `pinned` gives some parameters in the others."""
    formula = question.formula(question.measure)
    marks = sorted(each for each in {*marks, *thresholds(formula)} if each > 3)
    near = [mark + step for mark in marks[:6] if mark <= _LARGEST_THRESHOLD for step in (0, 1)]
    ratios = [question.shorthands["rho"]] if "rho" in question.shorthands else []
    cases = sympy.ordered(formula.atoms(sympy.Eq, sympy.Ne))
    ratios += [each.lhs / each.rhs for each in cases if each.rhs != 0]
    space = ParameterSpace(
        question.open, question.fixed, question.orderings, question.stability, ratios, question.is_valid
    )
    for values in space.tour(near, pinned or {}):
        yield from _with_states(question, values, marks)


def _with_states(question: Question, values: Values, marks: list[int]) -> Iterator[Values]:
    if question.measure != "pi":
        yield values
        return
    counts = [int(value) for symbol, value in {**question.fixed, **values}.items() if symbol.is_integer]
    near = {edge + step for edge in (1, *counts, *marks[:6]) for step in (-1, 0, 1)}
    states = near | {max(near) + 7} | set(range(0 if question.open else 60))
    for state in sorted(each for each in states if each >= 0):
        yield {**values, n: sympy.Integer(state)}
