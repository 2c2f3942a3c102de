"""The classes of a priority queue, as plain data."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from sympy import Expr

from qsym._probability.two_moments import Timed


@dataclass(frozen=True)
class Classes:
    """The highest class comes first."""

    arrivals: tuple[Expr, ...]
    services: tuple[Timed, ...]
    preemptive: bool

    @property
    def amounts(self) -> list[Expr]:
        return [*self.arrivals, *(each for service in self.services for each in service.amounts)]

    @property
    def counts(self) -> list[Expr]:
        return []

    def map(self, change: Callable[[Expr], Expr]) -> Classes:
        services = tuple(service.map(change) for service in self.services)
        return replace(self, arrivals=tuple(map(change, self.arrivals)), services=services)

    @cached_property
    def loads(self) -> list[Expr]:
        """The load of each class together with those above it."""
        return list(
            accumulate(rate * each.mean for rate, each in zip(self.arrivals, self.services, strict=True))
        )

    @cached_property
    def stable(self) -> int:
        """How many classes lie above the first that is known to be overloaded."""
        return next((k for k, load in enumerate(self.loads) if (load - 1).is_nonnegative), len(self.loads))
