"""Refuse rates that describe no chain: negative, undefined, or with no way back to state 0."""

import sympy
from sympy import Expr, S

from qsym._algebra.letters import Listed
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import partitions
from qsym.symbols import n


def check_rates(chain: Chain) -> None:
    """Raise at the first reachable state with an invalid rate, as far as symbolic parameters allow."""
    found = partitions(chain)
    if len(found) > 1:
        return
    for region in found[0].regions:
        births = _suspects(region.birth, region.low, region.high - 1)
        deaths = _suspects(region.death, region.low + 1, region.high)
        # A birth rate of zero ends the chain, so the lowest fault is the only one that counts.
        for state in sorted({*births, *deaths}):
            if state in deaths:
                _check("death", state, region.death.xreplace({n: S(state)}))
            if state in births:
                value = region.birth.xreplace({n: S(state)})
                if value.is_zero:
                    return
                _check("birth", state, value)
    if found[0].end.is_Integer:
        _check("birth", int(found[0].end), found[0].turned_away)


def _check(kind: str, state: int, value: Expr) -> None:
    undefined = value.has(S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity)
    if undefined or (value.is_number and not value.is_real):
        raise QsymError(f"The {kind} rate in state {state} is {value}: a rate must be a finite real number.")
    if value.is_negative:
        may_end = kind == "birth" and state
        advice = " To end the chain before that, use Max(0, ...) or capacity." if may_end else ""
        raise QsymError(f"The {kind} rate in state {state} is negative ({value}).{advice}")
    if kind == "death" and value.is_zero:
        raise QsymError(
            f"The death rate in state {state} is 0, so the chain cannot return to state 0 from there."
        )


def _suspects(rate: Expr, first: Expr, last: Expr) -> list[int]:
    """The states from `first` to `last` among which a rate's first fault must lie, if it has one."""
    if not first.is_Integer:
        return []
    states = {int(first)}
    if rate.has(Listed):
        states.update(range(first, first + max(len(each.args[1]) for each in rate.atoms(Listed)) + 1))
    elif not rate.is_rational_function(n):
        states.update(range(first, first + 64), (int(first) + 2**power for power in range(6, 14)))
    else:
        for side in sympy.fraction(sympy.together(rate)):
            for factor, _ in sympy.factor_list(side)[1] if side.has(n) else ():
                if factor.free_symbols == {n}:
                    roots = sympy.Poly(factor, n).nroots(n=30)
                    states.update(int(root) + step for root in roots if root.is_real for step in (0, 1, 2))
    return [state for state in states if state >= first and (last - state).is_extended_nonnegative]
