"""Derivatives of formulas that have a case of their own where they are 0/0, as at ρ = 1."""

from math import factorial

import sympy
from sympy import Expr, S, Symbol

_ORDERS = (4, 6, 9)
Series = tuple[int, list[Expr]]
"""A Laurent series, cut off: the power of its first term, and its coefficients."""


def derivative(formula: Expr, parameter: Symbol) -> Expr:
    """The derivative, in which a case that holds at one value of the parameter gets the slope there.

    SymPy would differentiate that case's own formula, which is a constant.
    """
    special = [each for each in formula.atoms(sympy.Ne) if each.has(parameter)]
    if not special:
        return formula.diff(parameter)
    condition = next(iter(sympy.ordered(special)))
    usual, roots = (
        formula.xreplace({condition: sympy.true}),
        sympy.solve(condition.lhs - condition.rhs, parameter),
    )
    slope = derivative(usual, parameter)
    there = sympy.Piecewise(
        *((_slope_at(usual, parameter, root), sympy.Eq(parameter, root)) for root in roots[:-1]),
        (_slope_at(usual, parameter, roots[-1]), True),
    )
    return sympy.Piecewise((slope, condition), (there, True))


def _slope_at(formula: Expr, parameter: Symbol, root: Expr) -> Expr:
    """The coefficient of ε in the formula at root·(1 + ε), which is analytic there, over the root."""
    if formula.is_Piecewise:
        return sympy.Piecewise(*((_slope_at(each, parameter, root), when) for each, when in formula.args))
    step = sympy.Dummy(positive=True)
    for order in () if formula.has(sympy.Piecewise) else _ORDERS:
        try:
            first, coefficients = _expanded(formula.xreplace({parameter: root * (1 + step)}), step, order)
        except ZeroDivisionError:
            continue
        if first + len(coefficients) > 1:
            return S.Zero if first > 1 else sympy.factor(coefficients[1 - first] / root)
    return sympy.Limit(formula.diff(parameter), parameter, root)


def _expanded(node: Expr, step: Symbol, order: int) -> Series:
    if node.has(step) and (node.is_Add or node.is_Mul):
        total, *others = (_expanded(part, step, order) for part in node.args)
        for other in others:
            total = _sum(total, other) if node.is_Add else _product(total, other)
        return total
    if node.is_Pow and node.has(step) and node.exp.is_Integer and abs(node.exp) <= 4:
        base = _expanded(node.base, step, order)
        total = base = base if node.exp > 0 else _inverse(base)
        for _ in range(abs(node.exp) - 1):
            total = _product(total, base)
        return total
    coefficients = []
    for power in range(order):
        coefficients.append(node.xreplace({step: S.Zero}) / factorial(power))
        node = node.diff(step)
    return _trimmed(0, coefficients)


def _trimmed(first: int, coefficients: list[Expr]) -> Series:
    reduced = [sympy.cancel(each) for each in coefficients]
    zeros = next((place for place, each in enumerate(reduced) if each != 0), len(reduced))
    return first + zeros, reduced[zeros:]


def _sum(left: Series, right: Series) -> Series:
    first, stop = min(left[0], right[0]), min(start + len(terms) for start, terms in (left, right))
    both = (
        sum((terms[at - start] for start, terms in (left, right) if at >= start), S.Zero)
        for at in range(first, stop)
    )
    return _trimmed(min(first, stop), list(both))


def _product(left: Series, right: Series) -> Series:
    count = min(len(left[1]), len(right[1]))
    terms = [sum(left[1][k] * right[1][at - k] for k in range(at + 1)) for at in range(count)]
    return _trimmed(left[0] + right[0], terms)


def _inverse(series: Series) -> Series:
    first, terms = series
    if not terms:
        raise ZeroDivisionError("Every term that is known has cancelled.")
    inverse = [1 / terms[0]]
    for at in range(1, len(terms)):
        inverse.append(sympy.cancel(-sum(terms[k] * inverse[at - k] for k in range(1, at + 1)) / terms[0]))
    return -first, inverse
