"""The rule for calls of the functions in `functions`."""

from collections.abc import Sequence

import sympy
from sympy import Basic, Expr

from qsym._parsing.builder import Builder, Rules
from qsym._parsing.cases import BRACKETS, cases
from qsym._parsing.functions import FUNCTIONS, is_whole
from qsym._parsing.layout import unevaluated
from qsym._parsing.series import called_series
from qsym._parsing.syntax import Node


def _call(builder: Builder, node: Node) -> Basic:
    name, (inside,) = node.signs[0], node.parts
    while inside.kind == "group" and len(inside.parts) == 1 and inside.parts[0].kind == "group":
        if inside.signs[0] != "{":
            break
        inside = inside.parts[0]
    listed = inside.kind == "group" and inside.signs[0] not in BRACKETS
    given = inside.parts if listed else (inside,)
    if name in ("sum", "product"):
        return called_series(builder, node, given)
    if name == "if" and len(given) == 3:
        return cases(builder, [(given[1], given[0]), given[2:]])
    if name == "piecewise" and given[0].parts and given[0].parts[0].signs[0] == "{" == given[0].signs[0]:
        # Wolfram's form: a list of pairs, and then the value where none holds.
        return cases(builder, [*(row.parts for row in given[0].parts), *([each] for each in given[1:2])])
    if name == "piecewise" and all(row.kind == "group" and len(row.parts) == 2 for row in given):
        return cases(builder, [row.parts for row in given])
    if name == "hyper" and len(given) == 3:
        rows = (each.parts if each.kind == "group" else (each,) for each in given[:2])
        top, bottom = (sympy.Tuple(*map(builder.value, row)) for row in rows)
        return unevaluated(sympy.hyper, top, bottom, builder.value(given[2]))
    if name == "rate" and len(given) == 1:
        # A move's name is one word, whatever letters it is made of.
        return FUNCTIONS[name].forms[1](sympy.Symbol(builder.text[given[0].start : given[0].end]))
    if name == "C":
        name = _letter_c(builder, given)
    if form := FUNCTIONS[name].forms.get(len(given)):
        return form(*(_argument(builder, each) for each in given))
    raise builder.error(node, f"write this function as {name}{FUNCTIONS[name].usage}.")


def _argument(builder: Builder, node: Node) -> Expr:
    """Excel passes a truth value as a number."""
    built = builder.built(node) if node.kind == "name" else None
    return sympy.Integer(bool(built)) if built in (sympy.true, sympy.false) else builder.value(node)


def _letter_c(builder: Builder, given: Sequence[Node]) -> str:
    values = [builder.value(each) for each in given]
    counts = all(map(is_whole, values))
    if builder.vocabulary.open and not builder.present and not counts:
        return "erlangc"
    if builder.vocabulary.open or (counts and all(each.free_symbols for each in values)):
        return "binomial"
    options = {"erlangc": "Erlang's C formula", "binomial": "a binomial coefficient"}
    name = sorted(options, reverse=not counts)[builder.choices.pick(("C", counts), 2)]
    builder.choices.remarks["C", counts] = f"C(x, y) has two meanings; it is read as {options[name]}."
    return name


RULES: Rules = {"call": _call}
