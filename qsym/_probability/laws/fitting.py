"""The usual phase-type distribution with a given mean and squared coefficient of variation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy
from sympy import Expr, S

from qsym._algebra.parameters import exactly
from qsym._derivation.steps import say
from qsym._probability.laws.compound import Mixed, mixed
from qsym._probability.laws.law import Law, UnknownLawError
from qsym._probability.laws.standard import Constant, Gamma

if TYPE_CHECKING:
    from qsym._probability.laws.quadrature import Shape

_TINY = S.One / 10**14


def fitted(mean: Expr, scv: Expr) -> Law:
    spread, decimal = exactly(scv), sympy.Tuple(mean, scv).has(sympy.Float)
    if spread.free_symbols or spread.is_negative:
        return Unfitted(mean, scv)
    if spread == 0 or (1 / spread).is_Integer:
        average = sympy.nfloat(mean) if decimal else mean
        return Gamma(average, 1 / spread) if spread else Constant(average)
    parts, weights = (_two_phases if spread > 1 else _erlangs)(exactly(mean), spread)
    return mixed(parts, weights, decimal=decimal)


def _two_phases(mean: Expr, scv: Expr) -> tuple[tuple[Law, ...], sympy.Tuple]:
    """Each phase contributes half of the mean."""
    often = (1 + sympy.sqrt((scv - 1) / (scv + 1))) / 2
    parts = (Gamma(mean * sympy.expand((scv + 1) * other), S.One) for other in (1 - often, often))
    return tuple(parts), sympy.Tuple(often, 1 - often)


def _erlangs(mean: Expr, scv: Expr) -> tuple[tuple[Law, ...], sympy.Tuple]:
    """k − 1 or k stages, all of one rate."""
    k = sympy.ceiling(1 / scv)
    root = sympy.sqrt(sympy.Max(k * (1 + scv) - k**2 * scv, 0))
    fewer = (k * scv - root) / (1 + scv)
    stage = (1 + scv) / (k + root)
    stage = sympy.expand(sympy.radsimp(stage)) if stage.is_number else stage
    return tuple(Gamma(mean * (stage * count), count) for count in (k - 1, k)), sympy.Tuple(fewer, 1 - fewer)


@dataclass(frozen=True)
class Unfitted(Law):
    """A fit whose `variability` holds symbols. Its kind is chosen when they get numbers."""

    average: Expr
    variability: Expr

    def mapped(self, change: Callable[[Expr], Expr]) -> Law:
        return fitted(change(self.average), change(self.variability))

    def moment(self, order: int) -> Expr:
        if order < 3:
            return self.average**order * (1 + self.variability * int(order == 2))
        # Each case stays real where it is not chosen, since an array evaluates them all.
        high = Mixed(*_two_phases(self.average, sympy.Max(self.variability, 1)), decimal=False)
        low = Mixed(
            *_erlangs(self.average, sympy.Min(sympy.Max(self.variability, _TINY), 1 - _TINY)), decimal=False
        )
        return sympy.Piecewise(
            (self.average**order, self.variability < _TINY),
            (low.moment(order), self.variability < 1),
            (high.moment(order), True),
        )

    @property
    def scv(self) -> Expr:
        return self.variability

    def description(self) -> str:
        return say("fitted to the mean {} and squared coefficient of variation {}", self.average, self.scv)

    def requirements(self) -> tuple[tuple[Expr, Expr, str], ...]:
        return (S.Zero, self.average, "cannot be negative"), (
            S.Zero,
            self.scv,
            "cannot have a negative variance",
        )

    def shape(self) -> Shape:
        raise UnknownLawError("That needs a number for the squared coefficient of variation of the fit.")
