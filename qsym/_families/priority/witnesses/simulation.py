"""The simulator of a single server with priority classes, non-preemptive or preemptive-resume."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qsym._base.compiled import event_loop
from qsym._witnesses.simulation import lines as book
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.lines import NOBODY, STEPS, Lines
from qsym._witnesses.simulation.planning import Pace
from qsym._witnesses.simulation.process import Columns, Report, Totals, columns, launch
from qsym._witnesses.simulation.systems import Duration
from qsym._witnesses.simulation.variates import UNIFORM, take

_GAP, _CHOICE, _FIRST_SERVICE = range(3)
_NOT_STARTED = -1.0
_NEARLY_ONE = 1e-12


@dataclass(frozen=True)
class PrioritySystem:
    """The arrival rate and the service time of each class, from the highest priority down."""

    rates: Sequence[float]
    services: Sequence[Duration]
    preemptive: bool


@event_loop
def _run(
    states: np.ndarray,
    lines: np.ndarray,
    customers: np.ndarray,
    values: np.ndarray,
    used: np.ndarray,
    cumulative: np.ndarray,
    stable: int,
    preemptive: bool,
    wanted: int,
) -> int:
    """The event loop. Classes from index `stable` on are overloaded, so their customers are only counted."""
    state, came = states[0], 0
    for _ in range(STEPS):
        if state.next_arrival < state.done:
            book.move_clock(state, state.next_arrival)
            state.next_arrival += take(values, used, _GAP)
            kind = book.pick(cumulative, 0, len(lines) - 1, take(values, used, _CHOICE))
            came += 1
            state.present += 1
            book.count(lines[kind], state.now, 1, 0)
            if kind < stable:
                book.join(lines[kind], customers, book.admit(state, customers))
            if preemptive and kind < state.at:
                lines[state.at].remaining = state.done - state.now
                book.count(lines[state.at], state.now, 0, -1)
                state.at = NOBODY
        else:
            book.move_clock(state, state.done)
            line = lines[state.at]
            state.present -= 1
            book.count(line, state.now, -1, -1)
            stay = line.service
            if state.at < stable:
                who = book.take_first(line, customers)
                stay = state.now - customers[who].arrived
                book.discard(state, customers, who)
            book.note_stay(line, stay, max(stay - line.service, 0.0))
            line.remaining, state.done, state.at = _NOT_STARTED, np.inf, NOBODY
        if state.at == NOBODY and state.present:
            state.at = 0
            while not lines[state.at].present:
                state.at += 1
            line = lines[state.at]
            if line.remaining == _NOT_STARTED:
                line.service = line.remaining = take(values, used, _FIRST_SERVICE + state.at)
            state.done = state.now + line.remaining
            book.count(line, state.now, 0, 1)
        if came == wanted:
            break
    return came


class PriorityProcess(Lines):
    def __init__(self, system: PrioritySystem, seeds: np.random.SeedSequence) -> None:
        rates = np.array(system.rates)
        super().__init__(len(rates), [Duration(1 / rates.sum()), UNIFORM, *system.services], seeds)
        self._system, self._cumulative = system, np.cumsum(rates / rates.sum())
        self._loads = np.cumsum(rates * [each.mean for each in system.services])
        self._stable = int(np.sum(self._loads < 1 - _NEARLY_ONE))
        self.state["at"], self.state["done"], self.lines["remaining"] = NOBODY, np.inf, _NOT_STARTED
        if np.any(np.abs(self._loads - 1) <= _NEARLY_ONE):
            self.cautions = [*self.cautions, "At a load of exactly 1 a run settles too slowly to be trusted."]

    def pace(self) -> Pace:
        rates, services, stable = self._system.rates, self._system.services, self._stable
        memory = filling = 1.0
        if any(rates[:stable]):
            pace = book.single_server_pace(rates[:stable], services[:stable])
            stretch = sum(rates) / sum(rates[:stable])
            memory, filling = pace.memory * stretch, pace.filling * stretch
        if stable < len(rates):
            # The first overloaded class must build up a backlog that never clears, and its services add up.
            memory += sum(rates) * services[stable].mean * (1 + min(services[stable].scv, 100))
            filling += memory / max(self._loads[stable] - 1, 1e-3) ** 2
        return Pace(memory, filling)

    def advance(self, arrivals: int) -> int:
        return _run(*self.supplies(), self._cumulative, self._stable, self._system.preemptive, arrivals)

    def report(self, batches: Sequence[Totals]) -> Report:
        total, rates, stable = columns(batches), self._system.rates, self._stable

        def measures(own: Columns, *, settles: bool, unused: bool = False) -> dict[str, Ratio]:
            ratios = book.means(own, total["time"], unused=unused)
            ratios["utilization"] = book.busy_share(own, total["time"], unused=unused)
            return ratios if settles else {name: ratios[name] for name in ("throughput", "utilization")}

        classes = [
            Report(measures(book.of_line(total, k), settles=k < stable, unused=k > stable or not rate))
            for k, rate in enumerate(rates)
        ]
        whole = measures(book.of_all_lines(total), settles=stable == len(rates))
        return Report(whole, parts={"classes": classes})


launch.register(PrioritySystem, PriorityProcess)
