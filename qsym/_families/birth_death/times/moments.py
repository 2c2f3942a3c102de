"""Recursions for moments, which serve floats and SymPy expressions alike."""

from collections.abc import Callable, Sequence
from math import comb
from typing import TypeVar

from sympy import Expr

Number = TypeVar("Number", float, Expr)


def with_service(waits: Sequence[Number], service: Number | None) -> Number:
    """The r-th moment of a wait plus an exponential `service`, if any, from the wait's moments 0 to r."""
    if service is None:
        return waits[-1]
    moment: Number = 1
    for order, wait in enumerate(waits[1:], 1):
        moment = wait + order * moment / service
    return moment


def passage_moments(
    birth: Sequence[Number],
    death: Sequence[Number],
    order: int,
    tidy: Callable[[Number], Number] = lambda value: value,
) -> list[list[Number]]:
    """For each state, the moments 0 to `order` of the passage to the one below. The last rates go on.

    Differentiating the transforms' recursion gives μ m_r = r m_(r−1) + λ Σ_j C(r, j) m'_j m_(r−j),
    where m' belongs to the state above, and j runs from 1 to r.
    """
    levels: list[list[Number]] = []
    for up, down in zip(reversed(birth), reversed(death), strict=True):
        own: list[Number] = [1]
        above = levels[-1] if levels else own
        for r in range(1, order + 1):
            known = r * own[-1] + up * sum(comb(r, j) * above[j] * own[r - j] for j in range(1, r))
            own.append(tidy((known + up * above[r]) / down if levels else known / (down - up)))
        levels.append(own)
    return levels[::-1]
