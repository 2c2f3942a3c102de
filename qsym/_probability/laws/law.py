"""The interface between a model and the distribution of one of its input times."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import sympy
from sympy import Expr, Matrix, S, Symbol

from qsym._algebra.parameters import exactly, in_order
from qsym._base.errors import QsymError
from qsym._witnesses.simulation.systems import Draw, Duration

if TYPE_CHECKING:
    from qsym._probability.laws.absorption import Absorption
    from qsym._probability.laws.quadrature import Shape

MOST_PHASES = 60
"""Numbers come from a law's phases only if it has no more than this."""
Representation = tuple[Matrix, Matrix]
"""The initial row vector and the sub-generator. What the vector lacks of 1 is the chance of a time of 0."""


def in_series(first: Representation, second: Representation) -> Representation:
    """The phases of one time and then of another."""
    (start, rates), (entry, later) = first, second
    generator = sympy.diag(rates, later)
    if rates and later:
        generator[: rates.rows, rates.rows :] = -rates * sympy.ones(rates.rows, 1) * entry
    return Matrix.hstack(start, (1 - sum(start)) * entry), generator


class UnknownLawError(QsymError):
    """A result needs more of a law than was given."""


class Law(ABC):
    """A law on [0, ∞). Subclasses are frozen dataclasses, whose SymPy fields may hold symbols."""

    @abstractmethod
    def moment(self, order: int) -> Expr:
        """E[X^order], or ``oo``. Raises `UnknownLawError` beyond `known_moments`."""

    @abstractmethod
    def description(self) -> str:
        """What follows "The service time is", without a full stop."""

    @abstractmethod
    def shape(self) -> Shape:
        """The law of X/E[X], for numerical work. Every parameter must have a number."""

    def moment_working(self, order: int) -> Expr | None:
        """The sum or integral from which a lecturer would get the moment, or None if it is quoted."""
        return None

    def sampler(self) -> Draw | None:
        """A function that draws values, or None to simulate a gamma law with the same mean and `scv`."""
        return None

    def draw(self) -> Draw:
        """The `sampler`, or else the gamma law or the constant that the simulator would use."""
        mean, scv = float(self.mean), float(self.scv)
        return self.sampler() or (
            lambda rng, size: rng.gamma(1 / scv, mean * scv, size) if scv else mean + 0 * rng.random(size)
        )

    def duration(self) -> Duration:
        """What the simulator draws from. Every parameter must have a number."""
        draw, mean, scv = self.sampler(), float(self.mean), float(self.scv)
        return Duration(mean, scv, draw, heavy_tailed=draw is not None and self.moment(3).is_infinite is True)

    @property
    def known_moments(self) -> float:
        """Finite if the law is known only by its first few moments."""
        return float("inf")

    @property
    def is_complete(self) -> bool:
        return self.known_moments == float("inf")

    @property
    def stages(self) -> Expr | None:
        """k for an Erlang law, 1 for the exponential, ``oo`` for a constant, and otherwise None."""
        return None

    @property
    def phase_count(self) -> int | None:
        """The size of `phases`, without building them. Ask this first: an Erlang law may have thousands."""
        return None

    def phases(self) -> Representation | None:
        """The law as a phase-type one, if it is one and its number of phases is known."""
        return None

    def absorption(self) -> Absorption:
        """The `phases` in floats. Every parameter must have a number."""
        return self._absorption(S.One)

    def phase_shape(self) -> Shape:
        """The `shape`, from the phases."""
        from qsym._probability.laws.quadrature import Shape

        return Shape.of_phases(self._absorption(self.mean))

    def _absorption(self, unit: Expr) -> Absorption:
        import numpy as np

        from qsym._probability.laws.absorption import Absorption

        phases = self.phases()
        assert phases is not None
        parts = (list(phases[0]), phases[1].tolist(), list(-phases[1] * sympy.ones(phases[1].rows, 1)))
        initial, rates, exits = (np.array(each, float) for each in parts)
        return Absorption(initial, rates * float(unit), exits.clip(0) * float(unit))

    @property
    def chance_of_zero(self) -> Expr:
        return S.Zero

    @property
    def mean(self) -> Expr:
        return self.moment(1)

    @property
    def scv(self) -> Expr:
        """The variance over the square of the mean."""
        second = self.moment(2)
        return second if second == S.Infinity else sympy.factor(second / self.mean**2 - 1)

    def closed_transform(self, s: Expr) -> Expr | None:
        """E[exp(−sX)], if it has a closed form."""
        return None

    def transform(self, s: Expr) -> Expr:
        """E[exp(−sX)]. With no closed form it is a function that `evalf` integrates numerically."""
        closed = self.closed_transform(s)
        return self._integrated(s, *self.parameters) if closed is None else closed

    @cached_property
    def _integrated(self) -> Callable[..., Expr]:
        from sympy.utilities.lambdify import implemented_function

        def value(s: complex, *numbers: float) -> complex:
            law = self.substituted(dict(zip(self.parameters, map(sympy.Float, numbers), strict=True)))
            point = complex(s) * float(law.mean)
            return law.shape().transform(point if point.imag else point.real)

        # SymPy takes functions of one name to be equal, unless a keyword tells them apart.
        return implemented_function(sympy.Function("transform", law=self), value)

    def __getstate__(self) -> dict[str, object]:
        """Without what is cached, which holds closures."""
        return {each.name: getattr(self, each.name) for each in fields(self)}  # type: ignore[arg-type]

    def _expressions(self) -> dict[str, Expr]:
        return {name: value for name, value in self.__getstate__().items() if isinstance(value, sympy.Basic)}

    @property
    def parameters(self) -> tuple[Symbol, ...]:
        return in_order(sympy.Tuple(*self._expressions().values()).free_symbols)

    @property
    def is_inexact(self) -> bool:
        """Whether the law was given with floats in it."""
        return any(value.has(sympy.Float) for value in self._expressions().values())

    def substituted(self, values: Mapping[Symbol, Expr]) -> Law:
        """The law with numbers or expressions for some of its symbols."""
        if not any(symbol in values for symbol in self.parameters):
            return self
        return self.mapped(lambda value: sympy.S(value.xreplace(values)))

    def in_fractions(self) -> Law:
        """The law with each float replaced by the fraction that was meant."""
        return self.mapped(exactly)

    def mapped(self, change: Callable[[Expr], Expr]) -> Law:
        """The law with a change made to each of its SymPy fields."""
        changes = {name: change(value) for name, value in self._expressions().items()}
        return replace(self, **changes) if changes else self  # type: ignore[type-var]

    def requirements(self) -> tuple[tuple[Expr, Expr, str], ...]:
        """Triples (x, y, why): the parameters are valid only if x ≤ y, and `why` ends the error message."""
        return ()

    def check(self, what: str) -> Self:
        """Return the law, or raise if its parameters are invalid. `what` is such as "The service time"."""
        for low, high, why in self.requirements():
            if (high - low).is_negative:
                raise QsymError(f"{what} {why}: {float(high):g} is less than {float(low):g}.")
        return self
