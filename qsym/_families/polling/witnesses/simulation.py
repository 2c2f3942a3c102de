"""The simulator of a symmetric polling system, in which one server visits the stations in cyclic order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qsym._base.compiled import event_loop
from qsym._base.errors import QsymError
from qsym._witnesses.simulation import lines as book
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.lines import STEPS, Lines
from qsym._witnesses.simulation.planning import Pace
from qsym._witnesses.simulation.process import Report, Totals, columns, launch
from qsym._witnesses.simulation.systems import Duration
from qsym._witnesses.simulation.variates import UNIFORM, take

_GAP, _CHOICE, _SERVICE, _WALK = range(4)
_POLICIES = ("exhaustive", "gated", "limited")
_EXHAUSTIVE, _GATED, _LIMITED = range(3)
_MOST_WALKS = 2000
_MOST_STATIONS = 10**5


@dataclass(frozen=True)
class PollingSystem:
    """Identical stations, each with the arrival rate `rate`. `walk` is the switchover time."""

    stations: int
    rate: float
    service: Duration
    walk: Duration
    policy: str


@event_loop
def _run(
    states: np.ndarray,
    lines: np.ndarray,
    customers: np.ndarray,
    values: np.ndarray,
    used: np.ndarray,
    policy: int,
    lap: float,
    wanted: int,
) -> int:
    """The event loop. `lap` is the cycle time of an empty system if that is constant, and else negative."""
    state, came = states[0], 0
    for _ in range(STEPS):
        if state.next_arrival <= state.done:
            book.move_clock(state, state.next_arrival)
            state.next_arrival += take(values, used, _GAP)
            line = lines[int(take(values, used, _CHOICE) * len(lines))]
            state.present += 1
            book.count(line, state.now, 1, 0)
            book.join(line, customers, book.admit(state, customers))
            came += 1
            if came == wanted:
                break
            continue
        book.move_clock(state, state.done)
        if state.busy:
            line = lines[state.at]
            who = book.take_first(line, customers)
            book.note_stay(line, state.now - customers[who].arrived, customers[who].waited)
            book.discard(state, customers, who)
            book.count(line, state.now, -1, -1)
            state.present -= 1
            state.quota -= 1
        else:
            state.at = state.at + 1 if state.at + 1 < len(lines) else 0
            state.cycles += 1 / len(lines)
            line = lines[state.at]
            state.quota = 1 if policy == _LIMITED else line.present
        state.busy = line.present > 0 and (policy == _EXHAUSTIVE or state.quota > 0)
        if state.busy:
            customers[line.head].waited = state.now - customers[line.head].arrived
            book.count(line, state.now, 0, 1)
            state.done = state.now + take(values, used, _SERVICE)
            continue
        state.done = state.now + take(values, used, _WALK)
        if not state.present and lap == 0:
            state.done = state.next_arrival
        elif not state.present and lap > 0:
            laps = np.floor((state.next_arrival - state.now) / lap)
            state.done += laps * lap
            state.cycles += laps
    return came


class PollingProcess(Lines):
    def __init__(self, system: PollingSystem, seeds: np.random.SeedSequence) -> None:
        stations, walk = system.stations, system.walk
        self._rate = stations * system.rate
        if not self._rate > 0 or stations > _MOST_STATIONS:
            raise QsymError(f"To simulate, lam must be above 0, and the stations at most {_MOST_STATIONS:,}.")
        self._load = self._rate * system.service.mean
        self._lap = stations * walk.mean if walk.scv == 0 else -1.0
        walks = (1 - self._load) / (self._rate * walk.mean) if walk.mean else np.inf
        if (walks := min(walks, stations) if self._lap >= 0 else walks) > _MOST_WALKS:
            raise QsymError(
                f"The server would make about {walks:,.0f} walks for each message, and at most "
                f"{_MOST_WALKS:,} are simulated. Fewer stations with a constant walk time avoid that."
            )
        super().__init__(stations, [Duration(1 / self._rate), UNIFORM, system.service, walk], seeds)
        self._system = system

    def pace(self) -> Pace:
        system, rate, load = self._system, self._rate, self._load
        walks = rate * system.walk.mean * (system.stations + min(system.walk.scv, 100))
        # The arrivals in a cycle, each cycle passing a share ρ of its excess on to the next.
        memory = book.single_server_pace([rate], [system.service]).memory + walks / (1 - load) ** 2
        if system.policy == "limited" and system.walk.mean:
            # Each station is then a queue of its own, whose service is a whole cycle.
            serving = rate * system.walk.mean / (1 - load)
            memory += system.stations / (1 - np.sqrt(serving)) ** 2 / (1 - load)
        return Pace(float(memory))

    def advance(self, arrivals: int) -> int:
        return _run(*self.supplies(), _POLICIES.index(self._system.policy), self._lap, arrivals)

    def collect(self) -> Totals:
        totals = super().collect()
        return {name: np.sum(value, keepdims=name.startswith("line_")) for name, value in totals.items()}

    def report(self, batches: Sequence[Totals]) -> Report:
        total = columns(batches)
        time, own, walks = total["time"], book.of_all_lines(total), self._system.walk.mean > 0
        ratios = book.means(own, time) | {"utilization": book.busy_share(own, time)}
        return Report(ratios | {"cycle_time": Ratio(time * walks, total["cycles"], impossible=not walks)})


launch.register(PollingSystem, PollingProcess)
