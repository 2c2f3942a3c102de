"""The figures of a birth–death model."""

import numpy as np
from matplotlib.axes import Axes

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._families.birth_death.diagram import diagram
from qsym._families.birth_death.steady_state import SteadyState
from qsym._model.numbers import evaluate, numeric_function
from qsym._plots.graphs import draw
from qsym._plots.states import bars

_MOST_BARS = 10**6
_UNSEEN = 1e-3
"""Bars lower than this share of the highest would not show."""


class ChainPlots:
    """The figures of a birth–death model, reached as ``model.plot``."""

    def __init__(self, solution: SteadyState) -> None:
        self._solution = solution

    def diagram(self, *, ax: Axes | None = None) -> Axes:
        """Draw the states and the rates between them, with dots for the stretches left out."""
        return draw(diagram(self._solution), ax)

    def pi(self, *, ax: Axes | None = None, upto: int | None = None, **values: object) -> Axes:
        """Draw πₙ as bars: for the states up to `upto`, or by default all that would show.

        States in which an arrival finds every server busy have a colour of their own.
        """
        solution = self._solution.complete(values, "plot.pi")
        result, pi = evaluate(solution), numeric_function(solution, "pi")
        end = min(solution.definition.exact(sheet.end) for sheet in solution.sheets)
        if upto is None:
            reach = 10 * result["var_N"] ** 0.5 + 10
            first, last = max(0, result["L"] - reach), float(min(end, result["L"] + reach))
        else:
            first, last = 0, float(min(end, read_count("upto", upto, least=0)))
        if not last - first < _MOST_BARS:
            raise QsymError(f"That would be more than {_MOST_BARS:,} bars; pass a smaller upto=.")
        states = np.arange(int(first), int(last) + 1)
        heights = np.asarray(pi(states))
        if upto is None and end > 30:
            seen = np.flatnonzero(heights > _UNSEEN * heights.max())
            shown = slice(0 if states[seen[0]] < 10 else seen[0], seen[-1] + 1)
            states, heights = states[shown], heights[shown]
        servers = solution.definition.chain.servers
        return bars(
            states, heights, np.inf if servers is None else float(solution.definition.exact(servers)), ax
        )
