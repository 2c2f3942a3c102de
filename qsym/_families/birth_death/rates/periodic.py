"""Rates that repeat with the state, through Mod(n, k) or (−1)^n."""

import math

import sympy
from sympy import Basic, Expr, S

from qsym.symbols import n

LONGEST_PERIOD = 12


def _cycles(rate: Expr) -> dict[Expr, int]:
    """The parts of a rate that repeat, each with its period."""

    def counts(part: Expr) -> bool:
        return part.free_symbols == {n} and bool(part.is_integer) and part.diff(n).is_Integer

    signs = {each: 2 for each in rate.atoms(sympy.Pow) if each.base == -1 and counts(each.exp)}
    remainders = (each for each in rate.atoms(sympy.Mod) if each.args[1].is_Integer and counts(each.args[0]))
    return signs | {each: abs(int(each.args[1])) for each in remainders}


def period(*rates: Expr) -> int:
    """After how many states these rates' formulas repeat; 1 if they do not, or too rarely to write out."""
    length = math.lcm(*(each for rate in rates for each in _cycles(rate).values()))
    return length if length <= LONGEST_PERIOD else 1


def in_class(rate: Expr, state: int | Expr) -> Expr:
    """A rate's formula in the states that differ from this one by a multiple of its period."""
    if period(rate) == 1:
        return rate
    return rate.xreplace({each: each.xreplace({n: S(state)}) for each in _cycles(rate)})


def residue_class(state: int | Expr, length: int) -> Basic:
    """The condition that n differs from this state by a multiple of `length`."""
    return sympy.Eq(sympy.Mod(n, length), state % length, evaluate=False) if length > 1 else sympy.true


def one_cycle(ratio: Expr, low: Expr) -> list[Expr] | None:
    """The ratios π_n/π_{n−1} of one period above state `low`, if they then repeat without change."""
    length = period(ratio)
    if length == 1 or not low.is_Integer:
        return None
    ratios = [in_class(ratio, low + step) for step in range(1, length + 1)]
    return None if any(each.has(n) for each in ratios) else ratios
