"""Recognise the shape of π_n/π_{n−1} in a region, and pick the rule in `series.py` that fits it."""

import operator
from collections.abc import Callable
from itertools import accumulate

import sympy
from sympy import Expr, S

from qsym._algebra.letters import Listed
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.periodic import one_cycle
from qsym._families.birth_death.rates.regions import Region
from qsym._families.birth_death.rates.series import (
    BetaBinomial,
    Binomial,
    Explicit,
    Exponential,
    Factorials,
    Geometric,
    Hypergeometric,
    Logarithmic,
    NegativeBinomial,
    Offsets,
    Periodic,
    Quadratic,
    Series,
    Shifted,
)
from qsym.symbols import n

LONGEST_LIST = 500
MOST_LISTED_SYMBOLS = 200
Abbreviate = Callable[[Expr, str], Expr]
"""Gives the letter for a constant. Its role is "ratio" (of a geometric series), "load" or "shape"."""


def series_for(region: Region, counter: sympy.Symbol, abbreviate: Abbreviate) -> Series:
    """The rule that fits a region."""
    if region.ratio.has(Listed):
        return Explicit(region, counter, _weights(region))
    if cycle := one_cycle(region.ratio, region.low):
        *firsts, whole = accumulate(cycle, operator.mul, initial=S.One)
        return Periodic(region, counter, abbreviate(whole, "ratio"), sympy.Tuple(*firsts))
    growth, rest = split_growth(region.ratio)
    shape = _linear_factors(rest * growth ** (region.low + 1), region)
    if shape is None:
        return Series(region, counter)
    x, rising, falling = shape
    whole_offsets = all(offset.is_integer for offset, _ in rising + falling)
    if growth != 1:
        if not whole_offsets:
            return Series(region, counter)
        return Quadratic(region, counter, abbreviate(sympy.powsimp(x), "load"), rising, falling, growth)
    if not rising and not falling:
        return Geometric(region, counter, abbreviate(x, "ratio"), (), ())
    above = [s for s, power in rising if power == 1]
    below = [s for s, power in rising if power == -1]
    if not falling and len(rising) == 2 and below == [0] and above and region.high == S.Infinity:
        r = abbreviate(above[0] + 1, "shape")
        return NegativeBinomial(region, counter, abbreviate(x, "ratio"), rising, falling, r)
    tops = {power: top for top, power in falling}
    if x == 1 and len(rising) == len(falling) == 2 and below == [0] and above and tops.keys() == {1, -1}:
        shapes = above[0] + 1, tops[-1] - tops[1] + 1
        if shapes[1].is_positive and tops[1].is_integer:
            alpha, beta = (abbreviate(each, "shape") for each in shapes)
            return BetaBinomial(region, counter, x, rising, falling, tops[1], alpha, beta)
    if not whole_offsets:
        shifted = len(rising + falling) == len(below) == 1
        return Shifted(region, counter, below[0], x) if shifted else Series(region, counter)
    rule = Factorials
    if len(rising) == len(below) == 1 and not falling:
        rule = Exponential
    elif rising == ((0, -1),) and [power for _, power in falling] == [1]:
        rule = Binomial
    elif len(rising) == 2 and (above, below) == ([0], [1]) and not falling:
        rule = Logarithmic
    elif x == 1 and _two_factors(rising, -1) and _two_factors(falling, 1) and 0 in dict(rising):
        rule = Hypergeometric
    return rule(region, counter, abbreviate(x, "load"), rising, falling)


def _two_factors(offsets: Offsets, sign: int) -> bool:
    return [power for _, power in offsets] in ([sign, sign], [2 * sign])


def split_growth(ratio: Expr) -> tuple[Expr, Expr]:
    """The ratio as growth^n times a rest, which has no factor such as p^n or e^(−αn)."""
    growth = rest = S.One
    for factor in sympy.Mul.make_args(ratio):
        base, power = factor.as_base_exp()
        if power.has(n) and base.is_positive and not base.has(n) and _is_linear(power):
            growth *= base ** power.diff(n)
            rest *= base ** power.xreplace({n: S.Zero})
        else:
            rest *= factor
    return growth, rest


def _is_linear(expression: Expr) -> bool:
    return bool(expression.is_polynomial(n)) and sympy.degree(expression, n) == 1


def _linear_factors(ratio: Expr, region: Region) -> tuple[Expr, Offsets, Offsets] | None:
    """The ratio as x Π(j + s)^p Π(M + 1 − j)^q: x, the pairs (s, p) and the pairs (M, q)."""
    factors = sympy.Mul.make_args(ratio)
    others = [each for each in factors if not each.is_rational_function(n)]
    rational = sympy.Mul(*(each for each in factors if each not in others))
    x, rising, falling = S.One, [], []
    for factor in (*sympy.Mul.make_args(sympy.factor(rational) if rational.has(n) else rational), *others):
        if not factor.has(n):
            x *= factor
            continue
        base, power = factor.as_base_exp()
        if power.has(n) or not _is_linear(base):
            return None
        line = sympy.Poly(base, n)
        s = sympy.expand(line.nth(0) / line.nth(1) + region.low)
        if (s + 1).is_positive:
            x *= line.nth(1) ** power
            rising.append((s, power))
        else:
            x *= (-line.nth(1)) ** power
            falling.append((-s - 1, power))
    if falling and (region.high == S.Infinity or not x.is_positive):
        return None
    return x, tuple(rising), tuple(falling)


def _weights(region: Region) -> sympy.Tuple:
    if not (region.high - region.low).is_Integer or not region.low.is_Integer:
        raise QsymError(
            "With a list of rates, give numbers for the servers, the capacity and every threshold."
        )
    if region.high - region.low > LONGEST_LIST:
        raise QsymError(f"Formulas take lists of at most {LONGEST_LIST} rates; evaluate() takes longer ones.")
    if len(region.ratio.free_symbols - {n}) > MOST_LISTED_SYMBOLS:
        raise QsymError(
            f"Formulas take lists with at most {MOST_LISTED_SYMBOLS} symbols between them. "
            "For numbers, pass the values to evaluate(), or put them in the lists."
        )
    weights = [S.One]
    for state in range(region.low, region.high):
        birth, death = region.birth.xreplace({n: S(state)}), region.death.xreplace({n: S(state + 1)})
        weights.append(weights[-1] * birth / death)
    return sympy.Tuple(*weights)
