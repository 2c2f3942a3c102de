"""The values that one parameter may take, as far as the linear conditions of validity and stability tell."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING

import sympy
from sympy import Basic, Expr, Symbol

from qsym._base.arrays import Array
from qsym._model.solution import Solution
from qsym._numeric.expressions import Formulas

if TYPE_CHECKING:
    from qsym._numeric.targets import Range


def parameter_range(solution: Solution, name: str, others: Mapping[str, Array], count: int) -> Range:
    """The range at each of `count` points. A condition on a parameter that is not in `others` is left out."""
    import numpy as np

    from qsym._numeric.targets import Range

    definition = solution.definition
    domain = definition.domains[name]

    def limits(slacks: list[Expr]) -> tuple[Array, Array]:
        low, high = np.full(count, -np.inf), np.full(count, np.inf)
        for each in slacks:
            known = {symbol.name for symbol in each.free_symbols} <= {name, *others}
            if known and (line := _compiled_line(each, domain.symbol)):
                slope, root = line.over(others)
                low = np.where(slope > 0, np.fmax(low, root), low)
                high = np.where(slope < 0, np.fmin(high, root), high)
        return low, high

    least, most = limits([high - low for low, high, _ in definition.orderings])
    least = least if domain.least is None else np.maximum(least, domain.least)
    least, most = (np.ceil(least), np.floor(most)) if domain.whole else (least, most)
    unstable, overloaded = limits([slack(each) for each in sympy.And.make_args(solution.condition)])
    scale = np.zeros(count)
    for key, value in others.items():
        scale = scale if domain.whole or definition.domains[key].whole else np.fmax(scale, np.abs(value))
    scale = np.where(scale > 0, scale, 1.0)
    return Range(least, most, unstable, overloaded, scale, domain.whole, domain.strict)


def slack(condition: Basic) -> Expr:
    """Positive where a strict inequality holds; 0 for any other condition."""
    strict = isinstance(condition, sympy.StrictLessThan | sympy.StrictGreaterThan)
    return condition.gts - condition.lts if strict else sympy.S.Zero


def line(amount: Expr, symbol: Symbol) -> tuple[Expr, Expr] | None:
    """The slope and root of an amount, if it has the sign of a linear function of `symbol`."""
    top, bottom = sympy.fraction(sympy.together(amount))
    slope = top.diff(symbol)
    if not bottom.is_positive or slope.has(symbol) or slope == 0 or not top.is_polynomial(symbol):
        return None
    return slope, -top.xreplace({symbol: sympy.S.Zero}) / slope


@cache
def _compiled_line(amount: Expr, symbol: Symbol) -> Formulas | None:
    found = line(amount, symbol)
    return Formulas(found) if found else None
