"""The definition of a composite model and of one of its parts, and the checks on its lists of rates."""

import copy
import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, Generic, Self, TypeVar

import sympy
from sympy import Expr, MatrixBase, S, Symbol

from qsym._algebra.binding import as_decimals
from qsym._algebra.domains import Domain, usual_domain
from qsym._algebra.measures import MEASURES, Measure
from qsym._algebra.parameters import STANDARD, exactly, in_order
from qsym._base.errors import QsymError
from qsym._derivation.printing.lettering import Lettering
from qsym._derivation.value_worksheet import Inputs
from qsym._model.definition import Definition, Ordering

Data = TypeVar("Data", bound=Inputs)


def chosen(names: str, meanings: Mapping[str, str] = {}) -> dict[str, Measure]:
    """The usual measures with these names, which spaces separate, with other meanings for some."""
    usual = (MEASURES[name] for name in names.split())
    return {each.name: replace(each, meaning=meanings.get(each.name, each.meaning)) for each in usual}


def not_negative(*entries: Expr) -> tuple[Ordering, ...]:
    """The condition that an entry is at least 0, for each entry that is not known to be."""
    return tuple((sympy.S.Zero, each, "It cannot be negative") for each in entries if not each.is_nonnegative)


class CompositeDefinition(Definition, Generic[Data]):
    """`inputs` holds the model's rates as plain data, in exact numbers and qsym's own symbols."""

    parts_name: ClassVar[str] = ""
    """The attribute that holds the parts, such as ``nodes``."""
    part_name: ClassVar[str] = ""

    def __init__(self, given: Data, constructor: str) -> None:
        self._constructor = constructor
        self._define(given)
        self.validate()

    # ---- What a family supplies, or may change.

    @abstractmethod
    def check(self, inputs: Data) -> None:
        """Raise if the numbers among the inputs describe no model."""

    @property
    def part_count(self) -> int:
        return 0

    def measures_of(self, index: int) -> Mapping[str, Measure]:
        return {}

    def without_rounding(self, inputs: Data) -> Data:
        """Inputs that came from floats, with their rounding put right."""
        return inputs

    @property
    def shaping(self) -> dict[Symbol, Expr]:
        """The values that go in before anything is derived, because they decide the argument."""
        return {key: value for key, value in self.exact_values.items() if key.is_integer or value == 0}

    # ---- The inputs.

    def _define(self, given: Data) -> None:
        """Take the inputs as the user wrote them. Symbols of one name become one parameter."""
        amounts, counts = sympy.Tuple(*given.amounts), sympy.Tuple(*given.counts)
        by_name = {each.name: each for each in sympy.ordered(amounts.free_symbols | counts.free_symbols)}
        whole = {each.name for each in counts.free_symbols} | {k for k, v in by_name.items() if v.is_integer}
        if "n" in by_name:
            raise QsymError(f"n is the state, on which no rate of {self._constructor} can depend; rename it.")
        own = {
            name: STANDARD.get(name)
            or Symbol(name, positive=True, **{"integer": True} if name in whole else {})
            for name in by_name
        }
        self.inexact = self.inexact or amounts.has(sympy.Float)
        self.own_symbols = {own[name]: each for name, each in by_name.items()}
        exact = given.map(lambda entry: exactly(entry).xreplace({s: own[s.name] for s in entry.free_symbols}))
        self.inputs: Data = self.without_rounding(exact) if self.inexact else exact

    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        changed, replacements = copy.copy(self), {**self.own_symbols, **expressions}
        changed._define(self.inputs.map(lambda entry: entry.xreplace(replacements)))
        return changed

    def validate(self) -> None:
        self.check(self.filled)

    @property
    def key(self) -> Hashable:
        return self.inputs

    @cached_property
    def domains(self) -> Mapping[str, Domain]:
        return {symbol.name: usual_domain(symbol) for symbol in in_order(self.own_symbols)}

    def inputs_at(self, values: Mapping[Symbol, Expr]) -> Data:
        if not values:
            return self.inputs
        inputs = self.inputs.map(lambda entry: entry.xreplace(values))
        return self.without_rounding(inputs) if self.in_decimals else inputs

    @cached_property
    def filled(self) -> Data:
        """The inputs with every value that has been given."""
        return self.inputs_at(self.exact_values)

    @cached_property
    def shaped(self) -> Data:
        """The inputs from which a derivation starts."""
        return self.inputs_at(self.shaping)

    def outward(self, value: Expr) -> Expr:
        """Convert a formula to the user's own symbols, and to floats if they gave floats."""
        return (as_decimals(value) if self.in_decimals else value).xreplace(self.own_symbols)

    def shown(self, entry: Expr | float) -> Expr:
        """One of the inputs, for a description."""
        value = sympy.S(entry)
        return sympy.nfloat(value, 6) if self.inexact and not value.is_Integer else value


class PartDefinition(Definition, Generic[Data]):
    """One node or class, in the parameters of the whole."""

    def __init__(self, whole: CompositeDefinition[Data], index: int) -> None:
        self.whole, self.index, self.values = whole, index, whole.values
        self.lettering = whole.lettering

    @property
    def name(self) -> str:
        return f"{self.whole.name}, {self.whole.part_name} {self.index + 1}"

    @property
    def measures(self) -> Mapping[str, Measure]:
        return self.whole.measures_of(self.index)

    @property
    def domains(self) -> Mapping[str, Domain]:
        return self.whole.domains

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        return self.whole.orderings

    @property
    def key(self) -> Hashable:
        return self.whole, self.index

    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        return type(self)(self.whole.rewritten(expressions), self.index)

    def with_values(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(self.whole.with_values(values), self.index)

    def with_letters(self, lettering: Lettering, aliases: Mapping[str, str]) -> Self:
        return type(self)(self.whole.with_letters(lettering, aliases), self.index)

    def in_fractions(self) -> Self:
        whole = self.whole.in_fractions()
        return self if whole is self.whole else type(self)(whole, self.index)

    def description(self) -> list[str]:
        return [f"It is {self.whole.parts_name}[{self.index}], with measures {', '.join(self.measures)}."]


def as_list(name: str, value: object, each: str) -> list[object]:
    """A list, tuple, array or one-row matrix as a list."""
    if isinstance(value, MatrixBase) and 1 in value.shape:
        return list(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        raise QsymError(f"{name} must be a list with one entry for each {each}, not {value!r}.")
    return list(value)


def known_value(entry: Expr | float) -> float | None:
    """An entry as a float, or None while it holds a symbol."""
    if not isinstance(entry, Expr):
        return float(entry)
    if entry.free_symbols:
        return None
    return float(entry) if entry.is_extended_real else math.nan


def check_amount(what: str, entry: Expr | float, *, positive: bool = False) -> None:
    """Raise unless a rate or a share is finite and at least, or above, 0. Symbols pass if they may be."""
    value = known_value(entry)
    if value is None:
        allowed = not S(entry).is_negative
    else:
        allowed = 0 <= value < math.inf and not (positive and value == 0)
    if not allowed:
        shown = entry if value is None else f"{value:.15g}"
        raise QsymError(f"{what} must be finite and {'above' if positive else 'at least'} 0, not {shown}.")
