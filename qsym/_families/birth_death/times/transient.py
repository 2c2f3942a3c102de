"""The transient distribution of a birth–death chain, by uniformisation (Jensen, 1953)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._base.tables import Table, Tabular, number
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.tagged_customer import state_probabilities
from qsym._families.birth_death.times.uniformisation import MOST_WORK, advance, tick_chances, too_much_work
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym._numeric.arguments import floats_between
from qsym._witnesses.simulation.rates import MAX_STATES, read_rates
from qsym._witnesses.simulation.samples import frozen
from qsym._witnesses.simulation.systems import RateChain
from qsym.symbols import n

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TICKS = 20_000
"""The most in one stride. Between strides the states are widened and the steady state is looked for."""
_LEAK = 1e-18
"""The probability that one stride may lose past the last state kept."""
_SETTLED = 1e-12
_ALL_STATES_UP_TO = 100_000
_MOST_ENTRIES = 2 * 10**8
_SHOWN_ROWS, _SHOWN_STATES = 12, 4
_LARGEST_START = 2**21


@dataclass(frozen=True, eq=False, repr=False)
class Transient(Tabular):
    """The state of a chain at given times.

    Attributes
    ----------
    times : numpy.ndarray
        The times, in the order given.
    probabilities : numpy.ndarray
        ``probabilities[i, n]`` is the probability of state n at ``times[i]``. A chain with no last state,
        or with over 100,000 states, has columns as far as the probabilities matter.
    L : numpy.ndarray
        The mean number present at each time.
    error : float
        A bound on the total probability misplaced by leaving out states and ticks. Rounding is extra.
    """

    times: np.ndarray
    probabilities: np.ndarray
    L: np.ndarray
    error: float
    _title: str

    def plot(self, *, ax: Axes | None = None, states: ArrayLike | None = None, **style: Any) -> Axes:
        """Draw `L` against time, or else the probabilities of these `states`. Keywords style the lines."""
        from qsym._plots.curves import plot_curves

        order = np.argsort(self.times)
        times = self.times[order]
        if states is None:
            return plot_curves(times, [(self.L[order], style)], ("time", "mean number present"), ax)
        chosen, last = np.atleast_1d(states), self.probabilities.shape[1] - 1
        if chosen.dtype.kind not in "iu" or chosen.ndim > 1 or not np.all((chosen >= 0) & (chosen <= last)):
            raise QsymError(f"states must be a list of whole numbers from 0 to {last}, not {states!r}.")
        curves = [(self.probabilities[order, n], {"label": f"$n = {n}$", **style}) for n in chosen]
        return plot_curves(times, curves, ("time", "probability of state $n$"), ax)

    def _table(self) -> Table:
        shown = np.unique(np.linspace(0, len(self.times) - 1, _SHOWN_ROWS).round().astype(int))
        first = self.probabilities[:, :_SHOWN_STATES]
        header = ["t", "L", *(f"p{n}" for n in range(first.shape[1]))]
        rows = [[number(value) for value in (self.times[i], self.L[i], *first[i])] for i in shown]
        times, states = f"{len(shown)} of {len(self.times):,} times", self.probabilities.shape[1]
        note = f"{times} and {first.shape[1]} of {states:,} states are shown."
        return Table(self._title, header, rows, "r" * len(header), [note])


def transient(solution: SteadyState, times: object, start: object) -> Transient:
    definition = solution.definition
    instants = floats_between("times", times, least=0)
    if instants.ndim > 1 or not instants.size or instants.max() == math.inf:
        raise QsymError("times must be one finite time or a flat list of them; evaluate() gives the limit.")
    end = float(definition.exact(solution.sheets[0].end))
    birth = definition.exact(solution.sheets[0].regions[-1].birth) if end == math.inf else sympy.S.Zero
    if birth.is_polynomial(n) and sympy.degree(birth, n) >= 2 and (solution.tail_ratio or 0) > 1:
        raise QsymError("The births grow so fast that the chain reaches infinity in a finite time.")
    title = f"Transient: {definition.heading}"
    return _solved(ChainWitnesses(definition).rates, end, instants.reshape(-1), _initial(start, end), title)


def _solved(chain: RateChain, end: float, times: np.ndarray, start: np.ndarray, title: str) -> Transient:
    """Solve from the distribution `start` at time 0. `end` is the last state, perhaps infinite."""
    run, rows, clock = _Run(chain, start), {}, 0.0
    for time in np.unique(times).tolist():
        run.proceed(time - clock, time)
        rows[time], clock = np.trim_zeros(run.now, "b"), time
        if len(times) * len(rows[time]) > _MOST_ENTRIES:
            raise QsymError(
                f"{len(times):,} times by {len(rows[time]):,} states is too many: take fewer times."
            )
    whole = end < min(_ALL_STATES_UP_TO, _MOST_ENTRIES / len(times))
    table = np.zeros((len(times), int(end) + 1 if whole else max(map(len, rows.values()))))
    for row, time in zip(table, times.tolist(), strict=True):
        row[: len(rows[time])] = rows[time]
    means = table @ np.arange(table.shape[1])
    return Transient(frozen(times.copy()), frozen(table), frozen(means), run.error, title)


def _initial(start: object, end: float) -> np.ndarray:
    """The probabilities at time 0."""
    if (not isinstance(start, Mapping) and not hasattr(start, "__len__")) or getattr(start, "ndim", 1) == 0:
        start = {np.asarray(start).item(): 1}
    if isinstance(start, Mapping):
        states = [read_count("start", state, least=0) for state in start]
        if not all(state.is_Integer and state <= _LARGEST_START for state in states):
            raise QsymError(f"A starting state must be a whole number, at most {_LARGEST_START:,}.")
        chances = floats_between("start", list(start.values()), least=0, most=1)
        start = np.bincount(np.array(states, int), chances)
    law = floats_between("start", start, least=0, most=1)
    if law.ndim != 1 or abs(law.sum() - 1) > 1e-9:
        raise QsymError(
            f"start must be a state, or a flat list of probabilities that add up to 1, not to {law.sum():g}."
        )
    law = np.trim_zeros(law, "b")
    if len(law) - 1 > end:
        raise QsymError(f"The chain ends at state {end:.0f}, so it cannot start in state {len(law) - 1}.")
    return law / law.sum()


class _Run:
    """The chain truncated to its first states. The last is absorbing, to measure the truncation error."""

    def __init__(self, chain: RateChain, start: np.ndarray) -> None:
        self._chain, self.now = chain, start
        self.error, self._work, self._settled = 0.0, 0.0, False
        self._widen(len(start) + 4)

    def _widen(self, size: int) -> None:
        rates = read_rates(self._chain, size)
        birth, death = np.append(rates.birth[:-1], 0), rates.death.copy()
        self._complete, self._limit = rates.complete, state_probabilities(birth, death)
        death[-1] *= rates.complete
        self._rate = float((birth + death).max())
        self._chances = tick_chances(birth, death, 0.0, self._rate)
        # The truncated chain's steady state is a safe place to stop only if nothing lies beyond it.
        self._may_settle = rates.complete or self._limit[-1] * (birth[-2] / self._rate) < 1e-30
        self.now = np.pad(self.now, (0, len(birth) - len(self.now)))

    def proceed(self, duration: float, goal: float) -> None:
        while duration > 0 and not self._settled:
            if self._work > MOST_WORK or len(self.now) > MAX_STATES:
                raise too_much_work(goal)
            stride = min(duration, _TICKS / self._rate)
            later, work = advance(np.pad(self.now, 1), self._chances, stride * self._rate)
            self._work += work + len(later)
            leak = 0.0 if self._complete else later[-2]
            if leak > _LEAK:
                self._widen(len(self.now) * 5 // 4 + 2)
                continue
            later[-2] -= leak
            self.now, self.error = later[1:-1] / later.sum(), self.error + 2 * leak + 1e-25
            duration -= stride
            if stride * self._rate > 0.99 * _TICKS and np.abs(self.now - self._limit).sum() < _SETTLED:
                self._settle()

    def _settle(self) -> None:
        """The distance from the steady state never grows, so the chain need be followed no further."""
        if not self._may_settle:
            self._widen(2 * len(self.now))
            return
        self._settled, self.now, self.error = True, self._limit, self.error + _SETTLED
