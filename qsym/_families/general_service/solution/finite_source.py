"""M/G/1/N/N, machine repair with any repair time: Takács's formulas."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import mpmath
import sympy
from sympy import Expr, Rational, S, Symbol
from sympy.utilities.lambdify import implemented_function

from qsym._algebra.binding import decimal_value, with_values
from qsym._algebra.parameters import exactly
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._algebra.sampling import Sample
from qsym._base.errors import QsymError
from qsym._derivation.steps import Step
from qsym._families.general_service.derivation import finite_source as takacs
from qsym._families.general_service.derivation import given_law, reference
from qsym._families.general_service.derivation.worksheet import MEAN, j, s, service_transform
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
    def sheet(self) -> takacs.FiniteSourceSheet:
        return takacs.finite_source_sheet(self.definition.written_transform)

    @property
    def topics(self) -> tuple[str, ...]:
        return ("pi", *self.definition.measures)

    @property
    def _population(self) -> Expr:
        return self.definition.settled.population

    # ---- Formulas.

    @property
    def _is_numerical(self) -> bool:
        """Whether the formulas are better given as floats."""
        if not self._all_numbers:
            return False
        exact = not self.definition.in_decimals and self.definition.service.closed_transform(s) is not None
        return not exact or self.definition.load == 0 or self._population > _MOST_EXACT_SOURCES

    def _filled(self, formula: Expr) -> Expr:
        """Substitute the law and the values. Short sums are expanded first, or SymPy would evaluate them."""
        counted = self._population.is_number
        formula = self._with_law(with_values(formula, {N: self._population} if counted else {}))
        unknown_sum = formula.has(service_transform) and formula.has(sympy.Sum)
        if unknown_sum and counted and self._letters[_RATE].is_number:
            self.definition.require_law("service", "every measure")
        return self.definition.as_given(formula.xreplace(self._letters))

    def _with_law(self, formula: Expr) -> Expr:
        """Substitute the service time's transform. λ gets a placeholder, since the law itself may hold λ."""
        formula, law = formula.xreplace({lam: _RATE}), self.definition.service
        if not law.is_complete:
            return formula
        return formula.replace(service_transform, lambda at: exactly(law.transform(at)))

    @property
    def _letters(self) -> dict[Symbol, Expr]:
        station = self.definition
        letters = {_RATE: station.rate, MEAN: station.service.mean, N: station.notation.population}
        return station.exact_values | {each: station.value_of(x) for each, x in letters.items()}

    def formula(self, measure: str) -> Expr:
        if self._is_numerical:
            return self.number(measure)
        return self._filled(self.sheet.formula(measure))

    def _occupied(self, state: Expr) -> Expr:
        if state.is_Integer and self._is_numerical:
            return self.number("pi", int(state))
        if self._is_numerical and self._population > _MOST_EXACT_SOURCES:
            return implemented_function(
                sympy.Function("pi", model=self.definition), lambda at: float(self.number("pi", int(at)))
            )(state)
        self.sheet.need("pi")
        below = self.sheet.in_transform(self.sheet.state_probability)
        other, population = sympy.Dummy("l", integer=True), self._population
        cases = [
            (below.xreplace({takacs.STATE: state}), state < population),
            (
                1 - sympy.Sum(below.xreplace({takacs.STATE: other}), (other, 0, N - 1)),
                sympy.Eq(state, population),
            ),
        ]
        possible = ((self._filled(value), when) for value, when in cases if when != sympy.false)
        return sympy.Piecewise(*possible, (0, True))

    def unrounded(self, measure: str) -> Expr:
        """The exact formula, or with every number given a function that sums it to any precision."""
        if measure == "pi":
            return self.result("pi")
        formula = self._with_law(self.sheet.formula(measure))
        if self.definition.open or not formula.has(sympy.Sum):
            return formula.xreplace(self._letters)
        return implemented_function(
            sympy.Function(measure, model=self.definition), lambda: value_at(formula, self._letters)
        )()

    def require_checkable(self, measure: str) -> None:
        if measure == "pi" and self._is_numerical and self._population > _MOST_EXACT_SOURCES:
            raise QsymError(
                f"With N above {_MOST_EXACT_SOURCES}, check a formula for π_n with lam left open."
            )
        self.definition.require_law("service", "every measure")
        super().require_checkable(measure)

    # ---- Derivations.

    def _law_steps(self, steps: tuple[Step, ...], topics: Sequence[str]) -> tuple[Step, ...]:
        station, law = self.definition, self.definition.law("service")
        transform = given_law.short_transform(law)
        if transform is None or station.load == 0 or not any(line.topic == "empty" for line in steps):
            return ()
        if station.named_law:
            return given_law.steps_of("law", partial(given_law.write_moments, law=station.service, count=1))
        rate = lam if station.rate == lam else station.value_of(station.rate)
        return given_law.steps_of(
            "law", partial(given_law.write_odds, law=law, rate=rate, transform=transform)
        )

    def _law_point(self, values: Sample) -> Point:
        station, transform = self.definition, self._transform_at(values)
        rate, mean = (value_at(exactly(each), values) for each in (station.rate, station.service.mean))
        return {
            **{lam: rate, **values, s: [1 / mean, 3 / mean], j: [1, 2, 5], service_transform: transform},
            MEAN: reference.moments_from(transform, mean, 1)[0],
            takacs.odds: lambda at: 1 / transform(at * rate) - 1,
        }

    def _inputs(self, steps: tuple[Step, ...]) -> dict[Symbol, Expr]:
        station = self.definition
        if station.named_law and station.notation.population == N:
            return station.given_values
        return {lam: self._shown(station.rate), MEAN: self._shown(station.service.mean), N: self._population}

    def _results(self, measures: Iterable[str]) -> list[tuple[Expr, Expr]]:
        exact = not self._is_numerical and isinstance(self.definition.service, Gamma)
        value = self.formula if exact else self._rounded
        return [(self.sheet.symbols[name], value(name)) for name in measures]

    def _rounded(self, measure: str) -> Expr:
        """A measure in decimals. With few sources it needs no NumPy, so the derivation runs in a browser."""
        small = self._population <= _MOST_EXACT_SOURCES and self.definition.load != 0
        if small and self.definition.service.closed_transform(s) is not None:
            return decimal_value(self._with_law(self.sheet.formula(measure)), self._letters)
        return self.number(measure)

    def _points(self) -> Iterator[Point]:
        named = self.definition.named_law
        laws = [named] * 2 if named else [Constant(1 / mu), Gamma(1 / mu, k / 2)]
        for law, population, rate in zip(laws, (3, 5), (Rational(2, 3), Rational(1, 5)), strict=True):
            numbers = {mu: Rational(5, 4), k: S(population)}
            transform = law.substituted(numbers).transform(s)
            point = reference.finite_source_point(
                as_mpf(rate), mpmath.mpf(4) / 5, partial(_transform_at, transform), population
            )
            yield {**point, **numbers}
        if self._all_numbers and self.definition.load != 0:
            measures, _ = FiniteSourceWitnesses(self.definition).matrix()
            yield from self._rough_point(measures or {}, {})
