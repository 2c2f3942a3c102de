"""The simulator of a birth–death chain, which draws each holding time and jump from the rates.

The rates do not say who leaves, so customers are timed as if they left in order of arrival. That gives
the right W and Wq under any order, but not the right distributions, so no customer's times are kept.
"""

import math

import numpy as np

from qsym._base.compiled import event_loop
from qsym._witnesses.simulation.facility import LEDGER, Facility, note_change
from qsym._witnesses.simulation.planning import Pace, chain_pace
from qsym._witnesses.simulation.process import launch
from qsym._witnesses.simulation.rates import read_rates
from qsym._witnesses.simulation.systems import Duration, RateChain
from qsym._witnesses.simulation.variates import EVENTS, UNIFORM, Streams, take, with_room

_STATE = np.dtype([*LEDGER, ("servers", "f8"), ("limit", "f8"), ("head", "i8")])
_HOLDING, _CHOICE = range(2)


@event_loop
def _run_chain(
    states: np.ndarray,
    arrivals: int,
    values: np.ndarray,
    used: np.ndarray,
    birth: np.ndarray,
    death: np.ndarray,
    abandonment: np.ndarray,
    stamps: np.ndarray,
    levels: np.ndarray,
    steps: np.ndarray,
) -> int:
    state = states[0]
    servers = state.servers
    came = 0
    for _ in range(EVENTS):
        n = state.present
        total = birth[n] + death[n]
        elapsed = take(values, used, _HOLDING) / total
        state.now += elapsed
        levels[n]["time"] += elapsed
        state.queue_area += elapsed * max(n - servers, 0)
        state.busy_area += elapsed * min(n, servers)
        choice = take(values, used, _CHOICE) * total
        if choice < death[n]:
            state.abandoned += choice < abandonment[n]
            state.served += choice >= abandonment[n]
            state.response_sum += state.now - stamps[state.head]
            state.responses += 1
            if n > servers:
                state.wait_sum += state.now - stamps[state.head + int(servers)]
                state.waits += 1
            state.head += 1
            note_change(state, -1, steps)
            continue
        came += 1
        levels[n]["found"] += 1
        if n < state.limit:
            stamps[state.head + n] = state.now
            state.admitted += 1
            state.delayed += n >= servers
            state.waits += n < servers
            note_change(state, 1, steps)
        else:
            state.blocked += 1
        if came == arrivals:
            break
    return came


class ChainProcess(Facility):
    keepable = ("path", "busy_periods")

    def __init__(self, chain: RateChain, seeds: np.random.SeedSequence) -> None:
        super().__init__(_STATE, servers=chain.servers, limit=chain.capacity)
        self._chain = chain
        self._streams = Streams([Duration(1.0), UNIFORM], seeds)
        self._stamps = np.zeros(0)
        self.state["servers"] = math.inf if chain.servers is None else chain.servers
        self._read(2 * EVENTS)

    def _read(self, size: int) -> None:
        rates = self._rates = read_rates(self._chain, size)
        if rates.complete:
            self.limit = len(rates.birth) - 1
        self.state["limit"] = self.limit
        self.can_block = self.limit < math.inf and bool(rates.birth[-1])
        may_abandon = bool(rates.abandonment.any()) or not rates.complete
        self.can_abandon = self._chain.abandonment is not None and may_abandon

    def _make_room(self, present: int) -> None:
        if not self._rates.complete and present + EVENTS >= len(self._rates.birth):
            self._read(2 * (present + EVENTS))
        self._stamps = with_room(self._stamps, 2 * present + EVENTS)

    def pace(self) -> Pace:
        return chain_pace(self._chain)

    def seat(self, count: int) -> None:
        self._make_room(count)
        self.check_start(count)
        self.state["present"] = count

    def run_kernel(self, arrivals: int) -> int:
        head, present = int(self.state["head"]), int(self.state["present"])
        self._make_room(present)
        if head + present + EVENTS > len(self._stamps):
            self._stamps[:present] = self._stamps[head : head + present]
            self.state["head"] = 0
        rates = self._rates.birth, self._rates.death, self._rates.abandonment
        logs = self._stamps, self.levels, self.steps
        return _run_chain(self.states, arrivals, *self._streams.refill(), *rates, *logs)

    def rewind(self, time: float) -> None:
        head = self.state["head"]
        self._stamps[head : head + self.state["present"]] -= time


launch.register(RateChain, ChainProcess)
