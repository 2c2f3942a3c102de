"""The simulator of a chain's moves. It works out a state's moves when it first comes there.

Moves need not be arrivals, so the length of a run is counted in moves.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from qsym._base.compiled import event_loop
from qsym._base.errors import BeyondMatrixError
from qsym._families.chains.witnesses.generator import MOST_SQUARED, by_squaring, rate_matrix
from qsym._families.chains.witnesses.totals import fractions, totals
from qsym._families.chains.witnesses.walker import Walk, Walker
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.planning import Pace
from qsym._witnesses.simulation.process import Histogram, Process, Report, Totals, columns, launch
from qsym._witnesses.simulation.systems import Duration
from qsym._witnesses.simulation.variates import EVENTS, UNIFORM, Streams, take, with_room

_STATE = np.dtype([("first", "i8"), ("end", "i8"), ("rate", "f8"), ("time", "f8")])
_TRANSITION = np.dtype([("target", "i8"), ("rate", "f8"), ("count", "f8")])
_HOLDING, _CHOICE = range(2)
_SAMPLES, _LONGEST_PILOT = 2048, 2**25


@event_loop
def _walk(
    at: int,
    moves: int,
    values: np.ndarray,
    used: np.ndarray,
    states: np.ndarray,
    transitions: np.ndarray,
    discrete: bool,
) -> tuple[int, int]:
    """Make these many moves, or stop at a state that is not yet opened. Return the state and the number."""
    for made in range(moves):
        state = states[at]
        if state.end == 0:
            return at, made
        state.time += 1.0 if discrete else take(values, used, _HOLDING) / state.rate
        choice, chosen = take(values, used, _CHOICE) * state.rate, state.first
        while chosen < state.end - 1 and choice >= transitions[chosen].rate:
            choice -= transitions[chosen].rate
            chosen += 1
        transitions[chosen].count += 1
        at = transitions[chosen].target
    return at, moves


@dataclass(frozen=True, kw_only=True)
class WalkReport(Report):
    """It also has the time that each batch spent in each of the states that the `walker` had seen by then."""

    walker: Walker
    times: Sequence[np.ndarray]


class WalkProcess(Process):
    def __init__(self, walk: Walk, seeds: np.random.SeedSequence) -> None:
        self._walker, self._at = Walker(walk), 0
        self._streams = Streams([Duration(1.0), UNIFORM], seeds)
        self._states, self._transitions = np.zeros(1, _STATE), np.zeros(0, _TRANSITION)
        self._has_all = self._walker.open_all(MOST_SQUARED)

    def _open(self, state: int) -> None:
        walker = self._walker
        span = walker.spans.get(state) or walker.open(state)
        self._states = with_room(self._states, len(walker.states))
        self._transitions = with_room(self._transitions, len(walker.rates))
        self._states[state] = span.start, span.stop, sum(walker.rates[span.start : span.stop]), 0
        for each in span:
            self._transitions[each] = walker.targets[each], walker.rates[each], 0

    def advance(self, arrivals: int) -> int:
        streams, left = self._streams.refill(), min(arrivals, EVENTS)
        while left:
            if not self._states[self._at]["end"]:
                self._open(self._at)
            self._at, made = _walk(
                self._at, left, *streams, self._states, self._transitions, self._walker.walk.discrete
            )
            left -= made
        return min(arrivals, EVENTS)

    def collect(self) -> Totals:
        walker = self._walker
        times, counts = self._states["time"], self._transitions["count"]
        times, counts = (
            with_room(x, len(y))[: len(y)] for x, y in ((times, walker.states), (counts, walker.rates))
        )
        found = {**totals(walker, times, counts), "times": Histogram(0, times.copy())}
        self._states["time"] = self._transitions["count"] = 0
        return found

    def report(self, batches: Sequence[Totals]) -> Report:
        ratios = {}
        for name, (top, bottom) in fractions(
            columns([{k: x for k, x in each.items() if k != "times"} for each in batches])
        ).items():
            ceiling = 1 if name == "p0" or name.startswith("pi(") else np.inf
            ratios[name] = Ratio(top, bottom, ceiling)
        return WalkReport(ratios, walker=self._walker, times=[each["times"].weights for each in batches])

    def pace(self) -> Pace:
        if self._has_all:
            with suppress(BeyondMatrixError):
                return Pace(self._memory_by_eigenvalues())
            return Pace(np.inf)
        return Pace(self._memory_by_pilot())

    def _memory_by_eigenvalues(self) -> float:
        """The relaxation time, times the number of moves in a unit of time."""
        walker, rates = self._walker, rate_matrix(self._walker)
        speed = by_squaring(rates)[walker.sources] @ walker.rates
        decays = np.sort(np.linalg.eigvals(np.diag(rates.sum(axis=1)) - rates.toarray()).real)[1:2]
        return max([1.0, *(speed / each if each > 0 else np.inf for each in decays)])

    def _memory_by_pilot(self) -> float:
        """Lengthen a trial run until no variable remembers its value from one sample to the next."""
        stride = 4
        while stride * _SAMPLES <= _LONGEST_PILOT:
            path = []
            for _ in range(_SAMPLES):
                left = stride
                while left:
                    left -= self.advance(left)
                path.append([*self._walker.states[self._at], *self._walker.observed[self._at]])
            offsets = np.array(path) - np.mean(path, axis=0)
            if ((offsets[1:] * offsets[:-1]).sum(axis=0) <= 0.3 * (offsets**2).sum(axis=0)).all():
                return stride
            stride *= 2
        return 4.0 * stride


launch.register(Walk, WalkProcess)
