"""The distribution of any finite chain at given times, as its user gets it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qsym._algebra.measures import PRESENT
from qsym._base.errors import QsymError
from qsym._base.tables import Table, Tabular, number
from qsym._families.chains.chain import label_of, spoken
from qsym._families.chains.numbers.transient import distributions
from qsym._families.chains.reading import read_state
from qsym._families.chains.solution import MarkovSolution
from qsym._numeric.arguments import floats_between
from qsym._witnesses.simulation.samples import frozen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ENTRIES = 2 * 10**8
_SHOWN_ROWS, _SHOWN_STATES = 12, 6


@dataclass(frozen=True, eq=False, repr=False)
class ChainTransient(Tabular):
    """The state of a Markov chain at given times.

    Attributes
    ----------
    times : numpy.ndarray
        The times, or the numbers of steps, in the order given.
    states : tuple
        The states.
    probabilities : numpy.ndarray
        ``probabilities[i, j]`` is the probability of ``states[j]`` at ``times[i]``.
    """

    times: np.ndarray
    states: tuple[Hashable, ...]
    probabilities: np.ndarray
    _present: np.ndarray | None
    _title: str

    @property
    def L(self) -> np.ndarray:
        """The mean number present at each time."""
        if self._present is None:
            raise QsymError("L needs the number of customers in each state: pass present= to the chain.")
        return self.probabilities @ self._present

    def plot(
        self, *, ax: Axes | None = None, states: Sequence[Hashable] | None = None, **style: object
    ) -> Axes:
        """Draw the probabilities of these `states` against time; by default `L`, or else the first few."""
        from qsym._plots.curves import plot_curves

        order = np.argsort(self.times)
        if states is None and self._present is not None:
            return plot_curves(
                self.times[order], [(self.L[order], style)], ("time", "mean number present"), ax
            )
        chosen = self.states[:_SHOWN_STATES] if states is None else states
        if not isinstance(chosen, list | tuple | range) or not all(each in self.states for each in chosen):
            raise QsymError(f"states must be a list of the chain's states, not {states!r}.")
        curves = [
            (self.probabilities[order, self.states.index(x)], {"label": spoken(x), **style}) for x in chosen
        ]
        return plot_curves(self.times[order], curves, ("time", "probability"), ax)

    def _table(self) -> Table:
        shown = np.unique(np.linspace(0, len(self.times) - 1, _SHOWN_ROWS).round().astype(int))
        columns = [("t", self.times), *([] if self._present is None else [("L", self.L)])]
        columns += zip(map(spoken, self.states[:_SHOWN_STATES]), self.probabilities.T, strict=False)
        rows = [[number(column[row]) for _, column in columns] for row in shown]
        states = f"{min(len(self.states), _SHOWN_STATES)} of {len(self.states):,} states"
        note = f"{len(shown)} of {len(self.times):,} times and {states} are shown."
        return Table(self._title, [name for name, _ in columns], rows, "r" * len(columns), [note])


def transient(solution: MarkovSolution, times: object, start: object) -> ChainTransient:
    definition, kernel, values = solution.definition, solution.kernel, solution.definition.floats
    instants = floats_between("times", times, least=0)
    if instants.ndim > 1 or not instants.size or instants.max() == math.inf:
        raise QsymError("times must be one finite time or a flat list of them; evaluate() gives the limit.")
    if definition.discrete and (instants % 1).any():
        raise QsymError("In discrete time, the times are whole numbers of steps.")
    table = kernel.table(values)
    matrix = table.matrix(kernel.rates(table, values))
    kept = table.reached(matrix)
    if instants.size * len(kept) > _MOST_ENTRIES:
        raise QsymError(f"{instants.size:,} times by {len(kept):,} states is too many: take fewer times.")
    labels = tuple(label_of(table.chain, each) for each in table.states[kept].tolist())
    first = _initial(
        solution, labels, label_of(table.chain, table.states[table.start or 0]) if start is None else start
    )
    rows = distributions(matrix[kept][:, kept], first, instants.reshape(-1), definition.discrete)
    present = (
        table.values(definition.functions[PRESENT], values, kept) if PRESENT in definition.functions else None
    )
    title = f"Transient: {definition.heading}"
    return ChainTransient(frozen(instants.reshape(-1).copy()), labels, frozen(rows), present, title)


def _initial(solution: MarkovSolution, labels: Sequence[Hashable], start: object) -> np.ndarray:
    """The probabilities at time 0, from a state, a mapping from states, or a list with one for each state."""
    chain = solution.definition.chain
    if isinstance(start, list | np.ndarray):
        law = floats_between("start", start, least=0, most=1)
        if law.shape != (len(labels),):
            raise QsymError(
                f"A list for start has the probabilities of all {len(labels):,} states. One state is a tuple."
            )
    else:
        places, law = {label: place for place, label in enumerate(labels)}, np.zeros(len(labels))
        for label, chance in (start if isinstance(start, Mapping) else {start: 1}).items():
            if (own := label_of(chain, read_state(chain, label))) not in places:
                raise QsymError(f"The chain never reaches the state {spoken(own)}, so it cannot start there.")
            law[places[own]] = floats_between("start", chance, least=0, most=1)
    if abs(law.sum() - 1) > 1e-9:
        raise QsymError(f"The probabilities in start add up to {law.sum():g}, and not to 1.")
    return law / law.sum()
