"""Judge an equation among a model's probabilities, measures and parameters, over its range of states."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby, islice, product

import sympy
from sympy import Basic

from qsym._algebra.letters import pi
from qsym._base.errors import ParseError, QsymError
from qsym._checking import wording
from qsym._checking.claims import Finding, chain, examine_all
from qsym._checking.comparison import Claim, Difference, compare, points
from qsym._checking.evaluation import Evaluator
from qsym._checking.flows import wrong_flow
from qsym._checking.hints import diagnose
from qsym._checking.judge import fitting, given_formula
from qsym._checking.question import Question
from qsym._checking.verdict import Verdict
from qsym._derivation.steps import say, say_joined, sentences
from qsym._parsing.layout import is_free, joined, unevaluated
from qsym._parsing.parser import readings
from qsym._parsing.statements import Reading, Row
from qsym._parsing.vocabulary import Vocabulary
from qsym.symbols import n

_SAMPLE = 8
_SAMPLE_OF_STATES = 70


def judge_equation(question: Question, equation: object) -> Verdict:
    vocabulary = replace(equation_vocabulary(question), target=None)
    if isinstance(equation, str):
        found = readings(equation, vocabulary, any_label=False)
    elif isinstance(equation, sympy.Eq):
        found = iter([given_equation(question, equation)])
    else:
        raise QsymError(f"The equation must be text or a SymPy Eq, not {equation!r}.")
    return fitting(found, lambda reading: try_equation(question, reading)).verdict()


def equation_vocabulary(question: Question) -> Vocabulary:
    """The names of an answer, and the state n if the model has a formula for its probability."""
    vocabulary = question.about_states("pi" in question.measures).vocabulary
    if "pi" not in question.measures:
        reason = f"{question.model} has no formula for the probability of state n."
        if states := [name for name in question.measures if name.startswith("pi(")]:
            reason = f"name one of the chain's own states, as in {states[-1]}."
        vocabulary = replace(vocabulary, refused={**vocabulary.refused, "n": reason, "pi": reason})
    return replace(vocabulary, target=question.target)


def given_equation(question: Question, equation: sympy.Eq) -> Reading:
    asked = question.about_states("pi" in question.measures)
    return Reading((Row(tuple(given_formula(asked, side) for side in equation.args)),))


@dataclass(frozen=True)
class EquationTrial:
    """One reading of an equation, tested. It is true if the equation then is."""

    question: Question
    reading: Reading
    findings: Sequence[Finding]

    def __bool__(self) -> bool:
        return all(self.findings)

    def verdict(self) -> Verdict:
        question, last, rows = self.question, self.findings[-1], self.reading.rows
        notes, hint, example = list(self.reading.remarks), None, None
        if difference := last.outcome.difference:
            example = wording.counterexample(question, last.claim, difference, "the right side")
            hint = wording.cut_short(last) or _hint(last, difference)
        else:
            notes = [*wording.caveats(question, self.findings), *notes]
        links = [unevaluated(sympy.Eq, each.left, each.right) for row in rows for each in chain(row)]
        return Verdict(
            correct=bool(self),
            hint=hint,
            proved=all(each.proved for each in self.findings),
            finished=bool(self) and self._gives_a_measure(rows[-1]),
            counterexample=example,
            note=sentences(*notes) if notes else None,
            _layout=joined(sympy.And, links),
            _read_as=say("Read as {}.", say_joined("; ", [_shown(row) for row in rows])),
            _evidence=wording.evidence(self.findings, question.digits) if self else None,
        )

    def _gives_a_measure(self, row: Row) -> bool:
        names = any(side in self.question.symbols.values() or isinstance(side, pi) for side in row.sides)
        return names and not all(map(self.question.unknowns, row.sides))


def _shown(row: Row) -> str:
    equation = say_joined(" = ", [side for side, _ in groupby(row.sides)])
    if row.where != sympy.true:
        return say("{} for {}", equation, row.where)
    every = any(is_free(n, side) and not side.is_Piecewise for side in row.sides[-1:])
    return say("{} for every state {}", equation, n) if every else equation


def try_equation(question: Question, reading: Reading) -> EquationTrial:
    if any(len(row.sides) < 2 for row in reading.rows):
        raise ParseError("An equation needs two sides and an equals sign, as in lam pi_0 = mu pi_1.")
    claims = [_within_cases(claim) for row in (*reading.rows, *reading.asides) for claim in chain(row)]
    return EquationTrial(question, reading, examine_all(question, claims))


def _within_cases(claim: Claim) -> Claim:
    """A side that is given by cases is claimed only where one of them applies."""
    ranges = [claim.where] if claim.where != sympy.true else []
    for side in (each for each in (claim.left, claim.right) if each.is_Piecewise):
        conditions = [case.args[1] for case in side.args]
        ranges += [] if sympy.true in conditions else [joined(sympy.Or, conditions)]
    return replace(claim, where=joined(sympy.And, ranges or [sympy.true]))


def _hint(finding: Finding, difference: Difference) -> str | None:
    claim, question = finding.claim, finding.evaluator.question
    parts = [question.wrong_flow(claim.left, claim.right)]
    for test in (_wrong_label, _true_range):
        # A hint is a courtesy: one that takes too much work is left out.
        with suppress(QsymError):
            parts.append(test(Evaluator(question), claim))
    with suppress(QsymError):
        parts.append(wrong_flow(Evaluator(question), claim, difference.values))
    found = [each for each in parts if each]
    measure = next((name for name, symbol in question.symbols.items() if symbol == claim.left), None)
    if found or measure is None or claim.where != sympy.true or (measure == "pi") != (n in difference.values):
        return sentences(*found) if found else None
    return diagnose(Evaluator(replace(question, measure=measure)), claim.right, difference)


def _wrong_label(evaluator: Evaluator, claim: Claim) -> str | None:
    """Recognise a right formula that has been given the name of another measure."""
    question = evaluator.question
    measures = [symbol for name, symbol in question.symbols.items() if name != "pi"]
    for label, formula in ((claim.left, claim.right), (claim.right, claim.left)):
        if label in measures and formula.free_symbols and question.measure != "pi":
            sample = list(islice(points(question), _SAMPLE))
            for other in (each for each in measures if not formula.has(each)):
                outcome = compare(evaluator, Claim(other, formula, claim.where), sample, question.digits)
                if outcome.tested and not outcome.difference:
                    return say("The label is wrong: that formula is {}, not {}.", other, label)
    return None


def _ranges(question: Question) -> Iterator[Basic]:
    """The ranges of states over which a line of a derivation usually holds."""
    sizes = [question.parameter(name) or question.shorthands.get(name) for name in ("c", "K", "N")]
    servers, *ends = sizes
    lows, highs = [sympy.S.One], [(sympy.Lt, end) for end in ends if end is not None]
    if servers is not None:
        lows, highs = [*lows, servers, servers + 1], [*highs, (sympy.Lt, servers), (sympy.Le, servers)]
    yield from (unevaluated(sympy.Ge, n, low) for low in lows)
    yield from (unevaluated(kind, n, high) for kind, high in highs)
    for low, (kind, high) in product(lows, highs):
        if low != high:
            yield unevaluated(sympy.And, unevaluated(sympy.Le, low, n), unevaluated(kind, n, high))


def _true_range(evaluator: Evaluator, claim: Claim) -> str | None:
    """Recognise a line that is true of some states, and whose range was dropped or is too wide."""
    question = evaluator.question
    if question.measure != "pi":
        return None
    holds, fails = [], []
    for values in islice(points(question), _SAMPLE_OF_STATES):
        outcome = compare(evaluator, replace(claim, where=sympy.true), [values], question.digits)
        holds += outcome.tested
        fails += [values] if outcome.difference else []
    sound = [each for each in _ranges(question) if not any(evaluator.holds(each, at) for at in fails)]
    claimed = [at for at in holds if at[n] > 0 and evaluator.holds(claim.where, at)]
    covered = {each: sum(evaluator.holds(each, at) for at in claimed) for each in sound}
    widest = max(covered, key=covered.__getitem__, default=None)
    if not fails or widest is None or not covered[widest]:
        return None
    if claim.where == sympy.true:
        return say("It is true only for {}, so it needs that range.", widest)
    return say("Its range is too wide: it is true for {}.", widest)
