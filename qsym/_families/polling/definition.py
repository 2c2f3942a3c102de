"""A polling system as its stations, their arrivals, and the server's service and walk times."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sympy import Expr, S, Symbol

from qsym._algebra.letters import named
from qsym._algebra.measures import Measure, by_name
from qsym._algebra.parameters import checked_count
from qsym._derivation.steps import say
from qsym._model.composite.definition import CompositeDefinition, check_amount, chosen, not_negative
from qsym._model.definition import Ordering
from qsym._probability.two_moments import Timed

POLICIES = {"exhaustive": "exhaustive", "gated": "gated", "limited": "one-per-visit"}
CYCLE_TIME = Measure("cycle_time", named("C", "C"), "mean time between visits to a station", "time")
_MEANINGS = {
    "utilization": "share of time serving",
    "L": "mean number present at all stations",
    "Lq": "mean number waiting at all stations",
}


@dataclass(frozen=True)
class Ring:
    stations: Expr
    rate: Expr
    service: Timed
    walk: Timed
    policy: str

    @property
    def amounts(self) -> list[Expr]:
        return [self.rate, *self.service.amounts, *self.walk.amounts]

    @property
    def counts(self) -> list[Expr]:
        return [self.stations]

    def map(self, change: Callable[[Expr], Expr]) -> Ring:
        times = self.service.map(change), self.walk.map(change)
        return Ring(change(self.stations), change(self.rate), *times, self.policy)

    @property
    def demand(self) -> Expr:
        """What must stay below 1. With one message a visit, each message also costs a walk."""
        walk = self.walk.mean if self.policy == "limited" else S.Zero
        return self.stations * self.rate * (self.service.mean + walk)


class PollingDefinition(CompositeDefinition[Ring]):
    measures = (
        chosen("throughput utilization", _MEANINGS) | by_name(CYCLE_TIME) | chosen("Wq W Lq L", _MEANINGS)
    )

    @property
    def name(self) -> str:
        return f"Polling with {POLICIES[self.inputs.policy]} service"

    def check(self, inputs: Ring) -> None:
        checked_count("stations", inputs.stations)
        check_amount("lam, the arrival rate at each station,", inputs.rate)
        inputs.service.check("The service time")
        inputs.walk.check("The walk time", may_be_zero=True)

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        ring = self.inputs
        return (*not_negative(ring.rate, ring.stations - 1), *ring.service.orderings, *ring.walk.orderings)

    @property
    def shaping(self) -> dict[Symbol, Expr]:
        if S.Infinity in (self.filled.service.variance, self.filled.walk.variance):
            return self.exact_values
        return {symbol: value for symbol, value in self.exact_values.items() if value == 0}

    def description(self) -> list[str]:
        ring = self.inputs
        return [
            say("Stations: {}, each with arrivals at rate {}.", ring.stations, self.shown(ring.rate)),
            say("The service time is {}.", ring.service.law.description()),
            say("The walk time is {}.", ring.walk.law.description()),
        ]
