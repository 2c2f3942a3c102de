"""Choose parameter values, and compare the two sides of a claim at each of them."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import mpmath
import sympy
from mpmath import mpf
from sympy import Basic, Expr, Rational

from qsym._algebra.sampling import ParameterSpace
from qsym._checking.evaluation import Evaluator, Values, thresholds
from qsym._checking.question import Question
from qsym._checking.series import TooMuchWork, TooSlow, converges_fast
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
class Claim:
    """That two formulas are equal wherever a condition holds. An answer is the right side to its measure."""

    left: Expr
    right: Expr
    where: Basic = sympy.true
    slack: float = 0
    """By how much the right side may be off, if it is a rounded decimal."""
    anywhere: bool = False
    """Whether it is claimed of states that never occur too."""

    @property
    def parts(self) -> sympy.Tuple:
        return sympy.Tuple(self.left, self.right, self.where)


@dataclass(frozen=True)
class Difference:
    values: Values
    expected: mpf
    found: mpf
    """The values of the left and the right side: NaN if undefined, infinite if a sum diverges."""


@dataclass
class Outcome:
    tested: list[Values] = field(default_factory=list)
    difference: Difference | None = None
    gaps: list[Values] = field(default_factory=list)
    """Where the answer is undefined, though it is right close by."""
    beyond: Rational | None = None
    """The constant of the claim beside which the difference was found, if the usual points showed none."""
    circular: bool = True
    """Whether the answer looked up, at every point, the very probability that was asked for."""


def parameter_space(question: Question) -> ParameterSpace:
    ratios = [question.shorthands["rho"]] if "rho" in question.shorthands else []
    cases = sympy.ordered(question.formula(question.measure).atoms(sympy.Eq, sympy.Ne))
    ratios += [each.lhs / each.rhs for each in cases if each.rhs != 0]
    # SymPy cannot decide a condition such as Σ ... < ∞, so the series is looked at instead.
    limits = [each for each in question.stability.atoms(sympy.Lt) if each.rhs is sympy.oo]
    limits = [each for each in limits if isinstance(each.lhs, sympy.Sum)]
    stability = question.stability.xreplace(dict.fromkeys(limits, sympy.true))

    def accepts(values: Values) -> bool:
        point = {**question.fixed, **values}
        return question.is_valid(values) and all(converges_fast(each.lhs, point) for each in limits)

    return ParameterSpace(question.open, question.fixed, question.orderings, stability, ratios, accepts)


def points(
    question: Question, marks: Iterable[int] = (), pinned: Values | None = None, edges: Iterable[Expr] = ()
) -> Iterator[Values]:
    """Valid, stable parameter values. Counts also take the `marks`; `pinned` ties parameters to others."""
    marks = sorted(each for each in {*marks, *thresholds(question.formula(question.measure))} if each > 3)[:6]
    near = [mark + step for mark in marks if mark <= _LARGEST_THRESHOLD for step in (0, 1)]
    edges = [*edges, *map(sympy.Integer, marks)]
    for values in parameter_space(question).tour(near, pinned or {}):
        yield from with_states(question, values, edges)


def with_states(question: Question, values: Values, edges: Iterable[Expr]) -> Iterator[Values]:
    """The point in each state that lies beside a count of the model or one of the `edges`."""
    if question.measure != "pi":
        yield values
        return
    point = {**question.fixed, **values}
    counts = [value for symbol, value in point.items() if symbol.is_integer]
    places = (each.xreplace(point) for each in (sympy.S.One, *counts, *edges))
    near = {int(place) + step for place in places if place.is_Rational for step in (-1, 0, 1)}
    states = near | {max(near) + 7} | set(range(0 if question.open else 60))
    for state in sorted(each for each in states if each >= 0):
        yield {**values, n: sympy.Integer(state)}


def _close(expected: mpf, found: mpf, digits: int) -> bool:
    return bool(mpmath.isfinite(expected) and abs(expected - found) <= abs(expected) * mpf(10) ** -digits)


def _precision(digits: int) -> AbstractContextManager[None]:
    return mpmath.workdps(max(WORKING_DIGITS, digits + _SPARE_DIGITS))


def sides(evaluator: Evaluator, claim: Claim, values: Values, digits: int) -> Difference:
    with _precision(digits):
        return Difference(values, evaluator.value(claim.left, values), evaluator.value(claim.right, values))


def both_values(evaluator: Evaluator, answer: Expr, values: Values) -> Difference:
    return sides(evaluator, Claim(evaluator.question.target, answer), values, 0)


def agrees(evaluator: Evaluator, answer: Expr, values: Values) -> bool:
    """Whether the answer equals the measure at one point, without retrying at a higher precision."""
    both = both_values(evaluator, answer, values)
    return _close(both.expected, both.found, min(20, evaluator.question.digits))


def _difference(evaluator: Evaluator, claim: Claim, values: Values, digits: int) -> Difference | None:
    both = sides(evaluator, claim, values, digits)
    if _close(both.expected, both.found, digits) or abs(both.expected - both.found) <= claim.slack:
        return None
    with _precision(digits):
        doubtful = evaluator.place(values).lost_digits
    costly = not evaluator.question.open and evaluator.work > _CHEAP_WORK
    if mpmath.isinf(both.found) or mpmath.isinf(both.expected) or (costly and not doubtful):
        return both
    # A right formula may lose digits to cancellation, as L − a does when the queue is almost always empty.
    smallness = int(abs(mpmath.log10(abs(both.expected)))) if mpmath.isnormal(both.expected) else 0
    both = sides(evaluator, claim, values, min(_MOST_DIGITS, digits + 90 + 2 * smallness))
    return None if _close(both.expected, both.found, digits) else both


def _is_gap(evaluator: Evaluator, claim: Claim, values: Values) -> bool:
    """Whether the claim is right on both sides of a point where it is undefined, such as ρ = 1."""
    digits = evaluator.question.digits
    rates = [symbol for symbol in values if not symbol.is_integer]
    return any(
        all(
            _difference(evaluator, claim, {**values, rate: values[rate] * nudge}, digits) is None
            for nudge in (_NUDGE, 1 / _NUDGE)
        )
        for rate in rates
    )


def in_range(evaluator: Evaluator, values: Values) -> bool:
    """Whether the model gives the measure a value here. States that never occur do not count."""
    with _precision(0):
        expected = evaluator.value(evaluator.question.target, values)
    return mpmath.isfinite(expected) and (n not in values or expected != 0)


def compare(evaluator: Evaluator, claim: Claim, candidates: Iterable[Values], digits: int) -> Outcome:
    outcome, start = Outcome(), evaluator.work
    settings: set[frozenset[tuple[Basic, Expr]]] = set()
    for values in candidates:
        setting = frozenset(item for item in values.items() if item[0] != n)
        if (
            setting not in settings
            and len(settings) >= _FEWEST_POINTS
            and evaluator.work - start > _ENOUGH_WORK
        ):
            break
        try:
            with _precision(0):
                claimed = evaluator.holds(claim.where, values)
            if not (claimed and (claim.anywhere or in_range(evaluator, values))):
                continue
        except TooMuchWork:
            continue
        try:
            difference = _difference(evaluator, claim, values, digits)
        except TooSlow:
            # Near full load a right series may be beyond reach, and the other points still count.
            if outcome.tested:
                continue
            raise
        if difference is None:
            outcome.tested.append(values)
            settings.add(setting)
            with _precision(digits):
                outcome.circular &= int(values.get(n, 0)) in evaluator.place(values).states_used
        elif mpmath.isnan(difference.found - difference.expected) and _is_gap(evaluator, claim, values):
            outcome.gaps.append(values)
        else:
            outcome.difference = difference
            break
    return outcome
