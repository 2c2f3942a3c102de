"""The rules for conditions, for formulas given by cases, and for the brackets that hold either."""

from collections.abc import Sequence

import sympy
from sympy import Basic, Expr

from qsym._parsing.builder import Builder, Rules
from qsym._parsing.layout import by_cases, joined, unevaluated, worked_out
from qsym._parsing.syntax import Node

_RELATIONS = {"=": sympy.Eq, "!=": sympy.Ne, "<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge}
BRACKETS = {"|": sympy.Abs, "⌊": sympy.floor, "⌈": sympy.ceiling}


def _relation(builder: Builder, node: Node) -> Basic:
    if not set(node.signs[1:-1]) <= _RELATIONS.keys():
        raise builder.error(node, "write a condition with =, <, >, <=, >= or !=, as in 1 <= n < c.")
    sides = [builder.value(part) for part in node.parts]
    links = [
        unevaluated(_RELATIONS[sign], left, right)
        for sign, left, right in zip(node.signs[1:], sides, sides[1:], strict=False)
    ]
    return joined(sympy.And, links)


def _both(builder: Builder, node: Node) -> Basic:
    return joined(sympy.And, [builder.condition(part) for part in node.parts])


def _either(builder: Builder, node: Node) -> Basic:
    return joined(sympy.Or, [builder.condition(part) for part in node.parts])


def ends(builder: Builder, span: Node) -> tuple[Expr, Expr]:
    """The first and the last value of a range such as ``n = 1, 2, ..., K``."""
    first, *between, last = map(builder.value, span.parts[1:])
    if any(worked_out(each) - worked_out(first) != step for step, each in enumerate(between, 1)):
        raise builder.error(span, "a range must go up in steps of 1.")
    return first, last


def _span(builder: Builder, node: Node) -> Basic:
    index, (low, high) = builder.value(node.parts[0]), ends(builder, node)
    if high is sympy.oo:
        return unevaluated(sympy.Ge, index, low)
    return joined(sympy.And, [unevaluated(sympy.Le, low, index), unevaluated(sympy.Le, index, high)])


def _group(builder: Builder, node: Node) -> Basic:
    if len(node.parts) > 1 and any(part.kind == "branch" for part in node.parts):
        return cases(builder, [_row(builder, part) for part in node.parts])
    if len(node.parts) % 2 == 0 and all(part.kind in ("relation", "span") for part in node.parts[1::2]):
        return cases(builder, list(zip(node.parts[::2], node.parts[1::2], strict=True)))
    if len(node.parts) > 1:
        raise builder.error(node, "expected one formula here, not a list. The decimal sign is a point.")
    bracket = BRACKETS.get(node.signs[0])
    return bracket(builder.value(node.parts[0]), evaluate=False) if bracket else builder.built(node.parts[0])


def _row(builder: Builder, node: Node) -> Sequence[Node]:
    if node.kind != "branch":
        raise builder.error(node, "this case needs a condition, or the word otherwise.")
    return node.parts


def _branch(builder: Builder, node: Node) -> Expr:
    return cases(builder, [node.parts])


def _choice(builder: Builder, node: Node) -> Expr:
    return cases(builder, [node.parts[:2], node.parts[2:]])


def cases(builder: Builder, rows: Sequence[Sequence[Node]]) -> Expr:
    return by_cases(
        [(builder.value(x), builder.condition(when[0]) if when else sympy.true) for x, *when in rows]
    )


RULES: Rules = {
    "relation": _relation,
    "both": _both,
    "either": _either,
    "span": _span,
    "group": _group,
    "branch": _branch,
    "choice": _choice,
    "start": _group,
}
