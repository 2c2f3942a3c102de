"""A priority queue as its classes: their arrival rates and service times."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

from sympy import Expr, S, Symbol

from qsym._algebra.measures import Measure
from qsym._base.errors import QsymError
from qsym._derivation.steps import say
from qsym._model.composite.definition import CompositeDefinition, check_amount, chosen, not_negative
from qsym._model.definition import Ordering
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


def class_label(index: int) -> str:
    return f"class {index + 1} (index {index})"


class PriorityDefinition(CompositeDefinition[Classes]):
    parts_name, part_name = "classes", "class"

    @property
    def name(self) -> str:
        return f"{'Preemptive' if self.inputs.preemptive else 'Non-preemptive'} priorities"

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        waiting = {"Wq": "mean time waiting or interrupted", "Lq": "mean number waiting or interrupted"}
        meanings = {"utilization": "share of time serving", **(waiting if self.inputs.preemptive else {})}
        return chosen("throughput utilization Wq W Lq L", meanings)

    @property
    def part_count(self) -> int:
        return len(self.inputs.arrivals)

    def measures_of(self, index: int) -> Mapping[str, Measure]:
        return self.measures

    def check(self, inputs: Classes) -> None:
        for k, (rate, service) in enumerate(zip(inputs.arrivals, inputs.services, strict=True)):
            check_amount(f"The arrival rate of {class_label(k)}", rate)
            service.check(f"The service time of {class_label(k)}")
        if not any(inputs.arrivals):
            raise QsymError("Nobody arrives: at least one class needs an arrival rate above 0.")

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        services = (each for service in self.inputs.services for each in service.orderings)
        return (*not_negative(*self.inputs.arrivals), *services)

    @property
    def shaping(self) -> dict[Symbol, Expr]:
        overloaded = self.filled.stable < self.part_count
        heavy_tailed = any(each.variance is S.Infinity for each in self.filled.services)
        return self.exact_values if overloaded or heavy_tailed else super().shaping

    def description(self) -> list[str]:
        classes = self.inputs
        sentences: list[str] = []
        for k, (rate, service) in enumerate(zip(classes.arrivals, classes.services, strict=True)):
            facts = str(k + 1), self.shown(rate), service.law.description()
            sentences.append(say("Class {} arrives at rate {}; its service time is {}.", *facts))
        if 0 < self.filled.stable < self.part_count:
            sentences.append(f"Only the classes above class {self.filled.stable + 1} can have finite means.")
        return sentences
