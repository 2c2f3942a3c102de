"""The simulator of one station: it checks the input, and gives the kernel memory and random numbers."""

import math

import numpy as np

from qsym._base.errors import QsymError, UnstableQueueError, unknown_name
from qsym._base.tables import number
from qsym._witnesses.simulation import station_kernel as kernel
from qsym._witnesses.simulation.facility import Facility
from qsym._witnesses.simulation.heap import SHORT
from qsym._witnesses.simulation.planning import Pace, has_unbounded_line, station_pace
from qsym._witnesses.simulation.systems import Station
from qsym._witnesses.simulation.variates import EVENTS, UNIFORM, Streams, with_room

_UNLIMITED = 2**62
_MOST_SOURCES = 10**7
_LIGHTEST_LOAD = 1e-9
_TIE = 1e-7


class StationProcess(Facility):
    def __init__(self, station: Station, seeds: np.random.SeedSequence) -> None:
        _check(station)
        limit = min(station.capacity, station.population)
        super().__init__(kernel.STATE, servers=station.servers, limit=limit)
        self._station = station
        self._sharing = station.discipline == "PS"
        finite = station.population < math.inf
        self.can_block = station.capacity < station.population
        self.can_abandon = station.patience is not None and station.servers < self.limit
        if not station.service.scv < math.inf or not station.interarrival.scv < math.inf:
            self.cautions = ["A law has no finite variance, so the intervals cannot be trusted."]
        elif station.service.heavy_tailed and has_unbounded_line(station):
            self.cautions = ["The wait has no finite variance, so the intervals cannot be trusted."]

        choice = UNIFORM if station.discipline == "SIRO" else None
        self._streams = Streams([station.interarrival, station.service, station.patience, choice], seeds)
        self._sources = np.zeros(int(station.population) if finite else 1, kernel.TIMER)
        self._streams.fill(kernel.ARRIVAL, self._sources["time"])
        self._completions, self._jobs = np.full(SHORT + 1, np.inf, kernel.TIMER), np.zeros(1, kernel.JOB)
        self._line, self._deadlines = np.zeros(0, kernel.WAITER), np.zeros(0, kernel.DEADLINE)
        self._unsorted = True

        state = self.state
        state["servers"] = min(station.servers, _UNLIMITED)
        state["capacity"] = min(station.capacity, _UNLIMITED)
        state["discipline"] = kernel.DISCIPLINES.index(station.discipline)
        state["finite"], state["impatient"] = finite, self.can_abandon
        state["sources"] = len(self._sources)
        means = [law.mean for law in (station.service, station.patience) if law]
        state["tie"] = _TIE * min(station.interarrival.mean / len(self._sources), *means)

    def pace(self) -> Pace:
        station = self._station
        load = station.service.mean / station.interarrival.mean / station.servers
        clockwork = station.service.scv == station.interarrival.scv == 0
        if self.limit == math.inf and not station.patience and load >= 1 + (1e-12 if clockwork else -1e-15):
            raise UnstableQueueError(
                f"The queue is unstable: the load per server is ρ = {number(load)}, and a steady state needs "
                "ρ < 1. A sample path shows how it grows."
            )
        return station_pace(station)

    @property
    def stored(self) -> int:
        return super().stored + len(self._sources)

    def seat(self, count: int) -> None:
        self.check_start(count)
        # They come as ordinary arrivals, all at time 0. The first later arrival is drawn afresh.
        self._sources["time"][:count] = 0
        while count:
            group = min(count, EVENTS // 2)
            if not self.state["finite"]:
                self._streams.refill()
                first = self._streams.used[kernel.ARRIVAL]
                self._streams.values[kernel.ARRIVAL, first : first + min(group, count - 1)] = 0
            count -= self.advance(group)

    def run_kernel(self, arrivals: int) -> int:
        state = self.state
        if self._unsorted:
            self._sources["time"].sort()  # A sorted array is a heap.
            self._unsorted = False
        most = int(min(state["present"] + EVENTS, self.limit))
        if self._sharing:
            self._jobs = with_room(self._jobs, most)
        else:
            self._completions = with_room(self._completions, min(most, state["servers"]))
            if max(state["tail"], state["deadlines"]) + EVENTS > len(self._line):
                self._close_ranks()
        events = self._sources, self._completions, self._jobs, self._line, self._deadlines
        logs = self.levels, self.steps, self.customers
        return kernel.run_station(self.states, arrivals, *self._streams.refill(), *events, *logs)

    def _close_ranks(self) -> None:
        """Move the line to the front of its array without gaps, and drop the stale deadlines."""
        state = self.state
        line = self._line[state["head"] : state["tail"]]
        line = line[line["deadline"] != kernel.GONE]
        self._line = with_room(self._line, 2 * len(line) + EVENTS)
        self._line[: len(line)] = line
        state["head"], state["tail"] = 0, len(line)
        if state["impatient"]:
            self._deadlines = with_room(self._deadlines, len(self._line))
            order = np.argsort(line["deadline"], kind="stable")
            self._deadlines["time"][: len(line)] = line["deadline"][order]
            self._deadlines["place"][: len(line)] = order
            state["deadlines"] = len(line)

    def rewind(self, time: float) -> None:
        state = self.state
        self._sources["time"][: state["sources"]] -= time
        if self._sharing:
            jobs = self._jobs[: state["present"]]
            jobs["time"] -= time - state["lag"]
            jobs["arrival"] -= time
            jobs["lag"] -= state["lag"]
            state["lag"] = 0
            return
        self._completions["time"][: state["busy"]] -= time
        line = self._line[state["head"] : state["tail"]]
        line["arrival"] -= time
        if state["impatient"]:
            line["deadline"] -= time
            self._deadlines["time"][: state["deadlines"]] -= time


def _check(station: Station) -> None:
    laws = {"interarrival": station.interarrival, "service": station.service, "patience": station.patience}
    for name, law in laws.items():
        if law and not 0 < law.mean < math.inf:
            raise QsymError(
                f"To simulate, the mean {name} time must be positive and finite, not {law.mean:g}."
            )
        if law and law.draw is None and not 0 <= law.scv < math.inf:
            raise QsymError(f"The scv of the {name} time must be finite and not negative, not {law.scv:g}.")
    for name in ("servers", "capacity", "population"):
        count = getattr(station, name)
        if not (count == math.inf or (count >= 1 and count == int(count))):
            raise QsymError(f"The {name} must be a whole number from 1 up, or infinite, not {count}.")
    if station.discipline not in kernel.DISCIPLINES:
        raise QsymError(unknown_name("discipline", station.discipline, kernel.DISCIPLINES))
    if station.discipline == "PS" and station.patience:
        raise QsymError("Under processor sharing nobody waits in line, so nobody can abandon it.")
    if _MOST_SOURCES < station.population < math.inf:
        raise QsymError(
            f"Each source is simulated, so the population can be at most {_MOST_SOURCES:,}, "
            f"not {station.population:,.0f}. An infinite one will be very close."
        )
    sources = station.population if station.population < math.inf else 1
    load = sources * station.service.mean / station.interarrival.mean
    if load < _LIGHTEST_LOAD:
        raise QsymError(
            f"An offered load of {load:g} is too light to simulate: below {_LIGHTEST_LOAD:g}, "
            "a service is lost in the rounding of the clock."
        )
