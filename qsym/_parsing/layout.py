"""Unevaluated SymPy expressions, which keep the shape in which a formula was typed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy
from sympy import Basic, Expr
from sympy.core.operations import LatticeOp
from sympy.functions.elementary.piecewise import ExprCondPair

from qsym._algebra.held import Factors, Held, Terms
from qsym._derivation.printing.ordering import is_negative, terms

HIGHEST_DEGREE = 30


def unevaluated(kind: type[Basic], *parts: Basic) -> Expr:
    """Make a SymPy node without calling its constructor, which would reorder or evaluate the parts."""
    node = Basic.__new__(kind, *parts)
    if issubclass(kind, LatticeOp):
        node._argset = frozenset(parts)
    if issubclass(kind, sympy.Sum | sympy.Product | sympy.Pow | sympy.Mul | sympy.Add):
        node.is_commutative = True
    return node


def negative(value: Expr) -> Expr:
    return -value if value.is_Number else Factors(-1, value)


def joined(kind: type[Basic], parts: Sequence[Basic]) -> Basic:
    return unevaluated(kind, *parts) if len(parts) > 1 else parts[0]


def power(base: Expr, exponent: Expr) -> Expr:
    if base is sympy.E:
        return sympy.exp(exponent, evaluate=False)
    if not exponent.is_Number and is_negative(terms(exponent)[0]):
        # Hidden from the printer, which would move the power under a fraction bar.
        exponent = unevaluated(Factors, unevaluated(Terms, exponent))
    return sympy.Pow(base, exponent, evaluate=False)


def by_cases(rows: Sequence[tuple[Expr, Basic]]) -> Expr:
    """The value of the first row whose condition holds."""
    return unevaluated(sympy.Piecewise, *(unevaluated(ExprCondPair, *row) for row in rows))


def replaced(node: Basic, new: Mapping[Basic, Basic]) -> Expr:
    """Like ``xreplace``, but nothing is worked out."""
    if node in new or not node.args:
        return new.get(node, node)
    return unevaluated(type(node), *(replaced(part, new) for part in node.args))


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


def is_free(symbol: Expr, node: Basic) -> bool:
    """Whether a symbol occurs other than as the index of a sum or a product."""
    if isinstance(node, sympy.Sum | sympy.Product) and node.args[1][0] == symbol:
        return any(is_free(symbol, end) for end in node.args[1][1:])
    return node == symbol or any(is_free(symbol, part) for part in node.args)
