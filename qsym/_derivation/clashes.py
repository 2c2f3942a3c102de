"""Show a quantity by another letter where its usual one would also be a parameter's.

Beside a parameter mu2, the death rate μ_2 would mean two things, and so would the utilization U beside a
threshold U. SymPy keeps them apart, so only the display changes.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import sympy
from sympy import Basic

from qsym._algebra.letters import Listed, Named, Subscripted, birth_rate, death_rate, named
from qsym._algebra.measures import SYMBOLS
from qsym._derivation.printing import to_latex
from qsym._derivation.steps import Prose, Step, displayed, prose_parts, relettered, say_joined

_SPARE_PAIRS = [(("b", "b"), ("d", "d")), (("β", r"\beta"), ("δ", r"\delta")), (("f", "f"), ("g", "g"))]
_SPARES: list[list[type[Subscripted]]] = [
    [type(text, (Subscripted,), {"text": text, "latex": latex}) for text, latex in pair]
    for pair in _SPARE_PAIRS
]


def unambiguous(equations: Iterable[Basic]) -> Callable[[Basic], Basic]:
    """The function that gives an expression the letters that keep these equations unambiguous."""
    equations = list(equations)
    parameters = {x for each in equations for x in each.free_symbols if not isinstance(x, Named)}
    shown = {to_latex(each) for each in parameters - _own_rates(equations)}
    primed = {
        each: named(f"{each.name}′", f"{{{to_latex(each)}'}}")
        for each in SYMBOLS.values()
        if each.is_Symbol and to_latex(each) in shown
    }
    sequences = {}
    if any(re.fullmatch(r"\\(lambda|mu)_\{(\d+|n)\}", each) for each in shown):
        stems = {to_latex(each).partition("_")[0] for each in parameters}
        free = (pair for pair in _SPARES if not stems & {each.latex for each in pair})
        sequences = dict(zip((birth_rate, death_rate), next(free, _SPARES[-1]), strict=True))

    def lettered(expression: Basic) -> Basic:
        if not primed and not sequences:
            return expression
        if isinstance(expression, sympy.Rel):
            return expression.func(*map(lettered, expression.args), evaluate=False)
        terms = (each for each in expression.atoms(Subscripted) if each.func in sequences)
        return expression.xreplace(primed | {each: sequences[each.func](*each.args) for each in terms})

    return lettered


def _own_rates(equations: Sequence[Basic]) -> set[Basic]:
    """The listed parameters that are named after their own place, as mu2 is if it is the second of μ_n."""
    found = set()
    for each in equations:
        if each.is_Equality and isinstance(each.lhs, Subscripted) and isinstance(each.rhs, Listed):
            index, entries = each.rhs.args
            for state, entry in enumerate(entries, each.lhs.args[0] - index):
                if entry.is_Symbol and to_latex(entry) == to_latex(each.lhs.func(state)):
                    found.add(entry)
    return found


def without_clashes(steps: Iterable[Step], whole: Iterable[Step]) -> list[Step]:
    """Some steps of a derivation, for display, in the letters that suit the whole of it."""
    lettered = unambiguous(line.equation for line in whole)

    def prose(text: str, line: Step) -> Prose:
        parts = [x if isinstance(x, str) else lettered(x) for x in prose_parts(text)]
        return relettered(say_joined("", parts), line._lettering)

    return [
        replace(
            line,
            equation=lettered(line.equation),
            reason=prose(line.reason, line),
            note=prose(line.note, line),
            _layout=lettered(displayed(line)),
        )
        for line in steps
    ]
