"""The kernel of each queue that has formulas."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property

from sympy import Symbol

from qsym._algebra.measures import LOAD, MEASURES
from qsym._base.arrays import Array, Floats, Values
from qsym._base.errors import QsymError
from qsym._families.birth_death.numbers.kernel import ChainKernel
from qsym._families.general_service import definition as kinds
from qsym._families.general_service.derivation.gm1 import ROOT, gm1_sheet
from qsym._families.general_service.derivation.mg1 import general_formula
from qsym._families.general_service.derivation.worksheet import MOMENTS
from qsym._families.general_service.station import StationDefinition
from qsym._model.kernel import Kernel
from qsym._numeric.arguments import as_floats
from qsym._numeric.expressions import ROUNDING, Formulas, is_scalar

_GAP = Symbol("gap", positive=True)
_WITHIN = "the time"
"""A key that no parameter can have."""


def _is_stable(load: float) -> bool:
    return load < 1 - ROUNDING


@cache
def _mg1_formulas(measures: tuple[str, ...]) -> Formulas:
    return Formulas(list(map(general_formula, measures)))


@cache
def _gm1_formulas(measures: tuple[str, ...]) -> Formulas:
    """The measures with 1 − σ as a variable of its own, which keeps its digits near ρ = 1."""
    return Formulas([gm1_sheet(None).formula(name).xreplace({1 - ROOT: _GAP}) for name in measures])


class StationKernel(Kernel):
    """The base computes nothing, so it also serves the queues that have no formula."""

    definition: StationDefinition

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        raise QsymError(self.definition.why_missing(""))

    def notes(self) -> Sequence[str]:
        return self.definition.notes()


class SingleServerKernel(StationKernel):
    definition: kinds.SingleServerDefinition

    @property
    def functions(self) -> tuple[str, ...]:
        return (*self.definition.measures, *["pi"] * self.definition.is_complete)

    @cached_property
    def scales(self) -> Formulas:
        """The arrival rate and the mean service time."""
        return Formulas([self.definition.rate, self.definition.service.mean])


class MG1Kernel(SingleServerKernel):
    """The Pollaczek–Khinchine formulas, in which nothing cancels, and π_n from their generating function."""

    definition: kinds.MG1Definition

    @cached_property
    def _ingredients(self) -> Formulas:
        return Formulas([self.definition.rate, *self.definition.moments])

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        if measures == ("pi",):
            from qsym._families.general_service.numbers.transforms import pointwise

            return pointwise(self._probabilities, measures, values)
        rate, *moments = self._ingredients(values)
        load = rate * moments[0]
        letters = {"lam": rate, LOAD.name: load} | {x.name: m for x, m in zip(MOMENTS, moments, strict=False)}
        stable = load < 1 - ROUNDING
        found: Sequence[Floats]
        # With no arrivals an infinite moment gives 0 × ∞; the limit is infinite.
        if is_scalar(values):
            found = _mg1_formulas(measures).at(letters) if stable else [math.nan] * len(measures)
            found = [math.inf if stable and math.isnan(x) else x for x in found]
        else:
            import numpy as np

            found = [
                np.where(stable, np.fmin(x, np.inf), np.nan) for x in _mg1_formulas(measures).over(letters)
            ]
        return dict(zip(measures, found, strict=True))

    def _probabilities(self, point: Mapping[str, float], states: Array) -> Values:
        from qsym._families.general_service.numbers.transforms import mg1_probabilities

        load = math.prod(self.scales.at(point))
        if not _is_stable(load):
            return {"pi": math.nan}
        return {"pi": mg1_probabilities(self.definition.law_at("service", point).shape(), load, states)}

    def service_level(self, values: Values, time: Floats) -> Floats:
        from qsym._families.general_service.numbers.transforms import pointwise
        from qsym._families.general_service.times.tails import wait_tail

        def level(point: Mapping[str, float], _: Array) -> dict[str, float]:
            rate, mean = self.scales.at(point)
            if not _is_stable(rate * mean):
                return {"level": math.nan}
            shape = self.definition.law_at("service", point).shape()
            return {"level": 1 - wait_tail(shape, rate * mean, point[_WITHIN] / mean)}

        return pointwise(level, ["level"], {**values, _WITHIN: time})["level"]


class GM1Kernel(SingleServerKernel):
    """Every measure from the root σ of the characteristic equation."""

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._families.general_service.numbers.transforms import gm1_root, pointwise

        self.definition.require_law("arrival", "the root σ")
        means = tuple(name for name in measures if name != "pi")

        def solve(point: Mapping[str, float], states: Array) -> Values:
            rate, mean = self.scales.at(point)
            load = rate * mean
            if not _is_stable(load):
                return dict.fromkeys(measures, math.nan)
            root, gap = gm1_root(self.definition.law_at("arrival", point).shape(), load)
            letters = {"lam": rate, "mu": 1 / mean, LOAD.name: load, ROOT.name: root, _GAP.name: gap}
            later = load * gap * root ** (states - 1).clip(0)
            found = dict(zip(means, _gm1_formulas(means).at(letters), strict=True)) if means else {}
            return {**found, "pi": later * (states > 0) + (1 - load) * (states == 0)}

        return pointwise(solve, measures, values)


class FiniteSourceKernel(SingleServerKernel):
    """Takács's formula, worked out with the mean service time as the unit of time."""

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._families.general_service.numbers.transforms import finite_source, pointwise

        self.definition.require_law("service", "every measure")
        powers = {name: (each.unit == "time") - (each.unit == "rate") for name, each in MEASURES.items()}
        count = Formulas([self.definition.notation.population])

        def solve(point: Mapping[str, float], states: Array) -> Values:
            rate, mean = self.scales.at(point)
            shape, population = self.definition.law_at("service", point).shape(), round(count.at(point)[0])
            found = finite_source(shape, rate * mean, population, measures, states)
            return {name: found[name] * mean ** powers.get(name, 0) for name in measures}

        return pointwise(solve, measures, values)


class InsensitiveKernel(StationKernel):
    """The birth–death kernel, at the rates that have the same means."""

    definition: kinds.InsensitiveDefinition

    @property
    def functions(self) -> tuple[str, ...]:
        return ("pi", *self.definition.measures)

    @cached_property
    def _rates(self) -> Formulas:
        return Formulas([self.definition.rate, 1 / self.definition.service.mean])

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        arrival, service = self._rates(values)
        rates = as_floats({**values, "lam": arrival, "mu": service})
        return ChainKernel(self.definition.exponential).compute(measures, rates)
