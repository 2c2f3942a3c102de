"""The numbers of quantities, from the model's own kernel and distributions."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import sympy
from sympy import Expr

from qsym._algebra.averages import TIMES, Average
from qsym._base.arrays import Array, Floats, Values
from qsym._base.errors import QsymError, UnstableQueueError
from qsym._model.definition import Definition
from qsym._model.kernel import Kernel
from qsym._model.quantities.definition import ExtendedDefinition
from qsym._model.quantities.reading import Quantity, Slope
from qsym._model.quantities.times import time_average
from qsym._numeric.arguments import as_floats, point
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import Formulas, is_scalar
from qsym._probability.distribution import Distribution

Laws = Callable[[Definition, str], Distribution]
"""Gives the distribution of that name, such as ``waiting_time``, of the model with that definition."""


@cache
def _compiled(expression: Expr) -> Formulas:
    return Formulas([expression])


class ExtendedKernel(Kernel):
    """Arithmetic on measures is as fast as the measures are. Averages are found point by point.

    `by_formula` is the last resort for an average whose terms are too many to add up.
    """

    definition: ExtendedDefinition

    def __init__(
        self,
        definition: ExtendedDefinition,
        base: Kernel,
        laws: Laws,
        by_formula: Callable[[Average, Values], float],
    ) -> None:
        self.definition, self._base, self._laws, self._by_formula = definition, base, laws, by_formula

    @property
    def functions(self) -> tuple[str, ...]:
        return (*self._base.functions, *self.definition.quantities)

    def most_searched(self, name: str, values: Values) -> float:
        return self._base.most_searched(name, values)

    def parts(self) -> Mapping[str, Sequence[Evaluation]]:
        return self._base.parts()

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        quantities = self.definition.quantities
        plain = tuple(name for name in measures if name not in quantities)
        found = dict(self._measures(plain, values)) if plain else {}
        for name in (name for name in measures if name in quantities):
            found[name] = self.value(quantities[name], quantities[name].expression, values)
        return found

    def _measures(self, names: tuple[str, ...], values: Values) -> Values:
        return self._base.compute(
            names, {name: x for name, x in values.items() if name not in self.definition.letters}
        )

    def value(self, quantity: Quantity, expression: Expr, values: Values) -> Floats:
        """An expression in a quantity's symbols. It is NaN where the model is unstable."""
        parts = {symbol: part for symbol, part in quantity.parts.items() if expression.has(symbol)}
        # Even a quantity from which every measure has cancelled has no value without a steady state.
        first = next(iter(self.definition.base.measures), "L")
        self.definition.require(first, tuple(self.definition.measures))
        measures = self._measures(
            tuple(dict.fromkeys([*(x for x in parts.values() if isinstance(x, str)), first])), values
        )
        known = dict(values)
        for symbol, part in parts.items():
            if isinstance(part, Slope):
                known[symbol.name] = self._slope(quantity, part, values)
            else:
                known[symbol.name] = (
                    measures[part] if isinstance(part, str) else self._averages(quantity, part, values)
                )
        (result,) = _compiled(expression)(known)
        if is_scalar(values):
            if math.isnan(result) and not math.isnan(measures[first]):
                raise QsymError(f"{quantity.symbol} is undefined at these values: it divides 0 by 0.")
            return math.nan if math.isnan(measures[first]) else result
        import numpy as np

        return np.where(np.isnan(measures[first]), np.nan, result)

    def _averages(self, quantity: Quantity, average: Average, values: Values) -> Floats:
        def at_point(at: Values) -> float:
            inner = {each: float(self.value(quantity, each, at)) for each in quantity.inside(average)}
            if not all(map(math.isfinite, inner.values())):
                return math.nan
            return self.average(average.with_numbers(inner), at)

        if is_scalar(values):
            return at_point(values)
        import numpy as np

        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        everywhere = {name: np.broadcast_to(value, shape) for name, value in values.items()}
        return np.reshape([at_point(point(everywhere, at)) for at in np.ndindex(shape)], shape)

    def average(self, average: Average, values: Values) -> float:
        if average.time is None:
            from qsym._model.state_sums import TooManyStates

            try:
                return self._base.average(average, values)
            except TooManyStates:
                return self._by_formula(average, values)
        numbers = {each: sympy.Rational(values[each.name]) for each in average.free_symbols - TIMES.keys()}
        own = {name: values[name] for name in self.definition.base.domains}
        try:
            law = self._laws(self._base.definition_at(own), TIMES[average.time])
        except UnstableQueueError:
            return math.nan
        return float(time_average(average.replaced(numbers), average.time, law, exactly=False))

    def _slope(self, quantity: Quantity, slope: Slope, values: Values) -> Floats:
        import numpy as np

        from qsym._numeric.slopes import derivative

        name, domains = slope.parameter.name, self.definition.domains

        def function(at: Array) -> Array:
            return np.asarray(self.value(quantity, slope.of, as_floats({**values, name: at})), float)

        at = np.atleast_1d(values[name])
        rates = [np.abs(x) for key, x in values.items() if key in domains and not domains[key].whole]
        scale = np.max(np.broadcast_arrays(at, *rates), axis=0)
        found = derivative(function, at, np.where(scale > 0, scale, 1))
        return float(found[0]) if is_scalar(values) else found
