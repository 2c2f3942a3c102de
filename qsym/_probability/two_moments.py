"""A service or walk time with its exact mean and variance, which mean-value formulas need."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import sympy
from sympy import Expr, S

from qsym._algebra.parameters import exactly
from qsym._base.errors import QsymError
from qsym._probability.laws.law import Law


@dataclass(frozen=True)
class Timed:
    """The moments are stored apart from the law, so that they can be exact where it holds floats."""

    law: Law
    mean: Expr
    variance: Expr

    @classmethod
    def of(cls, law: Law) -> Self:
        mean = law.mean
        if mean.has(sympy.Float):
            return cls(law, mean, S.Zero if mean.is_zero else law.scv * exactly(mean) ** 2)
        return cls(law, mean, law.moment(2) - mean**2)

    @property
    def second_moment(self) -> Expr:
        return self.variance + self.mean**2

    @property
    def amounts(self) -> list[Expr]:
        return [self.mean, self.variance, *self.law.parameters]

    @property
    def orderings(self) -> list[tuple[Expr, Expr, str]]:
        needs = [*self.law.requirements(), (S.Zero, self.mean, "cannot be negative")]
        return [(low, high, why) for low, high, why in needs if (high - low).free_symbols]

    def map(self, change: Callable[[Expr], Expr]) -> Self:
        law = self.law.substituted({symbol: change(symbol) for symbol in self.law.parameters})
        return type(self)(law, change(self.mean), change(self.variance))

    def check(self, what: str, *, may_be_zero: bool = False) -> None:
        self.law.check(what)
        if self.mean.has(sympy.zoo, sympy.nan) or self.mean is S.Infinity:
            raise QsymError(f"{what} has an infinite mean, so the queue has no steady state.")
        if self.mean.is_zero and not may_be_zero:
            raise QsymError(f"{what} must have a mean above 0.")
