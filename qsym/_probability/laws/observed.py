"""The empirical distribution of a list of observed times: each observation is equally likely."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING

import sympy
from sympy import Expr

from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError
from qsym._base.tables import number
from qsym._probability.laws.law import Law
from qsym._probability.laws.standard import Constant, Discrete
from qsym._witnesses.simulation.systems import Draw

if TYPE_CHECKING:
    from qsym._probability.laws.quadrature import Shape

_MOST_LISTED = 8
"""With up to this many distinct values, formulas are exact and written out."""
_MISSING = ("NoneType", "NAType", "NaTType", "MaskedConstant")


@dataclass(frozen=True)
class Observed(Law):
    values: tuple[float, ...]
    counts: tuple[int, ...]

    is_inexact = True

    def moment(self, order: int) -> Expr:
        if order not in self._moments:
            total = math.fsum(count * x**order for x, count in zip(self.values, self.counts, strict=True))
            self._moments[order] = sympy.Float(total / sum(self.counts))
        return self._moments[order]

    @cached_property
    def _moments(self) -> dict[int, Expr]:
        return {}

    @property
    def chance_of_zero(self) -> Expr:
        return sympy.Rational(0 if self.values[0] else self.counts[0], sum(self.counts))

    def description(self) -> str:
        return f"empirical, from {sum(self.counts):,} observations with mean {number(float(self.mean))}"

    @cached_property
    def _shape(self) -> Shape:
        import numpy as np

        from qsym._probability.laws.quadrature import Shape

        return Shape.of_atoms(
            np.array(self.values) / float(self.mean), np.array(self.counts) / sum(self.counts)
        )

    def shape(self) -> Shape:
        return self._shape

    def sampler(self) -> Draw:
        import numpy as np

        times = np.repeat(self.values, self.counts)
        return lambda rng, size: rng.choice(times, size)


def observed_law(what: str, sample: Iterable[object]) -> Law:
    """`sample` is a list, a tuple, an array or a pandas Series."""
    if getattr(sample, "ndim", 1) != 1:
        raise QsymError(f"{what} must be one flat list of observations, such as one column of a table.")
    if getattr(getattr(sample, "dtype", None), "kind", "") in ("m", "M"):
        raise QsymError(f"{what} must be plain numbers in one unit. In pandas, use .dt.total_seconds().")
    times = sample.tolist() if hasattr(sample, "tolist") else list(sample)
    if not times:
        raise QsymError(f"{what} has no observations.")
    for place, time in enumerate(times):
        if not (type(time) is float and 0 <= time < math.inf) and (fault := _fault(time)):
            labels = getattr(sample, "index", None)
            label = place if labels is None or callable(labels) else list(labels)[place]
            where = (
                f"position {place} (counting from 0{'' if label == place else f'; its label is {label!r}'})"
            )
            raise QsymError(f"{what} has {fault} at {where}. Correct it, or leave it out.")
    values, counts = zip(*sorted(Counter(times).items()), strict=True)
    if len(values) > _MOST_LISTED:
        return Observed(tuple(map(float, values)), counts)
    exact = [as_expression(what, each) for each in values]
    chances = (sympy.Rational(count, len(times)) for count in counts)
    return Discrete(sympy.Tuple(*exact), sympy.Tuple(*chances)) if len(exact) > 1 else Constant(exact[0])


def _fault(time: object) -> str | None:
    if type(time).__name__ in _MISSING:
        return "a missing value"
    if isinstance(time, bool) or not isinstance(time, numbers.Real | Decimal | sympy.Number):
        return f"{time!r}, which is not a number,"
    value = float(time)
    if math.isnan(value):
        return "a missing value"
    return (
        f"a negative value, {value:g}," if value < 0 else "an infinite value" if math.isinf(value) else None
    )
