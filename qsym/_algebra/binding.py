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
        return _filled(chosen, values)
    others = {symbol: value for symbol, value in values.items() if symbol != lam}
    open_in_lam = _filled(chosen, others)
    direct = _filled(open_in_lam, {lam: sympy.S.Zero})
    if not direct.has(sympy.nan, sympy.zoo):
        return direct
    if open_in_lam.free_symbols == {lam}:
        return decimal_value(expression, values)
    return (
        sympy.Limit(open_in_lam, lam, 0) if open_in_lam.has(sympy.Sum) else sympy.limit(open_in_lam, lam, 0)
    )


def as_decimals(expression: Expr) -> Expr:
    """The expression with floats for its numbers.

    SymPy's `nfloat` would try to add up each sum first, and fails on a case with a compound condition.
    """
    loops = {each: sympy.Dummy() for each in _outermost_loops(expression)}
    inside = {mask: each.func(as_decimals(each.function), *each.limits) for each, mask in loops.items()}
    plain = expression.xreplace(loops)
    cases = {each: sympy.Dummy() for each in plain.atoms(sympy.Piecewise)}
    for each, mask in cases.items():
        inside[mask] = sympy.Piecewise(*((as_decimals(x), when) for x, when in each.args)).xreplace(inside)
    return sympy.nfloat(plain.xreplace(cases)).xreplace(inside)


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


def _filled(expression: Expr, values: Mapping[Symbol, Expr], most: int | None = None) -> Expr:
    """Put the values in, and write out each sum or product that then has fewer than `most` terms.

    Each is written out first, since SymPy adds up numerically any sum of numbers that it finds in a power.
    """
    if most is None:
        most = _FEW_TERMS if expression.free_symbols - values.keys() else LARGEST_EXACT_COUNT + 1

    def terms(node: Expr) -> Expr:
        index, (first, last) = node.limits[0][0], (end.xreplace(values) for end in node.limits[0][1:])
        if not (first.is_Integer and last.is_Integer and last - first < most):
            inner = {symbol: value for symbol, value in values.items() if symbol != index}
            return node.func(_filled(node.function, inner, most), (index, first, last))
        # By SymPy's convention a range that runs backwards gives the inverse of the range between its ends.
        states, sign = (range(first, last + 1), 1) if first <= last else (range(last + 1, first), -1)
        each = [_filled(node.function, {**values, index: sympy.Integer(at)}, most) for at in states]
        return sign * sympy.Add(*each) if isinstance(node, sympy.Sum) else sympy.Mul(*each) ** sign

    return expression.xreplace({**values, **{node: terms(node) for node in _outermost_loops(expression)}})


def _outermost_loops(node: Basic) -> set[Basic]:
    if isinstance(node, sympy.Sum | sympy.Product):
        return {node}
    return set().union(*map(_outermost_loops, node.args))
