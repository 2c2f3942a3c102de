"""Choose parameter values, and compare an answer with the model's formula at each of them."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr, Rational

from qsym._algebra.sampling import ParameterSpace
from qsym._checking.evaluation import Evaluator, Values, thresholds
from qsym._checking.question import Question
from qsym._checking.series import TooMuchWork, TooSlow
from qsym.symbols import n

WORKING_DIGITS = 55

_SPARE_DIGITS = 25
_MOST_DIGITS = 1500
_ENOUGH_WORK = 150_000
_CHEAP_WORK = 30_000
_FEWEST_POINTS = 10
_LARGEST_THRESHOLD = 300
_NUDGE = 1 + Rational(1, 1024)


@dataclass(frozen=True)
class Difference:
    values: Values
    expected: mpf
    found: mpf
    """NaN if the answer is undefined, infinite if a sum in it diverges."""


@dataclass
class Outcome:
    tested: list[Values] = field(default_factory=list)
    difference: Difference | None = None
    gaps: list[Values] = field(default_factory=list)
    """Where the answer is undefined, though it is right close by."""
    circular: bool = True
    """Whether the answer looked up, at every point, the very probability that was asked for."""


def points(question: Question, marks: Iterable[int] = (), pinned: Values | None = None) -> Iterator[Values]:
    """Valid, stable parameter values. Counts also take the `marks`; `pinned` ties parameters to others."""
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


def _close(expected: mpf, found: mpf, digits: int) -> bool:
    return bool(mpmath.isfinite(expected) and abs(expected - found) <= abs(expected) * mpf(10) ** -digits)


def _precision(digits: int) -> AbstractContextManager[None]:
    return mpmath.workdps(max(WORKING_DIGITS, digits + _SPARE_DIGITS))


def both_values(evaluator: Evaluator, answer: Expr, values: Values, digits: int = 0) -> Difference:
    with _precision(digits):
        expected = evaluator.value(evaluator.question.target, values)
        return Difference(values, expected, evaluator.value(answer, values))


def agrees(evaluator: Evaluator, answer: Expr, values: Values) -> bool:
    """Whether the answer equals the measure at one point, without retrying at a higher precision."""
    both = both_values(evaluator, answer, values)
    return _close(both.expected, both.found, min(20, evaluator.question.digits))


def _difference(evaluator: Evaluator, answer: Expr, values: Values, digits: int) -> Difference | None:
    both = both_values(evaluator, answer, values, digits)
    if _close(both.expected, both.found, digits):
        return None
    with _precision(digits):
        doubtful = evaluator.place(values).lost_digits
    costly = not evaluator.question.open and evaluator.work > _CHEAP_WORK
    if mpmath.isinf(both.found) or (costly and not doubtful):
        return both
    # A right formula may lose digits to cancellation, as L − a does when the queue is almost always empty.
    smallness = int(abs(mpmath.log10(abs(both.expected)))) if both.expected else 0
    both = both_values(evaluator, answer, values, min(_MOST_DIGITS, digits + 90 + 2 * smallness))
    return None if _close(both.expected, both.found, digits) else both


def _is_gap(evaluator: Evaluator, answer: Expr, values: Values) -> bool:
    """Whether the answer is right on both sides of a point where it is undefined, such as ρ = 1."""
    digits = evaluator.question.digits
    rates = [symbol for symbol in values if not symbol.is_integer]
    return any(
        all(
            _difference(evaluator, answer, {**values, rate: values[rate] * nudge}, digits) is None
            for nudge in (_NUDGE, 1 / _NUDGE)
        )
        for rate in rates
    )


def in_range(evaluator: Evaluator, values: Values) -> bool:
    """Whether the model gives the measure a value here. States that never occur do not count."""
    with _precision(0):
        expected = evaluator.value(evaluator.question.target, values)
    return mpmath.isfinite(expected) and (n not in values or expected != 0)


def compare(evaluator: Evaluator, answer: Expr, candidates: Iterable[Values], digits: int) -> Outcome:
    outcome, start = Outcome(), evaluator.work
    for values in candidates:
        settings = sum(each.get(n, 0) == 0 for each in outcome.tested)
        if settings >= _FEWEST_POINTS and evaluator.work - start > _ENOUGH_WORK:
            break
        try:
            if not in_range(evaluator, values):
                continue
        except TooMuchWork:
            continue
        try:
            difference = _difference(evaluator, answer, values, digits)
        except TooSlow:
            # Near full load a right series may be beyond reach, and the other points still count.
            if outcome.tested:
                continue
            raise
        if difference is None:
            outcome.tested.append(values)
            with _precision(digits):
                outcome.circular &= int(values.get(n, 0)) in evaluator.place(values).states_used
        elif mpmath.isnan(difference.found) and _is_gap(evaluator, answer, values):
            outcome.gaps.append(values)
        else:
            outcome.difference = difference
            break
    return outcome
