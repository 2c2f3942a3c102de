"""Turn a measure of a model into the question against which the checker judges an answer."""

from dataclasses import replace
from functools import cache

import sympy
from sympy import Basic, Expr
from sympy.core.function import AppliedUndef

from qsym._algebra.domains import Domain
from qsym._algebra.letters import Named
from qsym._algebra.parameters import exactly, in_symbols
from qsym._base.errors import QsymError
from qsym._checking.judge import judge
from qsym._checking.question import Question
from qsym._checking.verdict import Verdict
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.printing.lettering import printed_in
from qsym._model.definition import Definition
from qsym._model.solution import Solution
from qsym.symbols import n

_NEARLY_ONE = sympy.Rational(99, 100)


def check(solution: Solution, measure: str, answer: object) -> Verdict:
    question = ask(solution, measure)
    # The model's own formula is right, though floats among its values have rounded it.
    own = isinstance(answer, Expr) and answer.has(sympy.Float) and answer == solution.result(measure)
    return judge(question, question.formula(measure) if own else answer)


def ask(solution: Solution, measure: str) -> Question:
    solution.require_checkable(measure)
    return _exact_question(solution.in_fractions, measure)


def _exact_question(solution: Solution, measure: str) -> Question:
    definition, formula = solution.definition, cache(solution.unrounded)

    def ours(expression: Basic) -> Basic:
        # A function of the model's own, such as a root that has no closed form, knows its value.
        values = {call: call.evalf() for call in expression.atoms(AppliedUndef)}
        return in_symbols(exactly(expression.xreplace(values)), definition.symbols)

    letters = solution.shorthands()
    unknowns = [each for each in letters.values() if isinstance(each, Named)]
    asked, first = formula(measure), formula(next(iter(definition.measures)))
    if first.is_Float and first.is_zero:
        raise QsymError(
            f"{definition.name} is too large to check at these values; leave a rate without a number."
        )
    question = Question(
        model=definition.name,
        measure=measure,
        measures=solution.checkable,
        notation={name: solution.symbol(name) for name in solution.checkable if name != "pi"},
        formula=cache(lambda name: ours(formula(name))),
        domains=(*definition.domains.values(), *map(Domain, unknowns)),
        fixed=definition.exact_values,
        orderings=(
            *solution.test_bounds(),
            *(each[:2] for each in definition.orderings),
            *((each, _NEARLY_ONE) for each in unknowns),
        ),
        stability=ours(solution.stability),
        shorthands={},
        is_valid=lambda values: definition.accepts({key: values[key] for key in values.keys() - unknowns}),
        reopened=lambda: _exact_question(solution.of(definition.with_values({})), measure),
        sequences={sequence: ours(term) for sequence, term in solution.sequences().items()},
        wrong_flow=solution.wrong_flow,
        rounded=any(each.has(sympy.Float, AppliedUndef) for each in (*letters.values(), asked, first)),
    )
    # As a shorthand, a measure's own symbol would pass for an answer.
    taken = {*definition.domains, *map(to_text, (solution.symbol(measure), *question.symbols.values()))}
    shorthands = {
        name: definition.exact(ours(value))
        for name, value in letters.items()
        if name not in taken and value not in unknowns
    }
    question = replace(question, shorthands=shorthands)
    return replace(question, spellings={**solution.spellings(), **_spellings(question, definition)})


def _spellings(question: Question, definition: Definition) -> dict[str, str]:
    """Every way in which the model prints one of its names in a course's letters, with that name."""
    spellings = dict(definition.aliases)
    symbols = {
        **question.letters,
        **question.symbols,
        **{each.name: each for each in definition.symbols},
        "n": n,
    }
    for name, symbol in symbols.items() if definition.lettering else ():
        with printed_in(definition.lettering):
            written = to_text(symbol), to_latex(symbol)
        if name not in ("pi", "p0") and written[0] != to_text(symbol):
            spellings |= dict.fromkeys(written, name)
    return spellings | {letter.typed: name for name, letter in definition.lettering.by_name.items()}
