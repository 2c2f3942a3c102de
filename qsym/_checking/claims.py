"""Decide one claim: test it at the sampler's points and on both sides of its constants, and try a proof."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import mpmath
import sympy
from sympy import Basic, Expr, Rational

from qsym._algebra.held import Terms
from qsym._algebra.letters import Subscripted
from qsym._base.errors import QsymError
from qsym._checking.comparison import Claim, Outcome, compare, parameter_space, points, sides, with_states
from qsym._checking.evaluation import SWITCHES, Evaluator, thresholds
from qsym._checking.proof import identical
from qsym._checking.question import Question
from qsym._checking.series import TooMuchWork
from qsym._derivation.steps import say
from qsym._parsing.layout import is_costly, is_free, negative, worked_out
from qsym._parsing.statements import Row
from qsym.symbols import n

_CLOSER_LOOK = 1000
_LONG_CONSTANT = 12
"""In digits."""
_MOST_CONSTANTS = 6
_MODEST = 20
"""The usual points lie on both sides of any constant within this factor of 1."""
_FEWEST_FIGURES = 3


@dataclass(frozen=True)
class Finding:
    """What came of testing a claim. It is true if the claim is."""

    claim: Claim
    evaluator: Evaluator
    outcome: Outcome
    proved: bool
    unreached: bool
    """Whether the far side of some constant was too much work."""

    def __bool__(self) -> bool:
        return self.outcome.difference is None


def slack(row: Row, place: int) -> float:
    """Half a unit in the last place of a decimal after ≈. Alone, it needs three figures to count."""
    if place not in row.rounding:
        return 0
    _, digits, exponent = row.rounding[place].as_tuple()
    enough = len(digits) >= _FEWEST_FIGURES or len(row.sides) > 2
    return 0.5 * 10.0 ** int(exponent) * (1 + 1e-9) if enough else 0


def chain(row: Row) -> Iterator[Claim]:
    """The claims that each side of a row equals the one before it."""
    for place in range(1, len(row.sides)):
        yield Claim(row.sides[place - 1], row.sides[place], row.where, slack(row, place))


def examine_all(question: Question, claims: Iterable[Claim]) -> list[Finding]:
    """The findings up to the first false claim. One that holds the state n is tested in every state."""
    evaluators: dict[bool, Evaluator] = {}
    findings = []
    for claim in claims:
        by_state = is_free(n, claim.parts)
        if by_state not in evaluators:
            evaluators[by_state] = Evaluator(question.about_states(by_state))
        evaluators[by_state].renew()
        findings.append(_examine(evaluators[by_state], claim))
        if not findings[-1]:
            break
    return findings


def _examine(evaluator: Evaluator, claim: Claim) -> Finding:
    question, tested = evaluator.question, _without_zero(claim)
    candidates = points(question, thresholds(claim.parts), edges=_edges(claim))
    outcome = compare(evaluator, tested, candidates, question.digits)
    if not (outcome.tested or outcome.difference or claim.anywhere) and is_free(n, claim.where):
        # A range such as n > K speaks only of states that never occur.
        return _examine(evaluator, replace(claim, anywhere=True))
    exact = not (outcome.difference or question.rounded or claim.slack)
    proof = identical(question, claim.left, claim.right) if exact else None
    digits = _CLOSER_LOOK if proof is False and claim.where == sympy.true else _digits_needed(claim)
    if exact and not proof and digits:
        # The algebra, or a long constant, may hold a difference that 30 digits do not show.
        with suppress(TooMuchWork):
            outcome.difference = compare(evaluator, tested, outcome.tested[:3], digits).difference
    unreached = False
    if not (outcome.difference or proof) and question.open:
        unreached = _around_constants(question, tested, outcome)
    if not (outcome.difference or outcome.tested or proof):
        if claim.where != sympy.true:
            raise QsymError(say("No state or values of {} were found with {}.", question.model, claim.where))
        raise QsymError(f"No values were found at which {question.model} can test this: fix some with subs.")
    if outcome.difference and tested != claim:
        outcome.difference = sides(evaluator, claim, outcome.difference.values, question.digits)
    return Finding(claim, evaluator, outcome, bool(proof) and not outcome.difference, unreached)


def _without_zero(claim: Claim) -> Claim:
    """Rearrange x − y = 0 as x = y, since no number of digits is close to 0."""
    for zero, other in ((claim.left, claim.right), (claim.right, claim.left)):
        if zero == 0 and isinstance(other, Terms):
            return replace(claim, left=other.args[0], right=negative(Terms(*other.args[1:])))
    return claim


def _edges(claim: Claim) -> list[Expr]:
    """The bounds with which the state is compared."""
    switches = [each for each in sympy.ordered(claim.parts.atoms(*SWITCHES)) if n in each.args]
    bounds = (side for each in switches for side in each.args if not is_costly(side))
    small = (side for side in bounds if not side.has(n, sympy.Pow, sympy.Function) or not side.free_symbols)
    return [worked_out(side) for side in small][:_MOST_CONSTANTS]


def _constants(node: Basic) -> Iterator[Rational]:
    """The size of each largest part that is a number, as a fraction."""
    if (
        isinstance(node, Expr)
        and not node.free_symbols
        and not node.has(Subscripted, sympy.Sum, sympy.Product)
    ):
        value = worked_out(node)
        value = value if value.is_Rational else value.evalf(6)
        if (value.is_Rational or value.is_Float) and value != 0:
            yield abs(Rational(value))
    else:
        for part in node.args:
            yield from _constants(part)


def _digits_needed(claim: Claim) -> int:
    bits = max((max(each.p, each.q).bit_length() for each in _constants(claim.parts)), default=0)
    length = int(bits * 0.302)
    return min(_CLOSER_LOOK, 40 + length) if length > _LONG_CONSTANT else 0


def _around_constants(question: Question, claim: Claim, outcome: Outcome) -> bool:
    """Go on testing where a case may switch or a sum be cut short. True if that was too much work."""
    places = [
        *claim.parts.atoms(*SWITCHES),
        *(x.args[1] for x in claim.parts.atoms(sympy.Sum, sympy.Product)),
    ]
    constants = set()
    for place in places:
        # The usual points already lie on both sides of a small count.
        counts_only = all(symbol.is_integer for symbol in place.free_symbols) and not place.has(Subscripted)
        constants |= {each for each in _constants(place) if each != 1 and not (counts_only and each <= 3)}
    space, unreached = parameter_space(question), False
    for constant in sorted(constants, key=lambda each: -max(each, 1 / each))[:_MOST_CONSTANTS]:
        evaluator = Evaluator(question)
        for values in space.around(constant):
            with suppress(TooMuchWork):
                found = compare(
                    evaluator, claim, with_states(question, values, _edges(claim)), question.digits
                )
                # So far out, a series that converges may only seem not to.
                if found.difference and not mpmath.isinf(found.difference.found - found.difference.expected):
                    outcome.difference, outcome.beyond = found.difference, constant
                    return False
                outcome.tested += found.tested
        unreached |= evaluator.work > evaluator.limit and not 1 / _MODEST < constant < _MODEST
    return unreached
