"""The law of the time until a Markov chain is absorbed, given by its initial vector and sub-generator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy
from sympy import Expr, Matrix, S
from sympy.polys.matrices import DomainMatrix

from qsym._base.errors import QsymError
from qsym._derivation.steps import say
from qsym._probability.laws.law import Law, Representation
from qsym._witnesses.simulation.systems import Draw

if TYPE_CHECKING:
    from qsym._probability.laws.quadrature import Shape

_S = sympy.Dummy("s")


@dataclass(frozen=True)
class Phases(Law):
    """`rates` holds the rows of the sub-generator. `decimal` says that they were given as floats."""

    initial: sympy.Tuple
    rates: sympy.Tuple
    decimal: bool

    @property
    def is_inexact(self) -> bool:
        return self.decimal

    @property
    def phase_count(self) -> int:
        return len(self.initial)

    def phases(self) -> Representation:
        return Matrix([list(self.initial)]), Matrix([list(row) for row in self.rates])

    def moment(self, order: int) -> Expr:
        return sympy.factor(sympy.factorial(order) * self.phases()[0].dot(_times_left(self, order)))

    def closed_transform(self, s: Expr) -> Expr:
        return _transform(self).xreplace({_S: s})

    def description(self) -> str:
        mean = sympy.nfloat(self.mean, 6) if self.decimal else self.mean
        return say("phase-type, with {} phases and mean {}", str(self.phase_count), mean)

    def requirements(self) -> tuple[tuple[Expr, Expr, str], ...]:
        needs = [(S.Zero, each, "cannot have a negative initial probability") for each in self.initial]
        for i, row in enumerate(self.rates):
            why = "needs a sub-generator, "
            needs += [
                (S.Zero, rate, f"{why}but generator[{i}][{j}] is a negative rate")
                for j, rate in enumerate(row)
                if j != i
            ]
            needs.append((sympy.Add(*row), S.Zero, f"{why}but generator[{i}] adds up to more than 0"))
        return tuple(needs)

    def check(self, what: str) -> Phases:
        super().check(what)
        phases = range(self.phase_count)
        ending = {i for i in phases if not sympy.expand(sympy.Add(*self.rates[i])).is_zero}
        while more := {i for i in phases if any(not self.rates[i][j].is_zero for j in ending)} - ending:
            ending |= more
        for stuck in set(phases) - ending:
            raise QsymError(
                f"{what} never ends from phase {stuck} (counting from 0): no row of generator that can be "
                "reached from there adds up to less than 0. Leave out the absorbing state."
            )
        return self

    def shape(self) -> Shape:
        return _shape(self)

    def sampler(self) -> Draw:
        return self.absorption().draw


def _solved(matrix: Matrix, column: Matrix) -> Matrix:
    system = DomainMatrix.from_Matrix(matrix.row_join(column)).to_field()
    return system[:, :-1].lu_solve(system[:, -1]).to_Matrix()


@lru_cache(maxsize=256)
def _times_left(law: Phases, order: int) -> Matrix:
    """(−T)^(−order) times a column of ones."""
    return _solved(-law.phases()[1], _times_left(law, order - 1)) if order else sympy.ones(law.phase_count, 1)


@lru_cache(maxsize=64)
def _transform(law: Phases) -> Expr:
    """By the matrix determinant lemma: 1 − α(sI − T)⁻¹t is det(sI − T − tα)/det(sI − T)."""
    start, generator = law.phases()
    renewed = generator - generator * sympy.ones(law.phase_count, 1) * start
    plain, with_restarts = (
        sympy.Poly(list(map(each.domain.to_sympy, each.charpoly())), _S).as_expr()
        for each in map(DomainMatrix.from_Matrix, (generator, renewed))
    )
    return sympy.factor(sympy.expand(plain - with_restarts) / plain)


@lru_cache(maxsize=64)
def _shape(law: Phases) -> Shape:
    return law.phase_shape()
