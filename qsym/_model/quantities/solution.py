"""The formulas of quantities, put together from those of the model's measures and averages."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Self

import sympy
from sympy import Basic, Expr

from qsym._algebra.averages import TIMES, Average, indices_apart
from qsym._algebra.binding import as_decimals, decimal_value, is_large, with_values
from qsym._algebra.letters import Subscripted
from qsym._algebra.parameters import in_symbols
from qsym._algebra.precise import TooManyTerms
from qsym._algebra.slopes import derivative
from qsym._base.arrays import Floats, Values
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.value_worksheet import simplified
from qsym._model.definition import Definition
from qsym._model.quantities import deriving
from qsym._model.quantities.definition import ExtendedDefinition
from qsym._model.quantities.kernel import ExtendedKernel, Laws
from qsym._model.quantities.reading import Quantity, Slope, is_quantity, read
from qsym._model.quantities.shortening import shortest
from qsym._model.quantities.times import time_average
from qsym._model.solution import Solution


def extended(solution: Solution, names: Iterable[object], laws: Laws, plain: Sequence[str] = ()) -> Solution:
    """The solution with a measure for each of the `names` that is a quantity; itself if none is."""
    quantities = {
        str(text): read(str(text), solution, plain=text in plain)
        for text in names
        if text in plain or is_quantity(text, solution)
    }
    if not quantities:
        return solution
    return ExtendedSolution(ExtendedDefinition(solution.definition, quantities), solution, laws)


class ExtendedSolution(Solution):
    """Whatever is not about a quantity is passed on to the model's own solution, `base`."""

    definition: ExtendedDefinition
    kernel: ExtendedKernel

    def __init__(self, definition: ExtendedDefinition, base: Solution, laws: Laws) -> None:
        self.definition, self.base, self.laws = definition, base, laws
        self.kernel = ExtendedKernel(definition, base.kernel, laws, self._by_formula)

    def of(self, definition: Definition) -> Self:
        assert isinstance(definition, ExtendedDefinition)
        return type(self)(definition, self.base.of(definition.base), self.laws)

    @property
    def condition(self) -> Basic:
        return self.base.condition

    @property
    def stability(self) -> Basic:
        return self.base.stability

    def require_stable(self) -> None:
        self.base.require_stable()

    @property
    def topics(self) -> tuple[str, ...]:
        return (*self.base.topics, *self.definition.quantities)

    @property
    def checkable(self) -> tuple[str, ...]:
        return (*self.base.checkable, *self.definition.quantities)

    def part(self, index: int) -> Solution:
        return self.base.part(index)

    def probability(self, state: Expr) -> Expr:
        return self.base.probability(state)

    def service_level(self, values: Values, time: Floats) -> Floats:
        return self.base.service_level({name: values[name] for name in self.base.definition.domains}, time)

    def shorthands(self) -> Mapping[str, Expr]:
        return self.base.shorthands()

    def symbol(self, topic: str) -> Expr:
        return super().symbol(topic) if topic in self.definition.quantities else self.base.symbol(topic)

    def spellings(self) -> Mapping[str, str]:
        return self.base.spellings()

    def sequences(self) -> Mapping[type[Subscripted], Expr]:
        return {name: self._apart(term) for name, term in self.base.sequences().items()}

    def test_bounds(self) -> list[tuple[Expr, Expr]]:
        """A generating function, such as E[zⁿ], is tested where it surely converges."""
        averages = (part for each in self.definition.quantities.values() for part in each.parts.values())
        powers = (
            power for each in averages if isinstance(each, Average) for power in each.weight.atoms(sympy.Pow)
        )
        letters = {domain.symbol for domain in self.definition.letters.values()}
        return [
            (each.base, sympy.S.One) for each in powers if each.base in letters and not each.exp.is_number
        ]

    # ---- Formulas.

    def formula(self, measure: str) -> Expr:
        definition = self.definition
        if measure not in definition.quantities:
            return self.base.formula(measure)
        try:
            exact = self.in_fractions.unrounded(measure)
        except QsymError:
            if definition.open:
                raise
            return self.number(measure)
        if exact.free_symbols:
            exact = exact.xreplace(definition.own_symbols)
            return as_decimals(exact) if definition.in_decimals else exact
        if not (definition.in_decimals or is_large(exact, {})) or exact.is_infinite:
            return exact
        with suppress(TooManyTerms):
            return self.number(measure) if is_large(exact, {}) else decimal_value(exact, {})
        return self.number(measure)

    def unrounded(self, measure: str) -> Expr:
        if measure not in self.definition.quantities:
            return self._apart(self.base.unrounded(measure))
        quantity = self.definition.quantities[measure]
        return self.plain(quantity, quantity.expression)

    def plain(self, quantity: Quantity, expression: Expr) -> Expr:
        """An expression in a quantity's symbols, as ordinary SymPy in the parameters still open."""
        self.require_stable()
        parts = {
            symbol: self._part(quantity, part)
            for symbol, part in quantity.parts.items()
            if expression.has(symbol)
        }
        combined = with_values(
            self.definition.exact(expression).xreplace(parts), self.definition.exact_values
        )
        if combined.has(sympy.nan, sympy.zoo):
            raise QsymError(f"{quantity.symbol} is undefined at these values: it divides by 0.")
        return shortest(combined, in_symbols(self.stability, self.definition.symbols))

    def _apart(self, formula: Expr) -> Expr:
        return indices_apart(formula, self.definition.letters)

    def _part(self, quantity: Quantity, part: str | Average | Slope) -> Expr:
        definition = self.definition
        if isinstance(part, Slope):
            others = {name: value for name, value in definition.values.items() if name != part.parameter.name}
            slope = derivative(
                self.of(definition.with_values(others)).plain(quantity, part.of), part.parameter
            )
            return simplified(slope)
        if isinstance(part, str):
            return in_symbols(self.unrounded(part), definition.symbols)
        inner = {each: self._part(quantity, name) for each, name in quantity.inside(part).items()}
        known = {each: x for each, x in inner.items() if x.is_Rational}
        return self._average(self.filled(part).replaced(known)).xreplace(inner)

    def _average(self, average: Average) -> Expr:
        definition = self.definition
        if average.time is None:
            return in_symbols(self.base.average(average), definition.symbols)
        # A distribution gives floats once every parameter has a number, so the rates go in last.
        counts = {
            name: value for name, value in definition.base.values.items() if definition.domains[name].whole
        }
        law = self.laws(definition.base.with_values(counts), TIMES[average.time])
        return simplified(
            in_symbols(time_average(average, average.time, law, exactly=True), definition.symbols)
        )

    def filled(self, average: Average) -> Average:
        """An average with the numbers that its own letters have been given."""
        letters = {each.symbol for each in self.definition.letters.values()}
        numbers = {
            symbol: value for symbol, value in self.definition.exact_values.items() if symbol in letters
        }
        return average.replaced(numbers)

    def _by_formula(self, average: Average, values: Values) -> float:
        there = self.of(self.kernel.definition_at(values)).in_fractions
        exact = there.base.average(there.filled(average))
        return float(exact if exact.is_infinite else decimal_value(exact, there.definition.exact_values))

    # ---- Derivations.

    def textbook(self, topic: str) -> Basic:
        if topic not in self.definition.quantities:
            return self.base.textbook(topic)
        return deriving.textbook(self, topic)

    def derive(self, topic: str | None) -> Derivation:
        if topic is None or topic not in self.definition.quantities:
            return self.base.derive(topic)
        return deriving.derive(self, topic)
