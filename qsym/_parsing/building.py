"""Turn a syntax tree into an unevaluated SymPy expression that keeps the shape in which it was typed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial

import sympy
from sympy import Basic, Expr, Symbol
from sympy.core.operations import LatticeOp
from sympy.logic.boolalg import Boolean

from qsym._algebra.held import Factors, Held, Quotient, Terms
from qsym._base.errors import ParseError, unknown_name
from qsym._derivation.printing.ordering import is_negative, terms
from qsym._parsing.lexer import INFINITY
from qsym._parsing.scanning import error_at
from qsym._parsing.syntax import Node
from qsym._parsing.vocabulary import Vocabulary

HIGHEST_DEGREE = 30

_RELATIONS = {"=": sympy.Eq, "!=": sympy.Ne, "<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge}
_UNARY = (sympy.exp, sympy.log, sympy.Abs, sympy.floor, sympy.ceiling, sympy.factorial, sympy.gamma)
_BINARY = (sympy.binomial, sympy.Mod, sympy.lowergamma, sympy.uppergamma)
_FUNCTIONS: dict[tuple[str, int], Callable[..., Expr]] = {
    **{(function.__name__.lower(), 1): function for function in _UNARY},
    **{(function.__name__.lower(), 2): function for function in _BINARY},
    ("sqrt", 1): lambda x, evaluate: sympy.Pow(x, sympy.S.Half, evaluate=evaluate),
    ("gamma", 2): sympy.uppergamma,
    ("rf", 2): sympy.RisingFactorial,
    ("ff", 2): sympy.FallingFactorial,
}
"""By name and number of arguments."""
_BRACKETS = {"|": sympy.Abs, "⌊": sympy.floor, "⌈": sympy.ceiling}


def unevaluated(kind: type[Basic], *parts: Basic) -> Expr:
    """Make a SymPy node without calling its constructor, which would reorder or evaluate the parts."""
    node = Basic.__new__(kind, *parts)
    if issubclass(kind, LatticeOp):
        node._argset = frozenset(parts)
    if issubclass(kind, sympy.Sum | sympy.Product | sympy.Pow | sympy.Mul | sympy.Add):
        node.is_commutative = True
    return node


def _negative(value: Expr) -> Expr:
    return -value if value.is_Number else Factors(-1, value)


def _joined(kind: type[Basic], parts: Sequence[Basic]) -> Basic:
    return unevaluated(kind, *parts) if len(parts) > 1 else parts[0]


class Builder:
    """Builds an expression from a syntax tree, with one method for each rule of the grammar.

    ``1/2mu`` is read as 1/(2μ) and ``1/2 mu`` as μ/2; `contrary` swaps the two readings.
    """

    def __init__(self, text: str, vocabulary: Vocabulary, *, floats: bool = False, contrary: bool = False):
        self.text, self.vocabulary, self.floats, self.contrary = text, vocabulary, floats, contrary
        self.ambiguous: list[Node] = []
        self._indices: dict[str, Symbol] = {}

    def error(self, node: Node, message: str) -> ParseError:
        return error_at(self.text, node.start, node.end, message)

    def value(self, node: Node) -> Expr:
        built = self._built(node)
        if not isinstance(built, Expr):
            raise self.error(node, "expected a formula here, not a condition.")
        return built

    def _condition(self, node: Node) -> Basic:
        built = self._built(node)
        if isinstance(built, Expr) or not isinstance(built, Boolean):
            raise self.error(node, "expected a condition here, such as n < 3.")
        return built

    def _built(self, node: Node) -> Basic:
        return getattr(self, "_" + node.kind)(node)

    def _number(self, node: Node) -> Expr:
        typed = node.signs[0]
        if not self.floats or typed.isdigit():
            return sympy.Rational(*Decimal(typed).as_integer_ratio())
        value = float(typed)
        if value == float("inf") or (value == 0 and Decimal(typed) != 0):
            raise self.error(node, "a decimal must lie between 1e-308 and 1e308.")
        return sympy.Float(value)

    def _name(self, node: Node) -> Basic:
        name = node.signs[0]
        for known in (self._indices, self.vocabulary.by_key):
            if name in known:
                return known[name]
        constants = {"e": sympy.E, "True": sympy.true, **dict.fromkeys(INFINITY, sympy.oo)}
        if name in constants:
            return constants[name]
        if self.vocabulary.open:
            return Symbol(name, positive=True)
        if name in self.vocabulary.refused:
            raise self.error(node, self.vocabulary.refused[name])
        words = re.finditer(r"\\?[A-Za-z]\w*", self.text, re.ASCII)
        around = (word.span() for word in words if word.start() <= node.start < word.end())
        start, end = next(around, (node.start, node.end))
        message = unknown_name("name", self.text[start:end][:40].lstrip("\\"), self.vocabulary.offered)
        raise error_at(self.text, start, end, message[0].lower() + message[1:])

    def _sequence(self, node: Node) -> Expr:
        return self.vocabulary.sequences[node.signs[0]](self.value(node.parts[0]), evaluate=False)

    def _signed(self, node: Node) -> Expr:
        value = self.value(node.parts[0])
        return _negative(value) if node.signs[0] == "-" else value

    def _terms(self, node: Node) -> Expr:
        values = zip(node.signs, map(self.value, node.parts), strict=False)
        return Terms(*(_negative(value) if sign == "-" else value for sign, value in values))

    def _product(self, node: Node) -> Expr:
        fractions: list[tuple[list[Expr], list[Expr]]] = [([], [])]
        below = False
        for place, (sign, part) in enumerate(zip(node.signs, node.parts, strict=False)):
            if below and not sign:
                self.ambiguous.append(node)
                gap = self.text[node.parts[place - 1].end : part.start]
                below = bool(re.search(r"\s|\\[,;]", gap)) == self.contrary
            else:
                below = sign == "/"
            if not below and fractions[-1][1]:
                fractions.append(([], []))
            fractions[-1][below].append(self.value(part))
        # The constructor of `Factors` would let a zero swallow a factor that is undefined.
        times = partial(_joined, Factors)
        return times(
            [unevaluated(Quotient, times(top), times(low)) if low else times(top) for top, low in fractions]
        )

    def _power(self, node: Node) -> Expr:
        base, exponent = map(self.value, node.parts)
        if base is sympy.E:
            return sympy.exp(exponent, evaluate=False)
        if not exponent.is_Number and is_negative(terms(exponent)[0]):
            # Hidden from the printer, which would move the power under a fraction bar.
            exponent = unevaluated(Factors, unevaluated(Terms, exponent))
        return sympy.Pow(base, exponent, evaluate=False)

    def _root(self, node: Node) -> Expr:
        degree, value = map(self.value, node.parts)
        return sympy.Pow(value, Quotient(1, degree), evaluate=False)

    def _postfix(self, node: Node) -> Expr:
        if node.parts[0].kind == "postfix":
            raise self.error(node, "write (n!)! for the factorial of a factorial.")
        return sympy.factorial(self.value(node.parts[0]), evaluate=False)

    def _frac(self, node: Node) -> Expr:
        return Quotient(*map(self.value, node.parts)) if node.signs[0] == "frac" else self._choose(node)

    def _choose(self, node: Node) -> Expr:
        return sympy.binomial(*map(self.value, node.parts), evaluate=False)

    def _relation(self, node: Node) -> Basic:
        sides = [self.value(part) for part in node.parts]
        links = [
            unevaluated(_RELATIONS[sign], left, right)
            for sign, left, right in zip(node.signs[1:], sides, sides[1:], strict=False)
        ]
        return _joined(sympy.And, links)

    def _both(self, node: Node) -> Basic:
        return _joined(sympy.And, [self._condition(part) for part in node.parts])

    def _either(self, node: Node) -> Basic:
        return _joined(sympy.Or, [self._condition(part) for part in node.parts])

    def _span(self, node: Node) -> Expr:
        raise self.error(node, "a range belongs in a sum, as in sum(rho^n, n=0..K).")

    def _group(self, node: Node) -> Basic:
        if len(node.parts) > 1 and any(part.kind == "branch" for part in node.parts):
            return self._cases([self._row(part) for part in node.parts])
        if len(node.parts) == 2 and node.parts[1].kind == "relation":
            return self._cases([node.parts])
        if len(node.parts) > 1:
            raise self.error(node, "expected one formula here, not a list. The decimal sign is a point.")
        bracket = _BRACKETS.get(node.signs[0])
        return bracket(self.value(node.parts[0]), evaluate=False) if bracket else self._built(node.parts[0])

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
        pair = sympy.functions.elementary.piecewise.ExprCondPair
        built = [(self.value(row[0]), self._condition(row[1]) if row[1:] else sympy.true) for row in rows]
        return unevaluated(sympy.Piecewise, *(unevaluated(pair, *row) for row in built))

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
        if name == "piecewise" and all(row.kind == "group" and len(row.parts) == 2 for row in given):
            return self._cases([row.parts for row in given])
        if name == "hyper" and len(given) == 3:
            top, bottom = (sympy.Tuple(*map(self.value, each.parts or (each,))) for each in given[:2])
            return unevaluated(sympy.hyper, top, bottom, self.value(given[2]))
        if name in ("eq", "ne") and len(given) == 2:
            return unevaluated(sympy.Eq if name == "eq" else sympy.Ne, *map(self.value, given))
        if name in ("min", "max") and len(given) > 1:
            return unevaluated(sympy.Min if name == "min" else sympy.Max, *map(self.value, given))
        if function := _FUNCTIONS.get((name, len(given))):
            return function(*map(self.value, given), evaluate=False)
        usage = {
            "if": "if(n < 3, mu, 2*mu)",
            "piecewise": "Piecewise((mu, n < 3), (2*mu, True))",
            "hyper": "hyper([1], [c], x)",
        }.get(name, f"{name}(x)" if (name, 1) in _FUNCTIONS else f"{name}(x, y)")
        raise self.error(node, f"write this function as {usage}.")

    def _called_series(self, node: Node, given: Sequence[Node]) -> Expr:
        limits = given[1].parts if len(given) == 2 and given[1].kind in ("group", "span") else given[1:]
        if len(limits) != 3:
            raise self.error(
                node, f"give the term, the index and both limits: {node.signs[0]}(a^n, n, 0, c)."
            )
        return self._series(node.signs[0], given[0], limits[0], *map(self.value, limits[1:]))

    def _big(self, node: Node) -> Expr:
        under, *above, term = node.parts
        span = under.parts[0] if under.kind == "group" and len(under.parts) == 1 else under
        sign = span.signs[1] if span.kind == "relation" and len(span.parts) == 2 else ""
        if sign not in (">", ">=") and not (sign == "=" and above):
            raise self.error(under, r"give the index and both limits, as in \sum_{n=0}^{c-1}.")
        low = Terms(self.value(span.parts[1]), int(sign == ">"))
        high = self.value(above[0]) if above else sympy.oo
        return self._series(node.signs[0].rstrip("_"), term, span.parts[0], low, high)

    def _series(self, name: str, term: Node, index: Node, low: Expr, high: Expr) -> Expr:
        if index.kind != "name":
            raise self.error(index, "the index must be one letter.")
        letter, outer = index.signs[0], self._indices
        # Not the parameter of the same name, if there is one: the shorthands in the term keep their meaning.
        self._indices = {**outer, letter: Symbol(letter, integer=True)}
        limits = sympy.Tuple(self._indices[letter], low, high)
        body = self.value(term)
        self._indices = outer
        return unevaluated(sympy.Sum if name == "sum" else sympy.Product, body, limits)


def worked_out(layout: Basic) -> Basic:
    """Rebuild an unevaluated expression as ordinary SymPy, which collects and cancels what it can."""
    if not layout.args:
        return layout
    parts = [worked_out(part) for part in layout.args]
    if isinstance(layout, Held):
        return layout.meaning(*parts)
    asking = sympy.Function | sympy.Rel | LatticeOp | sympy.Sum | sympy.Product
    asks_sign = isinstance(layout, asking) and not layout.is_Piecewise
    asks_sign |= layout.is_Pow and not parts[1].is_Integer
    if not (asks_sign and any(map(is_costly, parts))):
        # SymPy refuses some undefined things, such as 0/0 < 1.
        with suppress(TypeError, ValueError, ZeroDivisionError):
            return layout.func(*parts)
    return unevaluated(layout.func, *parts)


def is_costly(part: Basic) -> bool:
    """Whether SymPy could take arbitrarily long to find its sign, by summing a series or isolating roots."""
    high = any(power.exp.is_Number and abs(power.exp) > HIGHEST_DEGREE for power in part.atoms(sympy.Pow))
    return high or part.has(sympy.Sum, sympy.Product, sympy.hyper)
