"""What every model has: parameters, formulas for its measures, and derivations of them."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Self

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra import measures as _measures
from qsym._algebra.domains import Domain
from qsym._algebra.parameters import as_expression, as_typed, described, exactly, shown, standard_name
from qsym._base.errors import QsymError, UnstableQueueError, listing, unknown_name
from qsym._derivation.derivation import Derivation
from qsym._derivation.printing import to_latex
from qsym._derivation.rendering import markdown_prose
from qsym._derivation.steps import say, say_joined


def measure_property(name: str, meaning: str | None = None) -> Any:
    """The attribute that gives a measure's formula."""
    meaning = meaning or _measures.MEANINGS[name]
    return property(lambda model: model._measure(name), doc=f"The {meaning}, as a SymPy expression.")


class ModelCore(ABC):
    """A subclass keeps its definition symbolic, and the numbers given to its parameters in `_values`."""

    _values: Mapping[str, Expr]
    _inexact = False
    """Whether the definition holds floats."""
    _own_symbols: Mapping[Symbol, Symbol] = {}
    """The symbols that the user wrote, where the definition has others of the same names."""

    # ---- What a subclass supplies.

    @property
    @abstractmethod
    def name(self) -> str:
        """The model's name, such as ``M/M/3/6``."""

    @property
    @abstractmethod
    def measures(self) -> tuple[str, ...]:
        """The names of the measures that this model has."""

    @property
    @abstractmethod
    def _domains(self) -> Mapping[str, Domain]:
        """Every parameter of the definition, given a number or not."""

    @property
    @abstractmethod
    def _stability(self) -> Basic:
        """The condition for a steady state; it may still hold parameters that have numbers."""

    @abstractmethod
    def _formula(self, measure: str) -> Expr:
        """Plain SymPy in the parameters still open."""

    @abstractmethod
    def _textbook(self, measure: str) -> Basic:
        """The equation that `latex` typesets."""

    @abstractmethod
    def _derive(self, topic: str | None) -> Derivation: ...

    @abstractmethod
    def _rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        """The model with these parameters of its definition replaced by expressions."""

    @abstractmethod
    def _description(self) -> list[str]:
        """A few sentences that define the model."""

    # ---- What a subclass may change.

    @property
    def _topics(self) -> tuple[str, ...]:
        """What `derive` and `latex` take."""
        return self.measures

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        """(x, y, why): parameter values are valid only if x ≤ y."""
        return ()

    def _shorthands(self) -> Mapping[str, Expr]:
        """The letters that the derivations introduce, such as ``rho``, in the parameters still open."""
        return {}

    def _key(self) -> Hashable:
        """Models of one class are equal when this and their values are."""
        return id(self)

    def _why_missing(self, measure: str) -> str | None:
        """The reason that a measure which other models have is not among this one's."""
        return None

    def _validate(self) -> None:
        """Raise if the numbers given so far describe no model. Instability is not raised here."""
        for low, high, why in self._orderings:
            if self._exact(high - low).is_negative:
                raise QsymError(f"{why}: {self._exact(high)} is less than {self._exact(low)}.")

    # ---- Parameters.

    @property
    def parameters(self) -> tuple[str, ...]:
        """The keywords of the parameters that have no value yet."""
        return tuple(name for name in self._domains if name not in self._values)

    def subs(self, mapping: Mapping[Any, object] | None = None, /, **values: object) -> Self:
        """A new model with numbers, or SymPy expressions, for some parameters.

        Integers and fractions stay exact. A parameter that already has a number gets the new one.
        As in SymPy, a mapping from symbols or names may stand for the keywords. In a named queue, ``c`` and
        ``K`` may be infinite, and a general law takes the keywords that `queue` does.
        """
        if mapping is not None and not isinstance(mapping, Mapping):
            raise QsymError("subs takes keywords, as in subs(lam=1, mu=2), or a dictionary.")
        return self._substituted({**{str(key): value for key, value in (mapping or {}).items()}, **values})

    def _substituted(self, values: Mapping[str, object]) -> Self:
        if not values:
            return self
        given: dict[str, Expr] = {}
        for keyword, value in values.items():
            name = self._parameter(keyword)
            if name in given:
                raise QsymError(f"{described(name)} is given twice.")
            given[name] = self._domains[name].checked(as_expression(described(name), value))
        expressions = {
            self._domains[name].symbol: value for name, value in given.items() if value.free_symbols
        }
        model = self._rewritten(expressions) if expressions else self
        numbers = {name: value for name, value in {**self._values, **given}.items() if not value.free_symbols}
        return model._with_values({name: numbers[name] for name in model._domains if name in numbers})

    def _copied(self) -> Self:
        """The same definition, with nothing that was worked out from it."""
        return copy.copy(self)

    def __getstate__(self) -> dict[str, object]:
        kind = type(self)
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(kind, name, None), cached_property)
        }

    def _with_values(self, values: Mapping[str, Expr]) -> Self:
        model = self._copied()
        model._values = values
        model._validate()
        return model

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ModelCore) or type(other) is not type(self):
            return NotImplemented
        return (self._key(), self._exact_values) == (other._key(), other._exact_values)

    def __hash__(self) -> int:
        return hash((self._key(), frozenset(self._exact_values.items())))

    def _parameter(self, keyword: str) -> str:
        name = standard_name(keyword)
        if name not in self._domains:
            raise QsymError(f"{self.name}: {unknown_name('parameter', keyword, self._domains)}")
        return name

    def _complete(self, values: Mapping[str, object], method: str) -> Self:
        """The model with a number for every parameter, as `method` needs."""
        model = self.subs(**values)
        if model.parameters:
            raise QsymError(
                f"{method} needs a number for {listing(model.parameters)}: "
                f"pass {', '.join(name + '=...' for name in model.parameters)}."
            )
        return model

    @property
    def _symbols(self) -> list[Symbol]:
        return [domain.symbol for domain in self._domains.values()]

    @property
    def _given_values(self) -> dict[Symbol, Expr]:
        """The numbers by their symbols, with floats as they were given."""
        return {self._domains[name].symbol: value for name, value in self._values.items()}

    @cached_property
    def _exact_values(self) -> dict[Symbol, Expr]:
        return {symbol: exactly(value) for symbol, value in self._given_values.items()}

    @property
    def _in_decimals(self) -> bool:
        """Whether any number was given as a float, so that formulas are given in floats too."""
        return self._inexact or any(value.is_Float for value in self._values.values())

    def _exact(self, expression: Basic) -> Basic:
        return expression.xreplace(self._exact_values)

    @property
    def _further_values(self) -> dict[str, Expr]:
        """The values that the name does not show: M/M/3 already says c = 3."""
        in_name = ("c", "K", "N") if "/" in self.name else ()
        return {name: value for name, value in self._values.items() if name not in in_name}

    def _at_values(self) -> str:
        given = ", ".join(f"{name} = {shown(value)}" for name, value in self._further_values.items())
        return given and f" at {given}"

    def _heading(self) -> str:
        return self.name + self._at_values()

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"A model cannot be changed; subs({name}=...) makes a new one.")
        super().__setattr__(name, value)

    # ---- Formulas.

    p0 = measure_property("p0")
    L = measure_property("L")
    Lq = measure_property("Lq")
    W = measure_property("W")
    Wq = measure_property("Wq")
    var_N = measure_property("var_N")
    lam_eff = measure_property("lam_eff")
    throughput = measure_property("throughput")
    utilization = measure_property("utilization")
    p_wait = measure_property("p_wait")
    p_block = measure_property("p_block")
    p_abandon = measure_property("p_abandon")

    @property
    def stability(self) -> Basic:
        """The SymPy condition for a steady state; true when the model is always stable."""
        return self._exact(self._stability)

    def _measure(self, measure: str) -> Expr:
        self._require(measure, self.measures)
        self._require_stable()
        return self._formula(measure)

    def _require(self, name: str, known: tuple[str, ...]) -> None:
        if not isinstance(name, str) or name not in known:
            reason = self._why_missing(name) if isinstance(name, str) else None
            raise QsymError(reason or unknown_name("measure", name, known))

    def _require_stable(self) -> None:
        if self.stability == sympy.false:
            raise UnstableQueueError(self._instability())

    def _instability(self) -> str:
        condition = self._stability
        if not isinstance(condition, sympy.Rel):
            needs = "" if condition == sympy.false else say(": it needs {}", condition)
            return f"{self.name} has no steady state{self._at_values()}{needs}."
        sides = [sympy.Float(self._exact(side), 12) for side in (condition.lts, condition.gts)]
        reason = say("it needs {}, but {} is not less than {}", condition, *sides)
        return f"{self.name} has no steady state{self._at_values()}: {reason}."

    def derive(self, measure: str | None = None) -> Derivation:
        """The steps from the model's assumptions to a measure, or with no argument to all of them."""
        if measure is not None:
            self._require(measure, self._topics)
        return self._derive(measure)

    def latex(self, measure: str) -> str:
        """A measure's formula as a textbook prints it, in LaTeX without dollar signs."""
        self._require(measure, self._topics)
        return to_latex(self._textbook(measure))

    # ---- Display.

    def _summary(self, render: Callable[[str], str]) -> list[str]:
        sentences = self._description()
        values = [
            sympy.Eq(self._domains[name].symbol, as_typed(value), evaluate=False)
            for name, value in self._further_values.items()
        ]
        if values:
            sentences.append(say("Values: {}.", say_joined(", ", values)))
        verdicts = {sympy.true: "Stable.", sympy.false: "Unstable: there is no steady state."}
        sentences.append(verdicts.get(self.stability) or say("Stable when {}.", self.stability))
        return [render(sentence) for sentence in sentences]

    def __repr__(self) -> str:
        return "\n  ".join([self.name, *self._summary(str)])

    def _repr_markdown_(self) -> str:
        return " ".join([f"**{markdown_prose(self.name)}.**", *self._summary(markdown_prose)])
