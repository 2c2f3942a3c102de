"""Substitute exact parameter values into a formula, without expanding long sums."""

from collections.abc import Mapping

import mpmath
import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.precise import value_at
from qsym.symbols import lam

LARGEST_EXACT_COUNT = 500
"""Beyond this, exact values run to thousands of digits, so sums and powers are left unevaluated."""
_FEW_TERMS = 12
_DIGITS = 60


def is_large(expression: Basic, values: Mapping[Symbol, Expr]) -> bool:
    """Whether a sum's length, an exponent or a factorial would exceed `LARGEST_EXACT_COUNT`."""
    sizes = [limit for each in expression.atoms(sympy.Sum, sympy.Product) for limit in each.limits[0][1:]]
    sizes += [each.exp for each in expression.atoms(sympy.Pow)]
    sizes += [each.args[0] for each in expression.atoms(sympy.factorial)]
    return any(
        size.is_Rational and abs(size) > LARGEST_EXACT_COUNT
        for size in (each.xreplace(values) for each in sizes)
    )


def with_values(expression: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """The formula at exact values of some parameters. At λ = 0 it is the limit."""
    chosen = _chosen_branches(expression, values)
    if is_large(chosen, values):
        return _unevaluated(chosen, values)
    if values.get(lam) != 0:
        return _written_out(chosen.xreplace(values))
    others = {symbol: value for symbol, value in values.items() if symbol != lam}
    open_in_lam = _written_out(chosen.xreplace(others))
    direct = _written_out(open_in_lam.xreplace({lam: sympy.S.Zero}))
    if not direct.has(sympy.nan, sympy.zoo):
        return direct
    if open_in_lam.free_symbols == {lam}:
        return decimal_value(expression, values)
    return (
        sympy.Limit(open_in_lam, lam, 0) if open_in_lam.has(sympy.Sum) else sympy.limit(open_in_lam, lam, 0)
    )


def as_decimals(expression: Expr) -> Expr:
    """The expression with floats for its numbers. SymPy's `nfloat` would try to add up each sum first."""
    loops = {each: sympy.Dummy() for each in expression.atoms(sympy.Sum, sympy.Product)}
    rounded = sympy.nfloat(expression.xreplace(loops))
    inside = {
        mask: each.func(as_decimals(each.function), *each.limits)
        for each, mask in loops.items()
        if rounded.has(mask)
    }
    return rounded.xreplace(inside)


def decimal_value(expression: Expr, values: Mapping[Symbol, Expr]) -> sympy.Float:
    """The formula to double precision, worked with enough digits to survive cancellation near ρ = 1."""
    with mpmath.workdps(2 * _DIGITS if values.get(lam) == 0 else _DIGITS):
        if values.get(lam) != 0:
            return sympy.Float(value_at(expression, values), 15)
        nearly = value_at(expression, {**values, lam: sympy.Rational(1, 10**40)})
        return sympy.Float(mpmath.chop(nearly, 1e-25), 15)


def _chosen_branches(expression: Expr, values: Mapping[Symbol, Expr]) -> Expr:
    """Substitute into the conditions first, so that a branch that does not apply is never evaluated."""

    def chosen(node: sympy.Piecewise) -> Expr:
        return sympy.Piecewise(*((value, condition.xreplace(values)) for value, condition in node.args))

    return expression.replace(lambda node: node.is_Piecewise, chosen)


def _unevaluated(node: Basic, values: Mapping[Symbol, Expr]) -> Basic:
    if not node.args or not is_large(node, values):
        return node.xreplace(values)
    parts = [_unevaluated(part, values) for part in node.args]
    if isinstance(node, sympy.Add | sympy.Mul | sympy.Pow | sympy.Function):
        return node.func(*parts, evaluate=False)
    with sympy.evaluate(False):
        return node.func(*parts)


def _written_out(expression: Expr) -> Expr:
    most = _FEW_TERMS if expression.free_symbols else LARGEST_EXACT_COUNT + 1

    def terms(node: Expr) -> Expr:
        ((index, first, last),) = node.limits
        if not (first.is_Integer and last.is_Integer and last - first < most):
            return node
        if last + 1 < first:
            return node.doit(deep=False)
        each = (
            _written_out(node.function.xreplace({index: sympy.Integer(at)})) for at in range(first, last + 1)
        )
        return sympy.Add(*each) if isinstance(node, sympy.Sum) else sympy.Mul(*each)

    return expression.replace(lambda node: isinstance(node, sympy.Sum | sympy.Product), terms)
