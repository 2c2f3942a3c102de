"""What a run asks of a simulated system. A new kind of system subclasses `Process`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, singledispatch
from typing import Any

import numpy as np

from qsym._base.errors import QsymError
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.planning import Pace

# The totals of one batch. Any value will do that `+` merges: a number, an array, a Histogram.
Totals = dict[str, Any]
# Each total as an array whose first axis is the batch.
Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Histogram:
    """Weights on the consecutive states that begin at `first`."""

    first: int
    weights: np.ndarray

    @property
    def states(self) -> np.ndarray:
        return np.arange(self.first, self.end)

    @property
    def end(self) -> int:
        return self.first + len(self.weights)

    def at(self, state: int) -> float:
        return self.weights[state - self.first] if self.first <= state < self.end else 0.0

    def __add__(self, other: Histogram) -> Histogram:
        first = min(self.first, other.first)
        weights = np.zeros(max(self.end, other.end) - first)
        for each in (self, other):
            weights[each.first - first : each.end - first] += each.weights
        return Histogram(first, weights)


@dataclass(frozen=True)
class Occupancy:
    """The observed distribution of the number present, as a histogram per batch; `limit` is its bound."""

    histograms: Sequence[Histogram]
    limit: float

    @cached_property
    def total(self) -> Histogram:
        return sum(self.histograms[1:], self.histograms[0])

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each batch's whole weight."""
        return np.array([each.weights.sum() for each in self.histograms])

    def ratio(self, state: int) -> Ratio:
        shares = np.array([each.at(state) for each in self.histograms])
        # An unseen excursion would spread over the states about as thinly as the rest of the run did.
        peak = self.total.weights.max() / self.sizes.sum()
        return Ratio(shares, self.sizes, ceiling=1, scale=peak, impossible=state > self.limit)


@dataclass(frozen=True)
class Report:
    """What a run measured. `parts` holds the reports of its classes or nodes, under that name."""

    ratios: Mapping[str, Ratio]
    occupancies: Mapping[str, Occupancy] = field(default_factory=dict)
    samples: Mapping[str, object] = field(default_factory=dict)
    parts: Mapping[str, Sequence[Report]] = field(default_factory=dict)

    def flat(self) -> dict[str, Ratio]:
        """Every ratio, those of the parts under names like "nodes[0].L"."""
        ratios = dict(self.ratios)
        for kind, reports in self.parts.items():
            for index, report in enumerate(reports):
                ratios |= {f"{kind}[{index}].{name}": ratio for name, ratio in report.flat().items()}
        return ratios


class Process(ABC):
    """The state of a running simulation, which can be paused after any arrival and resumed."""

    #: The samples that `keep` accepts.
    keepable: Sequence[str] = ()
    #: Reasons, known in advance, to distrust the intervals. With any, verification settles nothing.
    cautions: Sequence[str] = ()

    @abstractmethod
    def pace(self) -> Pace:
        """How long it takes to reach the steady state. Raises UnstableQueueError if there is none."""

    @abstractmethod
    def advance(self, arrivals: int) -> int:
        """Run for at most this many arrivals and a few milliseconds; return how many came, perhaps 0."""

    @abstractmethod
    def collect(self) -> Totals:
        """The totals since the last call."""

    @abstractmethod
    def report(self, batches: Sequence[Totals]) -> Report:
        """The measures, from the totals of each batch."""

    def keep(self, names: Collection[str]) -> None:
        """Record these samples from now on. Only a process that lists some in `keepable` is asked."""
        raise QsymError("This system keeps no samples.")


@singledispatch
def launch(system: object, seeds: np.random.SeedSequence) -> Process:
    """The process of a system, empty at time 0. Each kind of system registers its own."""
    raise QsymError(f"There is no simulator for a {type(system).__name__}.")


def columns(batches: Sequence[Totals]) -> Columns:
    return {name: np.array([batch[name] for batch in batches]) for name in batches[0]}
