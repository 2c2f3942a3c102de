"""M/G/1/N/N: machine repair with any repair time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any, NoReturn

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
from qsym._families.general_service.derivation.finite_source import STATE, FiniteSourceSheet
from qsym._families.general_service.derivation.worksheet import MEAN, s, service_transform
from qsym._models.single_server import SingleServer
from qsym._numeric.expressions import Formulas, Values
from qsym._probability.laws.letters import k
from qsym._probability.laws.standard import Constant, Gamma
from qsym.symbols import N, lam, mu

_worksheet = lru_cache(maxsize=32)(FiniteSourceSheet)
_MOST_EXACT_SOURCES = 12
_RATE = sympy.Dummy("rate", positive=True)
_TIMES, _RATES = ("W", "Wq"), ("lam_eff", "throughput")


def _transform_at(transform: Expr, at: Any) -> Any:
    return value_at(transform, {s: at})


class FiniteSource(SingleServer):
    """N sources, each calling at rate ``lam`` while idle, and one server with any service law.

    The formulas are Takács's, in the transform of the service time.
    """

    @property
    def _sheet(self) -> FiniteSourceSheet:
        return _worksheet(self._written_transform)

    # ---- Formulas.

    @property
    def _is_numerical(self) -> bool:
        """Whether the formulas are better given as floats."""
        if self.parameters or not self._has_numbers:
            return False
        exact = not self._in_decimals and self._service.closed_transform(s) is not None
        return not exact or self._load == 0 or self._settled.population > _MOST_EXACT_SOURCES

    def _filled(self, formula: Expr) -> Expr:
        """Short sums are written out first, since SymPy tries to evaluate any sum that holds no symbol."""
        counts = {N: self._settled.population} if self._settled.population.is_number else {}
        formula = self._with_law(with_values(formula, counts))
        if (
            formula.has(service_transform)
            and self._settled.population.is_number
            and formula.has(sympy.Sum)
            and self._letters[_RATE].is_number
        ):
            self._require_law("service", "every measure")
        return self._as_given(formula.xreplace(self._letters))

    def _with_law(self, formula: Expr) -> Expr:
        """With the law's transform. The rate gets a placeholder, since the law itself may hold λ."""
        formula, law = formula.xreplace({lam: _RATE}), self._service
        if not law.is_complete:
            return formula
        return formula.replace(service_transform, lambda at: exactly(law.transform(at)))

    @property
    def _letters(self) -> dict[Symbol, Expr]:
        letters = {_RATE: self._rate, MEAN: self._service.mean, N: self._notation.population}
        return {**self._exact_values, **{each: self._exact(exactly(x)) for each, x in letters.items()}}

    def _formula(self, measure: str) -> Expr:
        if self._is_numerical:
            return sympy.Float(self.lambdify(measure)())
        return self._filled(self._sheet.formula(measure))

    def _probability(self, state: Expr) -> Expr:
        if state.is_Integer and self._is_numerical:
            return sympy.Float(self.lambdify("pi")(int(state)))
        if self._is_numerical and self._settled.population > _MOST_EXACT_SOURCES:
            return implemented_function(
                sympy.Function("pi", model=self), lambda at: self.lambdify("pi")(int(at))
            )(state)
        self._sheet.need("pi")
        below = self._sheet.in_transform(self._sheet.state_probability)
        other, population = sympy.Dummy("l", integer=True), self._settled.population
        cases = [
            (below.xreplace({STATE: state}), state < population),
            (1 - sympy.Sum(below.xreplace({STATE: other}), (other, 0, N - 1)), sympy.Eq(state, population)),
        ]
        possible = ((self._filled(value), when) for value, when in cases if when != sympy.false)
        return sympy.Piecewise(*possible, (0, True))

    def _checked_formula(self, measure: str) -> Expr:
        """Never rounded: with every number given, a function that works the sums out to any precision."""
        if measure == "pi":
            return self.pi()
        formula = self._with_law(self._sheet.formula(measure))
        if self.parameters or not formula.has(sympy.Sum):
            return formula.xreplace(self._letters)
        return implemented_function(
            sympy.Function(measure, model=self), lambda: value_at(formula, self._letters)
        )()

    def _question(self, measure: str) -> Any:
        if measure == "pi" and self._is_numerical and self._settled.population > _MOST_EXACT_SOURCES:
            raise QsymError(
                f"With N above {_MOST_EXACT_SOURCES}, check a formula for π_n with lam left open."
            )
        self._require_law("service", "every measure")
        return super()._question(measure)

    # ---- Derivations.

    def _inputs(self, steps: tuple[Step, ...] = ()) -> dict[Symbol, Expr]:
        if self._named_law and self._notation.population == N:
            return self._given_values
        return {
            lam: self._shown(self._rate),
            MEAN: self._shown(self._service.mean),
            N: self._settled.population,
        }

    def _results(self, measures: Iterable[str]) -> list[tuple[Expr, Expr]]:
        exact = not self._is_numerical and isinstance(self._service, Gamma)
        return [
            (self._sheet.symbols[name], self._formula(name) if exact else self._rounded(name))
            for name in measures
        ]

    def _rounded(self, measure: str) -> Expr:
        """A small shop needs no NumPy, so its derivation also runs in a browser."""
        small = self._settled.population <= _MOST_EXACT_SOURCES and self._load != 0
        if small and self._service.closed_transform(s) is not None:
            return decimal_value(self._with_law(self._sheet.formula(measure)), self._letters)
        return sympy.Float(self.lambdify(measure)())

    def _points(self) -> Iterator[Point]:
        laws = [self._named_law] * 2 if self._named_law else [Constant(1 / mu), Gamma(1 / mu, k / 2)]
        for law, population, rate in zip(laws, (3, 5), (Rational(2, 3), Rational(1, 5)), strict=True):
            numbers = {mu: Rational(5, 4), k: S(population)}
            transform = law.substituted(numbers).transform(s)
            point = reference.finite_source_point(
                as_mpf(rate), mpmath.mpf(4) / 5, partial(_transform_at, transform), population
            )
            yield {**point, **numbers}
        if not self.parameters and self._has_numbers and self._load != 0:
            yield from self._rough_point(self._inputs(), {})

    # ---- Numbers.

    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._families.general_service.numbers.transforms import finite_source, pointwise

        self._require_law("service", "every measure")
        count = Formulas([self._notation.population])

        def solve(point: Mapping[str, float], states: Any) -> dict[str, Any]:
            rate, mean = self._scales.at(point)
            shape, population = self._law_at("service", point).shape(), round(count.at(point)[0])
            found = finite_source(shape, rate * mean, population, measures, states)
            return {name: found[name] * mean ** ((name in _TIMES) - (name in _RATES)) for name in measures}

        return pointwise(solve, measures, values)

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        import numpy as np

        from qsym._families.general_service.witnesses.embedded_chains import finite_source, read_off

        population = int(self._settled.population)
        pi = finite_source(self._law("service").shape(), float(self._load), population)
        calls = float(self._exact(self._rate)) * np.arange(population, -1, -1) * pi
        measures = read_off(pi, calls.sum()) | dict.fromkeys(_RATES, calls.sum())
        measures |= {"p_wait": calls[1:].sum() / calls.sum(), "p_block": 0, "p_abandon": 0}
        return measures, f"The matrix is that of the chain at departures: all {population:,} states."

    def _refuse_time(self, *_: object, **__: object) -> NoReturn:
        """There is no formula for this law, so it raises an error that offers `simulate`."""
        raise QsymError(
            f"For {self.name}, qsym has the mean times but not their laws. "
            'Use simulate(keep=["waits", "response_times", "busy_periods"]).'
        )

    waiting_time = response_time = busy_period = _refuse_time
