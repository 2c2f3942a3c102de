"""What a model is, before anything is solved: its parameters, their values, and its measures."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Self, TypeVar

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.averages import SOJOURN, WAIT
from qsym._algebra.domains import Domain
from qsym._algebra.measures import Measure
from qsym._algebra.parameters import as_expression, described, exactly, shown, standard_name
from qsym._base.arrays import Values
from qsym._base.caching import Caching
from qsym._base.errors import QsymError, listing, unknown_name
from qsym._derivation.printing.lettering import Lettering
from qsym._numeric.arguments import as_floats
from qsym.symbols import n

Value = TypeVar("Value")
Ordering = tuple[Expr, Expr, str]
"""(x, y, why): the values of the parameters are valid only if x ≤ y."""


class Definition(Caching, ABC):
    """A subclass keeps its rates symbolic. The numbers given to its parameters are in `values`.

    A definition is never changed once it has been handed out; `substituted` makes a new one.
    """

    values: Mapping[str, Expr] = {}
    inexact = False
    """Whether the rates were written with floats."""
    own_symbols: Mapping[Symbol, Symbol] = {}
    """The symbols that the user wrote, where the definition has others of the same names."""

    lettering = Lettering()
    """A course's own letters, in which the model is printed."""
    aliases: Mapping[str, str] = {}
    """Further keywords for parameters, such as the s of M/M/s."""

    # ---- What a family supplies.

    @property
    @abstractmethod
    def name(self) -> str:
        """The model's name, such as ``M/M/3/6``."""

    @property
    @abstractmethod
    def measures(self) -> Mapping[str, Measure]:
        """The measures that the model has, by name."""

    @property
    @abstractmethod
    def domains(self) -> Mapping[str, Domain]:
        """Every parameter, whether or not it has a number."""

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """Two definitions of one class are equal when their keys and their values are."""

    @abstractmethod
    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        """The definition with these parameters replaced by expressions."""

    @abstractmethod
    def description(self) -> list[str]:
        """A few sentences that define the model."""

    # ---- What a family may change.

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        return ()

    @property
    def variables(self) -> Mapping[str, Expr]:
        """The random variables that a quantity may use, by the names that are typed for them."""
        return {"n": n, "N": n, "Tq": WAIT, "T": SOJOURN}

    @property
    def present(self) -> Expr | None:
        """The number present, in those variables."""
        return n

    @property
    def queued(self) -> Expr | None:
        """The number waiting, in those variables, if they determine it."""
        return None

    def in_state(self, indices: Sequence[Expr]) -> Basic:
        """The condition whose probability is written π with these subscripts."""
        if len(indices) > 1:
            raise QsymError(f"A state of {self.name} is one number.")
        return sympy.Eq(n, indices[0])

    def move_rate(self, name: str) -> Expr:
        """The rate of the move with this name, as a function of the random variables."""
        raise QsymError(f"rate({name}) needs a chain with named moves, and {self.name} has none.")

    def why_missing(self, measure: str) -> str | None:
        """The reason that a measure which other models have is not among this one's."""
        return None

    def validate(self) -> None:
        """Raise if the numbers given so far describe no model. Instability is not raised here."""
        for low, high, why in self.orderings:
            if self.exact(high - low).is_negative:
                raise QsymError(f"{why}: {self.exact(high)} is less than {self.exact(low)}.")

    # ---- Giving values to parameters.

    def substituted(self, values: Mapping[str, object]) -> Self:
        """The definition with numbers, or expressions, for some parameters."""
        if not values:
            return self
        given: dict[str, Expr] = {}
        for keyword, value in values.items():
            name = self.parameter(keyword)
            if name in given:
                raise QsymError(f"{described(name)} is given twice.")
            given[name] = self.domains[name].checked(as_expression(described(name), value))
        expressions = {
            self.domains[name].symbol: value for name, value in given.items() if value.free_symbols
        }
        changed = self.rewritten(expressions) if expressions else self
        numbers = {name: value for name, value in {**self.values, **given}.items() if not value.free_symbols}
        return changed.with_values(numbers)

    def with_values(self, values: Mapping[str, Expr]) -> Self:
        """The same rates with only these numbers. Those of parameters that it does not have are dropped."""
        changed = copy.copy(self)
        changed.values = {name: values[name] for name in self.domains if name in values}
        changed.validate()
        return changed

    def accepts(self, values: Mapping[Symbol, Expr]) -> bool:
        """Whether these further values leave a valid model, stable or not."""
        key = frozenset(values.items())
        if key not in self._accepted:
            valid = False
            with suppress(QsymError):
                self.substituted({symbol.name: value for symbol, value in values.items()})
                valid = True
            self._accepted[key] = valid
        return self._accepted[key]

    @cached_property
    def _accepted(self) -> dict[frozenset[tuple[Symbol, Expr]], bool]:
        return {}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Definition) or type(other) is not type(self):
            return NotImplemented
        return (self.key, self.exact_values) == (other.key, other.exact_values)

    def __hash__(self) -> int:
        return hash((self.key, frozenset(self.exact_values.items())))

    # ---- Names.

    @property
    def open(self) -> tuple[str, ...]:
        """The keywords of the parameters that have no number yet."""
        return tuple(name for name in self.domains if name not in self.values)

    @property
    def symbols(self) -> list[Symbol]:
        return [domain.symbol for domain in self.domains.values()]

    def with_letters(self, lettering: Lettering, aliases: Mapping[str, str]) -> Self:
        """The same definition in a course's letters. Those of parameters that it lacks are dropped."""
        if not (lettering or aliases or self.lettering):
            return self
        changed = copy.copy(self)
        changed.aliases = {alias: name for alias, name in aliases.items() if name in self.domains}
        changed.lettering = lettering.without(lettering.reserved - self.domains.keys())
        return changed

    def keyword(self, typed: str) -> str:
        """qsym's keyword for one that a user typed, which may be the course's own letter."""
        name = standard_name(typed)
        own = {each.typed: key for key, each in self.lettering.by_name.items() if key in self.domains}
        return {**self.aliases, **own}.get(name, name)

    def keywords(self, values: Mapping[str, Value]) -> dict[str, Value]:
        """What a user passed, under qsym's keywords."""
        if not (self.lettering or self.aliases):
            return dict(values)
        named = {self.keyword(typed): value for typed, value in values.items()}
        if len(named) < len(values):
            raise QsymError(f"A parameter is given twice among {listing(values)}.")
        return named

    def parameter(self, keyword: str) -> str:
        """The name of the parameter that a keyword, such as ``lambda``, stands for."""
        name = standard_name(keyword)
        if name not in self.domains:
            raise QsymError(f"{self.name}: {unknown_name('parameter', keyword, self.domains)}")
        return name

    def require(self, name: str, known: tuple[str, ...]) -> None:
        """Raise, with the reason if there is one, unless a measure or topic is among the `known`."""
        if not isinstance(name, str) or name not in known:
            reason = self.why_missing(name) if isinstance(name, str) else None
            raise QsymError(reason or unknown_name("measure", name, known))

    def require_numbers(self, method: str) -> None:
        if self.open:
            keywords = ", ".join(name + "=..." for name in self.open)
            raise QsymError(f"{method} needs a number for {listing(self.open)}: pass {keywords}.")

    # ---- The values, in each form that is needed.

    @property
    def given_values(self) -> dict[Symbol, Expr]:
        """The numbers by their symbols, with floats as they were given."""
        return {self.domains[name].symbol: value for name, value in self.values.items()}

    @cached_property
    def exact_values(self) -> dict[Symbol, Expr]:
        return {symbol: exactly(value) for symbol, value in self.given_values.items()}

    @cached_property
    def floats(self) -> Values:
        return as_floats(self.values)

    @property
    def in_decimals(self) -> bool:
        """Whether any number was given as a float, so that formulas are given in floats too."""
        return self.inexact or any(value.is_Float for value in self.values.values())

    def exact(self, expression: Basic) -> Basic:
        """An expression with the exact values put in."""
        return expression.xreplace(self.exact_values)

    def in_fractions(self) -> Self:
        """The definition with each float read as the fraction that was typed."""
        if not self.inexact and not any(value.has(sympy.Float) for value in self.values.values()):
            return self
        changed = self.with_values({name: exactly(value) for name, value in self.values.items()})
        changed.inexact = False
        return changed

    @property
    def further_values(self) -> dict[str, Expr]:
        """The values that the name does not show: M/M/3 already says c = 3."""
        in_name = ("c", "K", "N", *self.aliases.values()) if "/" in self.name else ()
        return {name: value for name, value in self.values.items() if name not in in_name}

    @property
    def at_values(self) -> str:
        given = ", ".join(f"{name} = {shown(value)}" for name, value in self.further_values.items())
        return given and f" at {given}"

    @property
    def heading(self) -> str:
        return self.name + self.at_values
