"""The result of a simulation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from qsym._base.errors import unknown_name, whole_number
from qsym._base.tables import Measures, Table, Tabular, UnknownNameError, number
from qsym._witnesses.simulation.facility import Facility
from qsym._witnesses.simulation.intervals import Estimate, Ratio
from qsym._witnesses.simulation.process import Occupancy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STATES_SHOWN = 20
_CHANGES_DRAWN = 300


def _interval_table(
    title: str, key: str, rows: Iterable[tuple[object, Estimate]], level: float, notes: Sequence[str]
) -> Table:
    cells = [(str(name), *value._rounded()) for name, value in rows]
    percent = f"{number(100 * level)}%"
    return Table(title, [key, "estimate", f"{percent} low", f"{percent} high"], cells, "lrrr", notes)


@dataclass(frozen=True, repr=False, eq=False)
class StateEstimates(Tabular):
    """Estimated probabilities of the number present: index with any n ≥ 0 for an `Estimate`.

    Its length, and a loop over it, reach the highest state that the run visited.
    """

    _title: str
    _occupancy: Occupancy
    _estimate: Callable[[Ratio], Estimate]
    _confidence: float

    def __getitem__(self, n: int | slice) -> Any:
        if isinstance(n, slice):
            return [self[state] for state in range(max(len(self), n.stop or 0))[n]]
        return self._estimate(self._occupancy.ratio(whole_number("The state n", n, 0)))

    def __len__(self) -> int:
        return self._occupancy.total.end

    def __iter__(self) -> Iterator[Estimate]:
        return (self[n] for n in range(len(self)))

    def _bulk(self, most: int) -> range:
        """At most `most` evenly spaced states that span nearly all the probability."""
        total = self._occupancy.total
        cumulative = np.cumsum(total.weights) / total.weights.sum()
        low, high = total.first + np.searchsorted(cumulative, [5e-4, 0.9995])
        low = 0 if low < 0.2 * high else low
        return range(low, high + 1, (high - low) // most + 1)

    def _table(self) -> Table:
        states = self._bulk(_STATES_SHOWN)
        if states.start == 0:
            states = range(min(_STATES_SHOWN, len(self)))
        notes = [f"The run reached n = {len(self) - 1}; index with any n."] * (len(states) < len(self))
        return _interval_table(self._title, "n", [(n, self[n]) for n in states], self._confidence, notes)


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Measures[Estimate]):
    """The measures of one simulated run, each an `Estimate`: `run["L"]` or `run.L`.

    Attributes
    ----------
    customers, warmup : int
        The arrivals measured, and those discarded before them.
    confidence : float
        The level of each interval.
    seed : int
        The seed that repeats this run.
    warnings : tuple of str
        Reasons to distrust the intervals, such as a run too short for its load.
    pi, arrivals_see : StateEstimates
        `pi[n]` is the share of time with n present, `arrivals_see[n]` the share of arrivals that found n.
    arrival_times, waits, response_times : numpy.ndarray
        If kept: one entry for each admitted customer, in order of arrival. Time 0 is the warm-up's end.
    path : SamplePath
        If kept: the number present over time.
    busy_periods : BusyPeriods
        If kept: the lengths of the full and the partial busy periods.
    batches : mapping of str to numpy.ndarray
        If kept: each measure's value in each batch.
    classes, nodes : tuple of Simulation
        The parts of a system that has them.
    plot : SimulationPlots
        `plot.pi()` and `plot.path()`.
    """

    customers: int
    warmup: int
    confidence: float
    seed: int
    warnings: tuple[str, ...]
    _title: str
    _values: Mapping[str, Estimate]
    _extras: Mapping[str, object] = field(default_factory=dict)
    _notes: Sequence[str] = ()

    @property
    def plot(self) -> SimulationPlots:
        return SimulationPlots(self)

    def _attribute(self, name: str) -> object:
        if name in self._extras:
            extra = self._extras[name]
            return MappingProxyType(extra) if isinstance(extra, dict) else extra
        if name in (*Facility.keepable, "batches"):
            raise UnknownNameError(f"This run did not keep its {name}. Simulate with keep={name!r}.")
        if name not in self._values:
            raise UnknownNameError(unknown_name("measure", name, [*self._values, *self._extras]))
        return self._values[name]

    def _table(self) -> Table:
        subject = f"Simulation: {self._title}" if self._title else "Simulation"
        length = f"{self.customers:,} customers after a warm-up of {self.warmup:,}; seed {self.seed}."
        notes = [length, *self._notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return _interval_table(subject, "measure", self.items(), self.confidence, notes)


@dataclass(frozen=True, repr=False)
class SimulationPlots:
    """The figures of a simulation. Each takes `ax` and returns the Axes."""

    _simulation: Simulation

    def path(self, *, ax: Axes | None = None, until: float | None = None, **style: Any) -> Axes:
        """The number present up to the time `until`, or for the first 300 changes. Needs `keep="path"`."""
        path = self._simulation.path
        if until is None and len(path.times) > _CHANGES_DRAWN:
            until = path.times[_CHANGES_DRAWN]
        return path.plot(ax=ax, until=until, **style)

    def pi(self, *, ax: Axes | None = None, arrivals: bool = False) -> Axes:
        """The share of time in each state, with intervals; with `arrivals`, also what arrivals see."""
        from qsym._plots.states import plot_estimates

        shown = {"share of time": self._simulation.pi}
        if arrivals:
            shown["share of arrivals"] = self._simulation.arrivals_see
        states = self._simulation.pi._bulk(most=60)
        series = {
            label: np.array([(each.mean, each.low, each.high) for each in map(estimates.__getitem__, states)])
            for label, estimates in shown.items()
        }
        return plot_estimates(states, series, ax)

    def __repr__(self) -> str:
        return "Plots of a simulation: .pi() and .path()"
