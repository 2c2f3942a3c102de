"""The rules for sums and products, in every way that their limits are written, and for d/dρ."""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from qsym._algebra.held import Factors, Terms
from qsym._algebra.letters import Named, Subscripted, pi
from qsym._parsing.builder import Builder, Rules
from qsym._parsing.cases import ends
from qsym._parsing.layout import joined, unevaluated, worked_out
from qsym._parsing.syntax import Node
from qsym._parsing.vocabulary import INDEX

_LONGEST_DIFFERENTIATED = 60
_GIVE_LIMITS = r"give the index and both limits, as in sum(a^n, n, 0, c) or \sum_{n=0}^{c-1} a^n."


def with_limits(node: Node) -> Node:
    """Move the range in ``sum a^k/k!, k = 0 to c`` to the sum that lacks one."""
    parts = [with_limits(part) for part in node.parts]
    if node.kind in ("start", "group", "branch") and len(parts) == 2 and parts[1].kind == "span":
        limited = _limited(parts[0], parts[1])
        if limited != parts[0]:
            ends = (node.signs[0], node.signs[-1])
            return limited if node.kind == "branch" else replace(node, parts=(limited,), signs=ends)
    return replace(node, parts=tuple(parts))


def _limited(node: Node, span: Node) -> Node:
    if node.kind == "big" and len(node.parts) == 1 and span.parts[0].names() <= node.names():
        return replace(node, parts=(span, *node.parts), signs=(node.signs[0] + "_", "", ""))
    return replace(node, parts=tuple(_limited(part, span) for part in node.parts))


def called_series(builder: Builder, node: Node, given: Sequence[Node]) -> Expr:
    name, first = node.signs[0], given[0].bare()
    if len(given) == 1 and first.kind == "branch" and len(first.parts) == 2:
        given = first.parts
    if len(given) == 2:
        term, span = reversed(given) if first.kind == "span" else given
        if span.kind != "group" or len(span.parts) != 3:
            return _series(builder, name, term, *_limits(builder, span))
        given = (term, *span.parts)
    if len(given) == 3 and given[1].kind == "relation":
        return _series(builder, name, given[0], *_limits(builder, given[1], given[2]))
    if len(given) != 4:
        raise builder.error(node, _GIVE_LIMITS)
    return _series(builder, name, given[0], given[1], *map(builder.value, given[2:]))


def _big(builder: Builder, node: Node) -> Expr:
    *scripts, term = node.parts
    name = node.signs[0].rstrip("_^")
    if name == "derivative":
        return _derivative(builder, node)
    if node.signs[0].endswith("^"):
        scripts.reverse()
    if scripts and scripts[0].bare().kind != "name":
        return _series(builder, name, term, *_limits(builder, *scripts))
    # Without limits, a sum of probabilities runs over every state.
    entries = [
        x for x in term.walk() if x.kind == "sequence" and builder.vocabulary.sequences[x.signs[0]] is pi
    ]
    letters = scripts or [x.parts[0].bare() for x in entries if x.parts[0].bare().kind == "name"]
    # In sum(n pi_n)^2 the power may be meant for the sum.
    raised = term.kind == "power" and term.parts[0].kind == "group"
    if name != "sum" or not entries or not letters or scripts[1:] or raised:
        raise builder.error(node, _GIVE_LIMITS)
    return _series(builder, name, term, letters[0].bare(), sympy.S.Zero, sympy.oo)


def _derivative(builder: Builder, node: Node) -> Expr:
    """d/dρ of the product after it. Another letter there might depend on ρ, so only counts are allowed."""
    letter, body = builder.value(node.parts[0]), worked_out(builder.value(node.parts[-1]))
    others = [each for each in body.free_symbols - {letter} if not each.is_integer]
    plain = not any(isinstance(each, Named) for each in (letter, *others))
    if not letter.is_Symbol or letter.is_integer or body.has(Subscripted) or (others and not plain):
        raise builder.error(node, "write what is differentiated in that letter alone, as in d/drho rho^n.")
    found = sympy.diff(body, letter) if sympy.count_ops(body) <= _LONGEST_DIFFERENTIATED else None
    if found is None or found.has(sympy.Derivative):
        raise builder.error(node, "this is too intricate to differentiate.")
    return found


def _limits(builder: Builder, under: Node, above: Node | None = None) -> tuple[Node, Expr, Expr]:
    """The index, its first value and its last, from ``n = 0``, ``n > c``, ``0 <= n < c`` and the like."""
    span = under.bare()
    signs, parts = span.signs[1:-1] if span.kind == "relation" else (), span.parts
    if (
        above
        and (top := above.bare()).signs[1:-1] == ("=",)
        and parts
        and top.parts[0].names() == parts[0].names()
    ):
        # Winston names the index in the upper limit too.
        above = top.parts[1]
    if span.kind == "span" and above is None:
        return parts[0], *ends(builder, span)
    if signs == ("in",) and parts[1].kind == "call" and parts[1].signs[0] == "range":
        *start, stop = map(builder.value, parts[1].parts[0].parts or parts[1].parts)
        if len(start) < 2:
            return parts[0], start[0] if start else sympy.S.Zero, worked_out(stop) - 1
    if signs in ((">",), (">=",)) or (signs == ("=",) and above):
        low = Terms(builder.value(parts[1]), int(signs == (">",)))
        return parts[0], low, builder.value(above) if above else sympy.oo
    if 0 < len(signs) < 3 and set(signs) <= {"<", "<="} and above is None:
        low = Terms(builder.value(parts[0]), int(signs[0] == "<")) if signs[1:] else sympy.S.Zero
        return parts[-2], low, Terms(builder.value(parts[-1]), -int(signs[-1] == "<"))
    raise builder.error(under, _GIVE_LIMITS)


def _by_class(builder: Builder, term: Node, index: Node, low: Expr, high: Expr) -> list[Expr]:
    """The terms written out, since each class has letters of its own."""
    first, last, outer = worked_out(low), worked_out(high), builder.bound
    nested = any(each.kind in ("big", "call") for each in term.walk())
    if not (first.is_Integer and last.is_Integer and first <= last) or nested:
        raise builder.error(
            index, "a sum over classes needs numbers as limits, and no sum or function inside."
        )
    terms = []
    for number in range(first, last + 1):
        builder.bound = {**outer, index.signs[0]: sympy.Integer(number)}
        terms.append(builder.value(term))
    builder.bound = outer
    return terms


def _series(builder: Builder, name: str, term: Node, index: Node, low: Expr, high: Expr) -> Expr:
    if index.kind != "name":
        raise builder.error(index, "the index must be one letter.")
    letter, outer = index.signs[0], builder.bound
    if any(INDEX + letter in each for each in term.names()):
        return joined(Terms if name == "sum" else Factors, _by_class(builder, term, index, low, high))
    # Not the parameter of the same name, if there is one: the shorthands in the term keep their meaning.
    builder.bound = {**outer, letter: Symbol(letter, integer=True)}
    limits = sympy.Tuple(builder.bound[letter], low, high)
    body = builder.value(term)
    builder.bound = outer
    return unevaluated(sympy.Sum if name == "sum" else sympy.Product, body, limits)


RULES: Rules = {"big": _big}
