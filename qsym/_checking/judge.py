"""Judge an answer: read it, test it, try to prove it, and explain a failure."""

from collections.abc import Iterable
from fractions import Fraction

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr
from sympy.core.function import AppliedUndef

from qsym._algebra.held import Quotient
from qsym._algebra.letters import Subscripted, pi
from qsym._algebra.parameters import as_expression, exactly
from qsym._base.errors import ParseError, QsymError, unknown_name
from qsym._checking.comparison import WORKING_DIGITS, Difference, Outcome, compare, points
from qsym._checking.evaluation import Evaluator, Values, thresholds
from qsym._checking.hints import diagnose
from qsym._checking.proof import identical
from qsym._checking.question import Question
from qsym._checking.series import TooMuchWork
from qsym._checking.verdict import Counterexample, StepsVerdict, Verdict
from qsym._derivation.steps import prose_parts, say, say_joined, sentences
from qsym._parsing.building import unevaluated
from qsym._parsing.parser import Reading, read
from qsym._parsing.vocabulary import key_of

_CLOSER_LOOK = 1000
_LARGEST_DENOMINATOR = 1000


def judge(question: Question, answer: object, *, may_name_itself: bool = False) -> Verdict:
    reading = read(answer, question.vocabulary) if isinstance(answer, str) else _given(question, answer)
    sides = list(zip(reading.sides, reading.contrary or [None] * len(reading.sides), strict=True))
    if len(sides) > 1 and sides[0][0] in (Quotient(1, question.target), question.target**-1):
        sides = [(Quotient(1, side), other and Quotient(1, other)) for side, other in sides[1:]]
    evaluator = Evaluator(question)
    try:
        for place, (side, other) in enumerate(sides, 1):
            contrary = None if other == side else other
            verdict = _verdict(evaluator, side, contrary, may_name_itself or place < len(sides))
            if not verdict:
                break
    except TooMuchWork as error:
        raise ParseError(f"The formula is too large to check: {error}.") from None
    return verdict


def judge_steps(question: Question, lines: Iterable[object]) -> StepsVerdict:
    if isinstance(lines, str):
        lines = [line for line in lines.splitlines() if line.strip()]
    if not isinstance(lines, Iterable):
        raise QsymError(f"The steps must be a list of formulas, not {lines!r}.")
    verdicts = []
    for number, line in enumerate(lines, 1):
        try:
            verdicts.append(judge(question, line, may_name_itself=True))
        except ParseError as error:
            raise ParseError(f"Line {number}. {error}") from None
    if not verdicts:
        raise QsymError("There are no steps to check: pass a list of formulas.")
    return StepsVerdict(tuple(verdicts))


def _given(question: Question, given: object) -> Reading:
    """Read an answer given as a number or a SymPy expression, matching its symbols by name."""
    answer: Expr = given.rhs if isinstance(given, sympy.Eq) else given
    try:
        answer = answer if isinstance(answer, Expr) else as_expression("The answer", answer)
    except QsymError:
        raise QsymError(f"The answer must be text, a SymPy expression or a number, not {answer!r}.") from None
    vocabulary, meanings = question.vocabulary, {}
    for symbol in answer.free_symbols:
        try:
            known = vocabulary.by_key.get(key_of(symbol.name))
            meanings[symbol] = known or read(symbol.name, vocabulary).sides[0]
            if not known and not isinstance(meanings[symbol], Subscripted):
                raise ParseError("A symbol's name is not a formula.")
        except ParseError:
            raise ParseError(unknown_name("name", symbol.name, vocabulary.offered)) from None
    for call in answer.atoms(AppliedUndef, Subscripted) - {question.symbols.get("p0")}:
        sequence = vocabulary.sequences.get(call.name) if isinstance(call, AppliedUndef) else type(call)
        if sequence not in vocabulary.sequences.values() or len(call.args) != 1:
            raise ParseError(f"Unknown function {call.func} in the answer.")
        answer = answer.replace(call.func, sequence)
    if answer.has(sympy.nan, sympy.zoo):
        return Reading((Quotient(0, 0),))
    return Reading((exactly(answer).xreplace(meanings),))


def _verdict(evaluator: Evaluator, answer: Expr, contrary: Expr | None, may_name_itself: bool) -> Verdict:
    question = evaluator.question
    outcome = compare(evaluator, answer, points(question, thresholds(answer)), question.digits)
    proof = None if outcome.difference or question.rounded else identical(question, answer)
    if proof is False:
        # The algebra sees a difference that 30 digits do not.
        outcome.difference = compare(evaluator, answer, outcome.tested[:3], _CLOSER_LOOK).difference
    if not (outcome.difference or outcome.tested or proof):
        raise QsymError(
            f"No values were found at which {question.model} can test this answer: fix some with subs."
        )
    names_itself = outcome.circular if isinstance(question.target, pi) else answer.has(question.target)
    hint = counterexample = None
    if outcome.difference:
        counterexample = _counterexample(question, answer, outcome.difference)
        hint = diagnose(evaluator, answer, contrary, outcome.difference)
    elif names_itself and outcome.tested and not may_name_itself:
        hint = say("That gives {} in terms of itself. Write it with other quantities.", question.target)
    correct = not (counterexample or hint)
    notes = [_gap_note(question, outcome.gaps)] if correct and outcome.gaps else []
    if contrary is not None and contrary not in prose_parts(hint or ""):
        notes.append(say("A product after / can be read in two ways; the other is {}.", contrary))
    note = sentences(*notes) if notes else None
    read_as = say("Read as {}.", unevaluated(sympy.Eq, question.target, answer))
    evidence = _evidence(outcome, bool(proof), question.digits) if correct else None
    return Verdict(correct, hint, correct and bool(proof), counterexample, note, answer, read_as, evidence)


def _evidence(outcome: Outcome, proved: bool, digits: int) -> str:
    if proved:
        return "Proved equal by algebra."
    count = len(outcome.tested)
    where = "the model's values" if count == 1 else f"{count} exact points, edges included"
    return f"Tested to {digits} digits at {where}; not proved."


def _equations(values: Values) -> str:
    return say_joined(", ", [sympy.Eq(symbol, value, evaluate=False) for symbol, value in values.items()])


def _gap_note(question: Question, gaps: list[Values]) -> str:
    rho = question.shorthands.get("rho")
    critical = rho is not None and all(rho.xreplace(values) == 1 for values in gaps)
    place = _equations({question.letters["rho"]: sympy.S.One} if critical else gaps[0])
    return say("The formula is undefined at {}, which needs a case of its own.", place)


def _number(value: mpf, digits: int) -> Expr:
    """A short fraction if the value is one, and a decimal otherwise."""
    if not mpmath.isfinite(value):
        return sympy.nan if mpmath.isnan(value) else sympy.oo
    with mpmath.workdps(digits + WORKING_DIGITS):
        if not value or 1e-9 < abs(value) < 1e9:
            near = Fraction(float(value)).limit_denominator(_LARGEST_DENOMINATOR)
            allowed = abs(value) * mpf(10) ** -(digits + 15)
            if abs(value * near.denominator - near.numerator) <= allowed:
                return sympy.Rational(near)
        return sympy.Float(+value, digits)


def _counterexample(question: Question, answer: Expr, difference: Difference) -> Counterexample:
    expected, found = difference.expected, difference.found
    gap = abs(expected - found)
    shared = int(-mpmath.log10(gap / abs(expected))) if expected and mpmath.isfinite(gap) else 0
    numbers = [_number(each, max(15, shared + 3)) for each in (expected, found)]
    order = [domain.symbol for domain in question.domains]
    values = dict(sorted(difference.values.items(), key=lambda item: [*order, item[0]].index(item[0])))
    right, wrong = (
        number
        if not number.is_finite or (values and number.is_Rational)
        else _decimal(each, max(5, shared + 3))
        for number, each in zip(numbers, (expected, found), strict=True)
    )
    place = say("At {}", _equations(values)) if values else "At the model's values"
    letters = filter(answer.has, question.letters.values())
    used = {each: question.definition(each).xreplace(values) for each in letters}
    if values and used and all(value.is_Rational and value.q <= 10**6 for value in used.values()):
        place = say("{} (so {})", place, _equations(used))
    fails = {sympy.nan: "is undefined", sympy.oo: "diverges"}.get(wrong) or say("gives {}", wrong)
    sentence = say("{}, the answer {}, but {} is {}.", place, fails, question.target, right)
    by_name = {symbol.name: value for symbol, value in values.items()}
    return Counterexample(by_name, numbers[0], numbers[1], sentence)


def _decimal(value: mpf, digits: int) -> Expr | str:
    # The printer stops at 15 digits, and at exponents that Python's decimals hold.
    plain = digits <= 15 and abs(mpmath.mag(value)) < 10**5
    return sympy.Float(value, digits) if plain else str(mpmath.nstr(value, digits, strip_zeros=False))
