"""Judge an answer: take the reading that fits, test every side of it, and explain a failure."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import sympy
from sympy import Basic, Expr
from sympy.core.function import AppliedUndef

from qsym._algebra.held import Factors, Quotient
from qsym._algebra.letters import Subscripted, pi
from qsym._algebra.parameters import as_expression, exactly
from qsym._base.errors import ParseError, QsymError, unknown_name
from qsym._checking import wording
from qsym._checking.claims import Finding, chain, examine_all, slack
from qsym._checking.comparison import Claim
from qsym._checking.hints import diagnose
from qsym._checking.question import Question
from qsym._checking.series import TooMuchWork
from qsym._checking.verdict import Verdict
from qsym._derivation.steps import say, say_list, sentences
from qsym._parsing.layout import by_cases, unevaluated
from qsym._parsing.parser import read, readings
from qsym._parsing.statements import Reading, Row
from qsym._parsing.vocabulary import key_of
from qsym.symbols import n

Trial = TypeVar("Trial")


def fitting(found: Iterator[Reading], attempt: Callable[[Reading], Trial]) -> Trial:
    """The attempt at the first reading with which it succeeds, or else the one at the likeliest."""
    try:
        likeliest = attempt(next(found))
    except TooMuchWork as error:
        raise ParseError(f"The formula is too large to check: {error}.") from None
    for reading in () if likeliest else found:
        with suppress(QsymError):
            if other := attempt(reading):
                return other
    return likeliest


def judge(question: Question, answer: object) -> Verdict:
    if isinstance(answer, str):
        found = readings(answer, question.vocabulary)
    else:
        sides = answer.args if isinstance(answer, sympy.Eq) else (answer,)
        # A left side in letters that qsym does not know is only a label.
        formulas = [given_formula(question, sides[-1])]
        with suppress(ParseError):
            formulas[:0] = [given_formula(question, side) for side in sides[:-1]]
        found = iter([Reading((Row(tuple(formulas)),))])
    return fitting(found, lambda reading: try_answer(question, reading)).verdict()


def given_formula(question: Question, given: object) -> Expr:
    """Read a formula given as a number or a SymPy expression, matching its symbols by name."""
    try:
        answer = given if isinstance(given, Expr) else as_expression("The answer", given)
    except QsymError:
        raise QsymError(f"The answer must be text, a SymPy expression or a number, not {given!r}.") from None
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
        return Quotient(0, 0)
    return exactly(answer).xreplace(meanings)


@dataclass(frozen=True)
class AnswerTrial:
    """One reading of an answer, tested. It is true if the answer is then correct."""

    question: Question
    reading: Reading
    answer: Expr
    findings: Sequence[Finding]
    """For the answer and then for the text's other claims, up to the first that is false."""
    may_name_itself: bool

    @property
    def _names_itself(self) -> bool:
        outcome, target = self.findings[0].outcome, self.question.target
        named = outcome.circular if isinstance(target, pi) else self.answer.has(target)
        return named and bool(outcome.tested)

    def __bool__(self) -> bool:
        return all(self.findings) and (self.may_name_itself or not self._names_itself)

    def verdict(self) -> Verdict:
        question, last, notes = self.question, self.findings[-1], list(self.reading.remarks)
        shown, example, evidence = (question.target, self.answer), None, None
        hint: str | None = None
        unknowns = question.unknowns(self.answer)
        if difference := last.outcome.difference:
            claim, subject = last.claim, "the answer"
            if claim.right in (row.sides[0] for row in self.reading.rows if row.sides[1:]):
                shown, subject = (claim.right, self.answer), "the left side"
                hint = say(
                    "The formula is right for {}, but {} is not {}.", claim.left, claim.right, claim.left
                )
            elif claim.left != question.target:
                shown, subject = (claim.left, claim.right), "the right side"
            else:
                shown = shown if last is self.findings[0] else (claim.left, claim.right)
                hint = wording.cut_short(last) or diagnose(last.evaluator, claim.right, difference)
            example = wording.counterexample(question, claim, difference, subject)
        elif not self:
            hint = say("That gives {} in terms of itself. Write it with other quantities.", question.target)
        else:
            evidence = wording.evidence(self.findings, question.digits)
            evidence = sentences(
                evidence, say("It still rests on {}.", say_list(unknowns)) if unknowns else ""
            )
            notes = [*wording.caveats(question, self.findings), *self._state_left_out(), *notes]
        return Verdict(
            correct=bool(self),
            hint=hint,
            proved=bool(self) and all(each.proved for each in self.findings),
            finished=bool(self) and not unknowns,
            counterexample=example,
            note=sentences(*notes) if notes else None,
            _layout=self.answer,
            _read_as=say("Read as {}.", unevaluated(sympy.Eq, *shown)),
            _evidence=evidence,
        )

    def _state_left_out(self) -> list[str]:
        first = self.findings[0]
        empty = [values for values in first.outcome.tested if values.get(n) == 0][:1]
        cases = [case.args[1] for case in self.answer.args] if self.answer.is_Piecewise else [sympy.true]
        if any(not any(first.evaluator.holds(case, values) for case in cases) for values in empty):
            return [say("It leaves out {}, which follows from the others.", pi(0))]
        return []


def try_answer(question: Question, reading: Reading, may_name_itself: bool = False) -> AnswerTrial:
    target = question.target
    rows = [_upright(row, target) for row in reading.rows]
    main = [row for row in rows if target in row.sides or len(row.sides) == 1] or rows[-1:]
    cases: list[tuple[Expr, Basic]] = []
    others = []
    for row in main:
        *earlier, last = [each for each in enumerate(row.sides) if each[1] != target] or [(0, target)]
        cases.append((last[1], row.where))
        allowed = slack(row, last[0])
        others += [Claim(target, side, row.where, slack(row, place)) for place, side in earlier]
    if any(where == sympy.true for _, where in cases[:-1]):
        others += [Claim(target, *case) for case in cases[:-1]]
        cases = cases[-1:]
    answer = tested = cases[0][0] if cases[0][1] == sympy.true else by_cases(cases)
    if question.measure == "pi" and answer.is_Piecewise:
        # The probabilities add up to 1, so a range may start at n = 1.
        tested = by_cases([*(case.args for case in answer.args), (pi(0), sympy.Eq(n, 0))])
    others += [claim for row in (*rows, *reading.asides) if row not in main for claim in chain(row)]
    findings = examine_all(question, [Claim(target, tested, slack=allowed), *others])
    return AnswerTrial(question, reading, answer, findings, may_name_itself)


def _upright(row: Row, target: Expr) -> Row:
    """Solve for the measure in an answer that is given as ``W/E[S] = ...`` or ``1/p0 = ...``."""
    label = row.sides[0]
    if (
        row.sides[1:]
        and isinstance(label, Quotient)
        and label.args[0] == target
        and not label.args[1].has(target)
    ):
        return Row(tuple(Factors(label.args[1], side) for side in row.sides[1:]), row.where)
    if row.sides[1:] and row.sides[0] in (Quotient(1, target), target**-1):
        return Row(tuple(Quotient(1, side) for side in row.sides[1:]), row.where)
    return row
