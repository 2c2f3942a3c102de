"""The role that solves a model in symbols: its stability, its formulas and their derivations."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, NoReturn, Self

import sympy
from sympy import Basic, Expr

from qsym._algebra.averages import Average
from qsym._algebra.letters import Subscripted, pi
from qsym._algebra.parameters import as_typed
from qsym._base.arrays import Floats, Values
from qsym._base.caching import Caching
from qsym._base.errors import QsymError, UnstableQueueError
from qsym._derivation.derivation import Derivation
from qsym._derivation.steps import say, say_joined
from qsym._model.definition import Definition
from qsym._model.kernel import Kernel
from qsym.symbols import n


class Solution(Caching, ABC):
    """A subclass is made from a definition alone, and names the class of the kernel for its numbers."""

    kernel_class: ClassVar[type[Kernel]]
    has_pi: ClassVar[bool] = False
    """Whether `probability` is a formula in the state n, against which an answer can be checked."""

    def __init__(self, definition: Definition) -> None:
        self.definition, self.kernel = definition, self.kernel_class(definition)

    def of(self, definition: Definition) -> Self:
        """The solution of the same model at other values."""
        return self if definition is self.definition else type(self)(definition)

    def complete(self, values: Mapping[str, object], method: str) -> Self:
        """The solution with a number for every parameter, as `method` needs."""
        definition = self.definition.substituted(self.definition.keywords(values))
        definition.require_numbers(method)
        return self.of(definition)

    # ---- What a family supplies.

    @property
    @abstractmethod
    def condition(self) -> Basic:
        """When there is a steady state. It may still hold parameters that have numbers."""

    @abstractmethod
    def formula(self, measure: str) -> Expr:
        """A measure as plain SymPy, in the parameters still open."""

    @abstractmethod
    def textbook(self, topic: str) -> Basic:
        """The equation that `latex` typesets."""

    @abstractmethod
    def derive(self, topic: str | None) -> Derivation:
        """The derivation of a topic, or of the whole steady state."""

    # ---- What a family may change.

    @property
    def topics(self) -> tuple[str, ...]:
        """What `derive` and `latex` take."""
        return tuple(self.definition.measures)

    def symbol(self, topic: str) -> Expr:
        """How a derivation writes a measure."""
        return pi(n) if topic == "pi" else self.definition.measures[topic].symbol

    def probability(self, state: Expr) -> Expr:
        """The stationary probability that this many customers are present."""
        raise QsymError(f"{self.definition.name} has no formula for the number present.")

    def average(self, average: Average) -> Expr:
        """An average over the states as plain SymPy, in the parameters still open."""
        raise QsymError(f"qsym has no formula for {average.symbol} in {self.definition.name}.")

    def derive_average(self, average: Average) -> Derivation | None:
        """The steps to an average, in a topic of their own; None if it is just a sum over π_n."""
        return None

    def loads(self) -> Mapping[str, Expr]:
        """The offered load ``a`` and the load ``rho``, if the model has them, in any of its parameters."""
        return {}

    def part(self, index: int) -> Solution:
        """The solution of one node or class."""
        raise QsymError(f"{self.definition.name} has no nodes or classes.")

    def service_level(self, values: Values, time: Floats) -> Floats:
        """The share of admitted customers whose service starts within `time`; NaN where unstable."""
        raise QsymError(
            "service_level needs the distribution of the wait, which qsym does not have for "
            f"{self.definition.name}. Set a target for the mean instead: at_most={{'Wq': ...}}."
        )

    # ---- Stability.

    @property
    def stability(self) -> Basic:
        """When there is a steady state, in the parameters still open."""
        return self.definition.exact(self.condition)

    def require_stable(self) -> None:
        if self.stability == sympy.false:
            raise UnstableQueueError(self.instability())

    def instability(self) -> str:
        """The message that says why there is no steady state."""
        condition, definition = self.condition, self.definition
        opening = f"{definition.name} has no steady state{definition.at_values}"
        if not isinstance(condition, sympy.Rel):
            return opening + ("." if condition == sympy.false else say(": it needs {}.", condition))
        sides = [sympy.Float(definition.exact(side), 12) for side in (condition.lts, condition.gts)]
        return opening + say(": it needs {}, but {} is not less than {}.", condition, *sides)

    def raise_unstable(self, values: Values) -> NoReturn:
        """Explain the NaN that the kernel gave at one point."""
        definition = self.kernel.definition_at(values)
        self.of(definition).require_stable()
        raise UnstableQueueError(
            f"{definition.name} has no steady state{definition.at_values}, "
            "or is within rounding error of having none."
        )

    # ---- Results.

    def result(self, measure: str) -> Expr:
        """A measure, or π_n, once it is known that the model has it and is stable."""
        self.definition.require(
            measure, self.checkable if measure == "pi" else tuple(self.definition.measures)
        )
        self.require_stable()
        return self.probability(n) if measure == "pi" else self.formula(measure)

    def number(self, measure: str, *arguments: object) -> sympy.Float:
        """The kernel's value, given the open parameters in order and then, for π, the state."""
        values = self.kernel.checked(dict(zip((*self.definition.open, "n"), arguments, strict=False)))
        value = self.kernel.compute((measure,), values)[measure]
        return self.raise_unstable(values) if math.isnan(value) else sympy.Float(float(value))

    def title(self, topic: str | None) -> str:
        return say("{}: {}", self.definition.name, self.symbol(topic) if topic else "the steady state")

    def summary(self) -> list[str]:
        """The sentences with which a model displays itself."""
        definition = self.definition
        values = [
            sympy.Eq(definition.domains[name].symbol, as_typed(value), evaluate=False)
            for name, value in definition.further_values.items()
        ]
        verdicts = {sympy.true: "Stable.", sympy.false: "Unstable: there is no steady state."}
        return [
            *definition.description(),
            *([say("Values: {}.", say_joined(", ", values))] if values else []),
            verdicts.get(self.stability) or say("Stable when {}.", self.stability),
        ]

    # ---- What the answer checker needs.

    @property
    def checkable(self) -> tuple[str, ...]:
        return (*self.definition.measures, *["pi"] * self.has_pi)

    def require_checkable(self, measure: str) -> None:
        self.definition.require(measure, self.checkable)
        self.require_stable()

    def unrounded(self, measure: str) -> Expr:
        """A result in a form that can be evaluated to any precision."""
        return self.result(measure)

    def shorthands(self) -> Mapping[str, Expr]:
        """The letters that an answer may use, such as ``rho``, in the parameters still open.

        One that stands for a bare textbook symbol is an unknown probability: it is tested between 0 and 1.
        """
        return {}

    def spellings(self) -> Mapping[str, str]:
        """Further ways to type some of the `checkable` names, each with the name that it stands for."""
        return {}

    def wrong_flow(self, left: Expr, right: Expr) -> str | None:
        """What is wrong with a false equation, if it is nearly the balance equation of a named state."""
        return None

    def test_bounds(self) -> list[tuple[Expr, Expr]]:
        """Pairs (x, y) such that formulas are compared only where x ≤ y."""
        return []

    def sequences(self) -> Mapping[type[Subscripted], Expr]:
        """The sequences that an answer may use, such as λ_n, as formulas in the state."""
        return {}

    @cached_property
    def in_fractions(self) -> Self:
        return self.of(self.definition.in_fractions())
