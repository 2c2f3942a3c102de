"""A model with one more measure for each quantity, and one more parameter for each new letter."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Self

from sympy import Expr, Symbol

from qsym._algebra.domains import Domain
from qsym._algebra.measures import Measure
from qsym._algebra.parameters import standard_name
from qsym._base.errors import QsymError, listing
from qsym._model.definition import Definition, Ordering
from qsym._model.quantities.reading import Quantity


class ExtendedDefinition(Definition):
    """Each quantity is a measure whose name is its text. `own` has the numbers given to the new letters."""

    def __init__(
        self, base: Definition, quantities: Mapping[str, Quantity], own: Mapping[str, Expr] = {}
    ) -> None:
        self.base, self.quantities, self._own = base, quantities, own
        self.values = {**base.values, **own}
        self.inexact, self.own_symbols = base.inexact, base.own_symbols
        self.lettering, self.aliases = base.lettering, base.aliases

    @cached_property
    def letters(self) -> dict[str, Domain]:
        found: dict[str, Domain] = {}
        for domain in (each for quantity in self.quantities.values() for each in quantity.letters):
            if found.setdefault(domain.symbol.name, domain) != domain:
                raise QsymError(f"{domain.symbol} is a whole number in one quantity and not in another.")
        return found

    @property
    def name(self) -> str:
        return self.base.name

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        own = {
            text: Measure(
                text, each.symbol, f"quantity {text}", "probability" if each.is_probability else "any"
            )
            for text, each in self.quantities.items()
        }
        return {**self.base.measures, **own}

    @cached_property
    def domains(self) -> Mapping[str, Domain]:
        return {**self.base.domains, **self.letters}

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        return self.base.orderings

    @property
    def key(self) -> Hashable:
        return self.base, tuple(self.quantities)

    def description(self) -> list[str]:
        return self.base.description()

    def why_missing(self, measure: str) -> str | None:
        return self.base.why_missing(measure)

    def substituted(self, values: Mapping[str, object]) -> Self:
        own = {name: value for name, value in values.items() if standard_name(name) in self.letters}
        base = self.base.substituted({name: value for name, value in values.items() if name not in own})
        return Definition.substituted(type(self)(base, self.quantities, self._own), own)

    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        raise QsymError(
            f"{listing(map(str, expressions))} takes a number; write a formula in the quantity itself."
        )

    def with_values(self, values: Mapping[str, Expr]) -> Self:
        ours = {name: value for name, value in values.items() if name not in self.letters}
        base = self.base if ours == self.base.values else self.base.with_values(ours)
        return type(self)(
            base, self.quantities, {name: values[name] for name in self.letters if name in values}
        )

    def in_fractions(self) -> Self:
        exact = {name: self.exact_values[self.letters[name].symbol] for name in self._own}
        return type(self)(self.base.in_fractions(), self.quantities, exact)
