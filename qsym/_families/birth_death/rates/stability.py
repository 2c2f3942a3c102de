"""Decide whether a chain has a steady state, by the ratio test on its last region and then Raabe's test."""

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.letters import Named
from qsym._families.birth_death.rates.periodic import one_cycle
from qsym._families.birth_death.rates.regions import Partition
from qsym._families.birth_death.rates.shapes import split_growth
from qsym.symbols import n


class Converges(sympy.StrictLessThan):
    """Σ < ∞, for a series that no test here settles. SymPy must never try to evaluate it."""

    def __new__(cls, series: Expr, bound: Expr = S.Infinity, **_: object) -> Basic:
        return Basic.__new__(cls, series, bound)


def stability(partition: Partition) -> Basic:
    if partition.end != S.Infinity:
        return sympy.true
    tail = partition.regions[-1]
    # Which state a period starts from makes no difference to its product.
    cycle = one_cycle(tail.ratio, S.Zero)
    condition = _ratio_test(tail.ratio if cycle is None else sympy.Mul(*cycle))
    if condition is not None:
        return condition
    growth, rest = split_growth(tail.ratio)
    if growth != 1 and rest.is_rational_function(n):
        return (growth < 1) | (sympy.Eq(growth, 1) & _ratio_test(rest.xreplace({growth: S.One})))
    state, step = sympy.symbols("m i", cls=Named, integer=True)
    term = sympy.Product(tail.ratio.xreplace({n: step}), (step, tail.low + 1, state))
    return Converges(sympy.Sum(term, (state, tail.low + 1, S.Infinity)))


def _ratio_test(ratio: Expr) -> Basic | None:
    """When a series with this ratio of terms converges, or None if the ratio's limit cannot be found."""
    limit = limit_in_n(ratio)
    if limit is None:
        return None
    if limit == S.Infinity:
        return sympy.false
    top, bottom = sympy.fraction(limit)
    if not ratio.has(n) or (limit - 1).is_nonzero:
        return top < bottom
    # With a limit of 1 the terms fall like n^(−power), which is summable only above 1.
    power = limit_in_n(n * (limit / ratio - 1))
    summable = sympy.false if power is None else sympy.expand(power - 1) > 0
    return top <= bottom if summable == sympy.true else (top < bottom) | (sympy.Eq(top, bottom) & summable)


def limit_in_n(expression: Expr) -> Expr | None:
    """The limit of an expression as the state n tends to infinity, or None if it cannot be found."""
    if expression.is_rational_function(n):
        top, bottom = (sympy.Poly(side, n) for side in sympy.fraction(sympy.together(expression)))
        lead = sympy.cancel(top.LC() / bottom.LC())
        excess = top.degree() - bottom.degree()
        return S.Zero if excess < 0 else lead if excess == 0 else S.Infinity
    if not expression.atoms(sympy.Function) <= expression.atoms(sympy.exp, sympy.log, sympy.factorial):
        # SymPy's limit takes one branch of a rate that alternates, such as Mod(n, 2), for the whole.
        return None
    if any(each.exp.has(n) and not each.base.is_positive for each in expression.atoms(sympy.Pow)):
        return None
    x = sympy.Dummy(positive=True)
    try:
        limit = sympy.limit(
            sympy.powsimp(sympy.expand_power_base(expression.xreplace({n: x}))), x, S.Infinity
        )
    except (NotImplementedError, ValueError, TypeError, RecursionError, sympy.PoleError):
        return None
    unsettled = limit.has(sympy.Limit, sympy.AccumBounds, x, S.NaN, S.ComplexInfinity)
    return None if unsettled or (limit.has(S.Infinity) and limit != S.Infinity) else limit
