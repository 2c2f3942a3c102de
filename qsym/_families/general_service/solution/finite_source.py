"""M/G/1/N/N, machine repair with any repair time: Takács's formulas."""

from collections.abc import Iterable, Iterator
from functools import partial

import mpmath
import sympy
from sympy import Expr, Rational, S, Symbol
from sympy.utilities.lambdify import implemented_function

from qsym._algebra.binding import decimal_value, with_values
from qsym._algebra.parameters import exactly
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._base.errors import QsymError
from qsym._derivation.steps import Step
from qsym._families.general_service.derivation import reference
from qsym._families.general_service.derivation.finite_source import (
    STATE,
    FiniteSourceSheet,
    finite_source_sheet,
)
from qsym._families.general_service.derivation.worksheet import MEAN, s, service_transform
from qsym._families.general_service.numbers.kernels import FiniteSourceKernel
from qsym._families.general_service.solution.station import SingleServerSolution
from qsym._families.general_service.witnesses import FiniteSourceWitnesses
from qsym._probability.laws.letters import k
from qsym._probability.laws.standard import Constant, Gamma
from qsym.symbols import N, lam, mu

_MOST_EXACT_SOURCES = 12
_RATE = sympy.Dummy("rate", positive=True)


def _transform_at(transform: Expr, at: mpmath.mpf) -> mpmath.mpf:
    return value_at(transform, {s: at})


class FiniteSourceSolution(SingleServerSolution):
    kernel_class = FiniteSourceKernel

    @property
    def sheet(self) -> FiniteSourceSheet:
        return finite_source_sheet(self.definition.written_transform)

    # ---- Formulas.

    @property
    def _is_numerical(self) -> bool:
        """Whether the formulas are better given as floats."""
        if self.definition.open or not self._has_numbers:
            return False
        exact = not self.definition.in_decimals and self.definition.service.closed_transform(s) is not None
        return (
            not exact or self.definition.load == 0 or self.definition.settled.population > _MOST_EXACT_SOURCES
        )

    def _filled(self, formula: Expr) -> Expr:
        """Short sums are written out first, since SymPy tries to evaluate any sum that holds no symbol."""
        counts = (
            {N: self.definition.settled.population} if self.definition.settled.population.is_number else {}
        )
        formula = self._with_law(with_values(formula, counts))
        if (
            formula.has(service_transform)
            and self.definition.settled.population.is_number
            and formula.has(sympy.Sum)
            and self._letters[_RATE].is_number
        ):
            self.definition.require_law("service", "every measure")
        return self.definition.as_given(formula.xreplace(self._letters))

    def _with_law(self, formula: Expr) -> Expr:
        """With the law's transform. The rate gets a placeholder, since the law itself may hold λ."""
        formula, law = formula.xreplace({lam: _RATE}), self.definition.service
        if not law.is_complete:
            return formula
        return formula.replace(service_transform, lambda at: exactly(law.transform(at)))

    @property
    def _letters(self) -> dict[Symbol, Expr]:
        letters = {
            _RATE: self.definition.rate,
            MEAN: self.definition.service.mean,
            N: self.definition.notation.population,
        }
        return {
            **self.definition.exact_values,
            **{each: self.definition.exact(exactly(x)) for each, x in letters.items()},
        }

    def formula(self, measure: str) -> Expr:
        if self._is_numerical:
            return self.number(measure)
        return self._filled(self.sheet.formula(measure))

    def _occupied(self, state: Expr) -> Expr:
        if state.is_Integer and self._is_numerical:
            return self.number("pi", int(state))
        if self._is_numerical and self.definition.settled.population > _MOST_EXACT_SOURCES:
            return implemented_function(
                sympy.Function("pi", model=self.definition), lambda at: float(self.number("pi", int(at)))
            )(state)
        self.sheet.need("pi")
        below = self.sheet.in_transform(self.sheet.state_probability)
        other, population = sympy.Dummy("l", integer=True), self.definition.settled.population
        cases = [
            (below.xreplace({STATE: state}), state < population),
            (1 - sympy.Sum(below.xreplace({STATE: other}), (other, 0, N - 1)), sympy.Eq(state, population)),
        ]
        possible = ((self._filled(value), when) for value, when in cases if when != sympy.false)
        return sympy.Piecewise(*possible, (0, True))

    def unrounded(self, measure: str) -> Expr:
        """Never rounded: with every number given, a function that works the sums out to any precision."""
        if measure == "pi":
            return self.result("pi")
        formula = self._with_law(self.sheet.formula(measure))
        if self.definition.open or not formula.has(sympy.Sum):
            return formula.xreplace(self._letters)
        return implemented_function(
            sympy.Function(measure, model=self.definition), lambda: value_at(formula, self._letters)
        )()

    def require_checkable(self, measure: str) -> None:
        if (
            measure == "pi"
            and self._is_numerical
            and self.definition.settled.population > _MOST_EXACT_SOURCES
        ):
            raise QsymError(
                f"With N above {_MOST_EXACT_SOURCES}, check a formula for π_n with lam left open."
            )
        self.definition.require_law("service", "every measure")
        super().require_checkable(measure)

    # ---- Derivations.

    def _inputs(self, steps: tuple[Step, ...]) -> dict[Symbol, Expr]:
        if self.definition.named_law and self.definition.notation.population == N:
            return self.definition.given_values
        return {
            lam: self._shown(self.definition.rate),
            MEAN: self._shown(self.definition.service.mean),
            N: self.definition.settled.population,
        }

    def _results(self, measures: Iterable[str]) -> list[tuple[Expr, Expr]]:
        exact = not self._is_numerical and isinstance(self.definition.service, Gamma)
        return [
            (self.sheet.symbols[name], self.formula(name) if exact else self._rounded(name))
            for name in measures
        ]

    def _rounded(self, measure: str) -> Expr:
        """A small shop needs no NumPy, so its derivation also runs in a browser."""
        small = self.definition.settled.population <= _MOST_EXACT_SOURCES and self.definition.load != 0
        if small and self.definition.service.closed_transform(s) is not None:
            return decimal_value(self._with_law(self.sheet.formula(measure)), self._letters)
        return self.number(measure)

    def _points(self) -> Iterator[Point]:
        laws = (
            [self.definition.named_law] * 2
            if self.definition.named_law
            else [Constant(1 / mu), Gamma(1 / mu, k / 2)]
        )
        for law, population, rate in zip(laws, (3, 5), (Rational(2, 3), Rational(1, 5)), strict=True):
            numbers = {mu: Rational(5, 4), k: S(population)}
            transform = law.substituted(numbers).transform(s)
            point = reference.finite_source_point(
                as_mpf(rate), mpmath.mpf(4) / 5, partial(_transform_at, transform), population
            )
            yield {**point, **numbers}
        if not self.definition.open and self._has_numbers and self.definition.load != 0:
            measures, _ = FiniteSourceWitnesses(self.definition).matrix()
            yield from self._rough_point(measures or {}, {})
