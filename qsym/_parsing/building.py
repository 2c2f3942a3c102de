"""Turn a syntax tree into an unevaluated SymPy expression that keeps the shape in which it was typed.

The builder has one method for each rule of the grammar. Those for names are in `naming`, those for
arithmetic in `arithmetic`, and those for brackets, cases, calls and sums here.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.held import Terms
from qsym._algebra.letters import pi
from qsym._parsing.arithmetic import Arithmetic
from qsym._parsing.functions import FUNCTIONS, is_whole
from qsym._parsing.layout import by_cases, unevaluated, worked_out
from qsym._parsing.syntax import Node

_BRACKETS = {"|": sympy.Abs, "⌊": sympy.floor, "⌈": sympy.ceiling}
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


class Builder(Arithmetic):
    def _group(self, node: Node) -> Basic:
        if len(node.parts) > 1 and any(part.kind == "branch" for part in node.parts):
            return self._cases([self._row(part) for part in node.parts])
        if len(node.parts) % 2 == 0 and all(part.kind in ("relation", "span") for part in node.parts[1::2]):
            return self._cases(list(zip(node.parts[::2], node.parts[1::2], strict=True)))
        if len(node.parts) > 1:
            raise self.error(node, "expected one formula here, not a list. The decimal sign is a point.")
        bracket = _BRACKETS.get(node.signs[0])
        return bracket(self.value(node.parts[0]), evaluate=False) if bracket else self.built(node.parts[0])

    _start = _group

    def _row(self, node: Node) -> Sequence[Node]:
        if node.kind != "branch":
            raise self.error(node, "this case needs a condition, or the word otherwise.")
        return node.parts

    def _branch(self, node: Node) -> Expr:
        return self._cases([node.parts])

    def _choice(self, node: Node) -> Expr:
        return self._cases([node.parts[:2], node.parts[2:]])

    def _cases(self, rows: Sequence[Sequence[Node]]) -> Expr:
        return by_cases(
            [(self.value(x), self.condition(when[0]) if when else sympy.true) for x, *when in rows]
        )

    def _call(self, node: Node) -> Basic:
        name, (inside,) = node.signs[0], node.parts
        while inside.kind == "group" and len(inside.parts) == 1 and inside.parts[0].kind == "group":
            if inside.signs[0] != "{":
                break
            inside = inside.parts[0]
        listed = inside.kind == "group" and inside.signs[0] not in _BRACKETS
        given = inside.parts if listed else (inside,)
        if name in ("sum", "product"):
            return self._called_series(node, given)
        if name == "if" and len(given) == 3:
            return self._cases([(given[1], given[0]), given[2:]])
        if name == "piecewise" and given[0].parts and given[0].parts[0].signs[0] == "{" == given[0].signs[0]:
            # Wolfram's form: a list of pairs, and then the value where none holds.
            return self._cases([*(row.parts for row in given[0].parts), *([each] for each in given[1:2])])
        if name == "piecewise" and all(row.kind == "group" and len(row.parts) == 2 for row in given):
            return self._cases([row.parts for row in given])
        if name == "hyper" and len(given) == 3:
            rows = (each.parts if each.kind == "group" else (each,) for each in given[:2])
            top, bottom = (sympy.Tuple(*map(self.value, row)) for row in rows)
            return unevaluated(sympy.hyper, top, bottom, self.value(given[2]))
        if name == "C":
            name = self._letter_c(given)
        if form := FUNCTIONS[name].forms.get(len(given)):
            return form(*map(self._argument, given))
        raise self.error(node, f"write this function as {name}{FUNCTIONS[name].usage}.")

    def _argument(self, node: Node) -> Expr:
        """Excel passes a truth value as a number."""
        built = self.built(node) if node.kind == "name" else None
        return sympy.Integer(bool(built)) if built in (sympy.true, sympy.false) else self.value(node)

    def _letter_c(self, given: Sequence[Node]) -> str:
        values = [self.value(each) for each in given]
        counts = all(map(is_whole, values))
        if self.vocabulary.open or (counts and all(each.free_symbols for each in values)):
            return "binomial"
        options = {"erlangc": "Erlang's C formula", "binomial": "a binomial coefficient"}
        name = sorted(options, reverse=not counts)[self.choices.pick(("C", counts), 2)]
        self.choices.remarks["C", counts] = f"C(x, y) has two meanings; it is read as {options[name]}."
        return name

    def _called_series(self, node: Node, given: Sequence[Node]) -> Expr:
        name, first = node.signs[0], given[0].bare()
        if len(given) == 1 and first.kind == "branch" and len(first.parts) == 2:
            given = first.parts
        if len(given) == 2:
            term, span = reversed(given) if first.kind == "span" else given
            if span.kind != "group" or len(span.parts) != 3:
                return self._series(name, term, *self._limits(span))
            given = (term, *span.parts)
        if len(given) == 3 and given[1].kind == "relation":
            return self._series(name, given[0], *self._limits(given[1], given[2]))
        if len(given) != 4:
            raise self.error(node, _GIVE_LIMITS)
        return self._series(name, given[0], given[1], *map(self.value, given[2:]))

    def _big(self, node: Node) -> Expr:
        *scripts, term = node.parts
        name = node.signs[0].rstrip("_^")
        if node.signs[0].endswith("^"):
            scripts.reverse()
        if scripts and scripts[0].bare().kind != "name":
            return self._series(name, term, *self._limits(*scripts))
        # Without limits, a sum of probabilities runs over every state.
        entries = [
            x for x in term.walk() if x.kind == "sequence" and self.vocabulary.sequences[x.signs[0]] is pi
        ]
        letters = scripts or [x.parts[0].bare() for x in entries if x.parts[0].bare().kind == "name"]
        # In sum(n pi_n)^2 the power may be meant for the sum.
        raised = term.kind == "power" and term.parts[0].kind == "group"
        if name != "sum" or not entries or not letters or scripts[1:] or raised:
            raise self.error(node, _GIVE_LIMITS)
        return self._series(name, term, letters[0].bare(), sympy.S.Zero, sympy.oo)

    def _limits(self, under: Node, above: Node | None = None) -> tuple[Node, Expr, Expr]:
        """The index, its first value and its last, from ``n = 0``, ``n > c``, ``0 <= n < c`` and the like."""
        span = under.bare()
        signs, parts = span.signs[1:-1] if span.kind == "relation" else (), span.parts
        if span.kind == "span" and above is None:
            return parts[0], *self.ends(span)
        if signs == ("in",) and parts[1].kind == "call" and parts[1].signs[0] == "range":
            *start, stop = map(self.value, parts[1].parts[0].parts or parts[1].parts)
            if len(start) < 2:
                return parts[0], start[0] if start else sympy.S.Zero, worked_out(stop) - 1
        if signs in ((">",), (">=",)) or (signs == ("=",) and above):
            low = Terms(self.value(parts[1]), int(signs == (">",)))
            return parts[0], low, self.value(above) if above else sympy.oo
        if 0 < len(signs) < 3 and set(signs) <= {"<", "<="} and above is None:
            low = Terms(self.value(parts[0]), int(signs[0] == "<")) if signs[1:] else sympy.S.Zero
            return parts[-2], low, Terms(self.value(parts[-1]), -int(signs[-1] == "<"))
        raise self.error(under, _GIVE_LIMITS)

    def _series(self, name: str, term: Node, index: Node, low: Expr, high: Expr) -> Expr:
        if index.kind != "name":
            raise self.error(index, "the index must be one letter.")
        letter, outer = index.signs[0], self.bound
        # Not the parameter of the same name, if there is one: the shorthands in the term keep their meaning.
        self.bound = {**outer, letter: Symbol(letter, integer=True)}
        limits = sympy.Tuple(self.bound[letter], low, high)
        body = self.value(term)
        self.bound = outer
        return unevaluated(sympy.Sum if name == "sum" else sympy.Product, body, limits)
