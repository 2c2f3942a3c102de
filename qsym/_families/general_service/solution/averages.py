"""The average of a function of the number present, for a single server with a general distribution."""

from collections.abc import Callable

import sympy
from sympy import Expr, S

from qsym._algebra.averages import Average
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.segments import Segment, by_base, cases
from qsym._model.solution import Solution
from qsym.symbols import n

_MOST_WRITTEN = 20


def state_average(
    solution: Solution, average: Average, end: Expr, generating: Callable[[Expr], Expr | None]
) -> Expr:
    """Add up run by run. An endless run is geometric, or else the whole mean less the states before it."""
    definition = solution.definition

    def over(first: Expr, last: Expr, weight: Expr) -> Expr:
        if (last - first).is_Integer and first.is_Integer and last - first < _MOST_WRITTEN:
            states = map(S, range(first, last + 1))
            return sympy.Add(*(weight.xreplace({n: each}) * solution.probability(each) for each in states))
        state = sympy.Symbol(
            "l" if "i" in map(str, average.free_symbols) else "i", integer=True, positive=True
        )
        if solution.has_pi:
            return sympy.Sum(weight.xreplace({n: state}) * solution.probability(state), (state, first, last))
        raise QsymError(
            f"In {definition.name}, a formula for {average.symbol} needs small numbers for its bounds."
        )

    def whole(base: Expr, weight: Expr) -> Expr | None:
        """The mean of weight·baseⁿ over all the states."""
        if not weight.is_polynomial(n):
            return None
        sizes = sympy.Poly(weight, n).all_coeffs()[::-1]
        if base != 1:
            known = generating(base) if len(sizes) == 1 else None
            return None if known is None else sizes[0] * known
        if len(sizes) > 3:
            return None
        moments = [S.One, *(solution.unrounded(name) for name in ("L", "var_N")[: len(sizes) - 1])]
        return sum(
            size * (moment + moments[1] ** 2 if order == 2 else moment)
            for order, (size, moment) in enumerate(zip(sizes, moments, strict=True))
        )

    def added(segment: Segment) -> Expr:
        if segment.last != S.Infinity:
            return over(segment.first, segment.last, segment.weight)
        total = S.Zero
        for base, weight in by_base(segment.weight).items():
            if solution.has_pi and (closed := _geometric(solution, segment.first, base, weight)) is not None:
                total += closed
            elif (mean := whole(base, weight)) is not None:
                first = weight.xreplace({n: S.Zero}) * solution.probability(S.Zero)
                total += mean - first - over(S.One, segment.first - 1, weight * base**n)
            else:
                raise QsymError(
                    f"qsym has no formula for {average.symbol} in {definition.name}; value() gives numbers."
                )
        return total

    found = cases(definition.exact(average.function), [S.Zero, S.One, end + 1])
    results = [(sympy.Add(*map(added, case.segments)), case.when) for case in found]
    return sympy.Piecewise(*results[:-1], (results[-1][0], True))


def _geometric(solution: Solution, first: Expr, base: Expr, weight: Expr) -> Expr | None:
    """Σ weight·baseⁿ·π_n from `first` on, if π_n is geometric above state 0 and the weight a polynomial."""
    state, x = sympy.Dummy(integer=True, positive=True), sympy.Dummy()
    share = solution.probability(state)
    ratio = sympy.powsimp(share.xreplace({state: state + 1}) / share)
    if ratio.has(state) or not weight.is_polynomial(n):
        return None
    if (ratio * base - 1).is_nonnegative:
        return S.Infinity
    series, total = 1 / (1 - x), S.Zero
    for size in sympy.Poly(weight.xreplace({n: first + n}), n).all_coeffs()[::-1]:
        total, series = total + size * series, x * series.diff(x)
    return share.xreplace({state: first}) * base**first * sympy.factor(total).xreplace({x: ratio * base})
