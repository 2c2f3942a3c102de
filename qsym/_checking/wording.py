"""The sentences of a verdict: the evidence for a true claim, and the counterexample to a false one."""

from collections.abc import Sequence
from fractions import Fraction

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr

from qsym._checking.claims import Finding
from qsym._checking.comparison import WORKING_DIGITS, Claim, Difference
from qsym._checking.evaluation import Values
from qsym._checking.question import Question
from qsym._checking.verdict import Counterexample
from qsym._derivation.steps import say, say_joined

_LARGEST_DENOMINATOR = 1000


def evidence(findings: Sequence[Finding], digits: int) -> str:
    if all(each.proved for each in findings):
        return "Proved equal by algebra."
    if all(each.proved or each.claim.slack for each in findings):
        return "The decimal is correctly rounded."
    count = min(len(each.outcome.tested) for each in findings if not each.proved)
    where = "the model's values" if count == 1 else f"{count} exact points, edges included"
    return f"Tested to {digits} digits at {where}; not proved."


def _equations(values: Values) -> str:
    return say_joined(", ", [sympy.Eq(symbol, value, evaluate=False) for symbol, value in values.items()])


def caveats(question: Question, findings: Sequence[Finding]) -> list[str]:
    """What a true claim's reader should still know."""
    gaps = [values for each in findings for values in each.outcome.gaps]
    notes = [_gap_note(question, gaps)] if gaps else []
    if any(each.unreached for each in findings):
        notes.append("It could not be tested on both sides of every constant in it.")
    return notes


def cut_short(finding: Finding) -> str | None:
    if finding.outcome.beyond is None:
        return None
    template = "It holds at moderate values, but not on both sides of its constant {}."
    return say(template + " Do not cut a sum short, or clip a formula.", finding.outcome.beyond)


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


def counterexample(
    question: Question, claim: Claim, difference: Difference, subject: str | Expr = "the answer"
) -> Counterexample:
    """`subject` is what the sentence calls the right side."""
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
    letters = filter(claim.parts.has, question.letters.values())
    used = {each: question.definition(each).xreplace(values) for each in letters}
    if values and used and all(value.is_Rational and value.q <= 10**6 for value in used.values()):
        place = say("{} (so {})", place, _equations(used))
    failures = {sympy.nan: "is undefined", sympy.oo: "diverges"}
    gives, has = failures.get(wrong) or say("gives {}", wrong), failures.get(right) or say("is {}", right)
    sentence = say("{}, {} {}, but {} {}.", place, subject, gives, claim.left, has)
    by_name = {symbol.name: value for symbol, value in values.items()}
    return Counterexample(by_name, numbers[0], numbers[1], sentence)


def _decimal(value: mpf, digits: int) -> Expr | str:
    # The printer stops at 15 digits, and at exponents that Python's decimals hold.
    plain = digits <= 15 and abs(mpmath.mag(value)) < 10**5
    return sympy.Float(value, digits) if plain else str(mpmath.nstr(value, digits, strip_zeros=False))
