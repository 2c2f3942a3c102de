"""Quantities by the model's own witnesses: its generator matrix, and the batches of its simulation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr

from qsym._algebra.averages import SOJOURN, WAIT, Average
from qsym._model.quantities.definition import ExtendedDefinition
from qsym._model.quantities.reading import Quantity
from qsym._model.witnesses import MatrixResult, Witnesses
from qsym._numeric.expressions import Formulas
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.observed import Observed
from qsym._witnesses.simulation.process import Report

_SAMPLES = {WAIT: "waits", SOJOURN: "response_times"}
_MOST_KEPT = 4 * 10**6


class ExtendedWitnesses(Witnesses):
    """A derivative has neither witness, and an average over a time has only the simulation."""

    definition: ExtendedDefinition

    def __init__(self, definition: ExtendedDefinition, base: Witnesses) -> None:
        self.definition, self._base = definition, base
        parts = (part for each in definition.quantities.values() for part in each.parts.values())
        self._samples = frozenset(
            _SAMPLES[each.time] for each in parts if isinstance(each, Average) and each.time
        )
        self.most_customers = _MOST_KEPT if self._samples else base.most_customers

    @property
    def title(self) -> str:
        return self._base.title

    def can_test(self, measure: str) -> bool:
        return measure in self.definition.quantities or self._base.can_test(measure)

    def matrix(self) -> MatrixResult:
        (measures, note), values = self._base.matrix(), self.definition.floats
        if measures is None:
            return None, note
        found = dict(measures)
        for text, quantity in self.definition.quantities.items():
            parts = {
                symbol.name: measures.get(part)
                if isinstance(part, str)
                else self._base.average(
                    part.with_numbers({x: measures[name] for x, name in quantity.inside(part).items()}),
                    values,
                )
                if isinstance(part, Average)
                and not part.time
                and {*quantity.inside(part).values()} <= measures.keys()
                else None
                for symbol, part in quantity.parts.items()
            }
            if len(known := {name: x for name, x in parts.items() if x is not None}) == len(parts):
                found[text] = Formulas([quantity.expression]).at({**values, **known})[0]
        return found, note

    def system(self) -> object:
        return Observed(self._base.system(), self._samples, self._ratios)

    def _ratios(self, report: Report, batches: int) -> dict[str, Ratio]:
        found = {}
        for text, quantity in self.definition.quantities.items():
            if any(isinstance(each, Average) and quantity.inside(each) for each in quantity.parts.values()):
                # A bound that is itself estimated would add an error that the batches do not show.
                continue
            parts = {symbol: self._ratio(part, report, batches) for symbol, part in quantity.parts.items()}
            if parts and len(known := {key: x for key, x in parts.items() if x is not None}) == len(parts):
                floor, ceiling = (0, 1) if quantity.is_probability else (-np.inf, np.inf)
                found[text] = replace(self._combined(quantity, known), floor=floor, ceiling=ceiling)
        return found

    def _ratio(self, part: object, report: Report, batches: int) -> Ratio | None:
        if not isinstance(part, Average):
            return report.ratios.get(str(part))
        function = Formulas([part.in_floats])

        def at(variables: Mapping[str, np.ndarray]) -> np.ndarray:
            (found,) = function.over({**self.definition.floats, **variables})
            return np.broadcast_arrays(found, *variables.values())[0]

        if part.time is None:
            return self._base.observed(at, report)
        times = report.samples.get(_SAMPLES[part.time])
        if not isinstance(times, np.ndarray) or len(times) < batches:
            return None
        groups = np.array_split(at({part.time.name: times}), batches)
        return Ratio(np.array([each.sum() for each in groups]), np.array([*map(len, groups)], float))

    def _combined(self, quantity: Quantity, parts: dict[Expr, Ratio]) -> Ratio:
        """A function of several ratios, linearised in each batch about their means (the delta method)."""
        if quantity.expression in parts:
            return parts[quantity.expression]
        means = {**self.definition.floats, **{symbol.name: each.mean for symbol, each in parts.items()}}
        real = {symbol: sympy.Symbol(symbol.name, real=True) for symbol in parts}
        expression = quantity.expression.xreplace(real)
        value, *slopes = Formulas([expression, *map(expression.diff, real.values())]).at(means)
        errors = (
            (each.numerators - each.mean * each.denominators) / each.denominators.mean()
            for each in parts.values()
        )
        batches = value + sum(slope * error for slope, error in zip(slopes, errors, strict=True))
        return Ratio(np.asarray(batches), np.ones(np.shape(batches)))
