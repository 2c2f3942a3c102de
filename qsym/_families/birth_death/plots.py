"""The figures of a birth–death model."""

import numpy as np
import sympy
from matplotlib.axes import Axes
from sympy import Expr, S

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._derivation.printing import to_inline_latex
from qsym._derivation.printing.lettering import printed_in
from qsym._families.birth_death.rates.regions import Region
from qsym._families.birth_death.steady_state import SteadyState
from qsym._model.numbers import evaluate, numeric_function
from qsym._plots.states import Link, bars, diagram

_MOST_CIRCLES = 8
_MOST_BARS = 10**6
_UNSEEN = 1e-3
"""Bars lower than this share of the highest would not show."""


class ChainPlots:
    """The figures of a birth–death model, reached as ``model.plot``."""

    def __init__(self, solution: SteadyState) -> None:
        self._solution = solution

    def diagram(self, *, ax: Axes | None = None) -> Axes:
        """Draw the states and the rates between them, with dots for the stretches left out."""
        sheet = self._solution.sheets[0]
        states: list[Expr | None] = [S.Zero]
        links: list[Link] = []
        short = sheet.end.is_Integer and sheet.end < _MOST_CIRCLES
        for region in sheet.regions:
            run = _run(region, whole=bool(short), crowded=len(sheet.regions) > 1)
            for lower, upper in zip([region.low, *run], run, strict=False):
                upper_state = upper if upper is not None else sympy.Add(lower, 1)
                up = self._label(region.birth, upper_state - 1)
                links.append(Link(up, self._label(region.death, upper_state)))
            states += run
        labels = [None if state is None else self._typeset(state) for state in states]
        return diagram(labels, links, ax)

    def _label(self, rate: Expr, state: Expr) -> str:
        value = self._solution.definition.rate_in(rate, self._solution.definition.exact(state))
        return self._typeset(sympy.N(value, 4) if value.is_Float else value)

    def _typeset(self, value: Expr) -> str:
        with printed_in(self._solution.definition.lettering):
            return to_inline_latex(value)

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


def _run(region: Region, *, whole: bool, crowded: bool) -> list[Expr | None]:
    """The states above a region's lowest that are drawn; None stands for dots."""
    low, high = region.low, region.high
    if (high - low).is_Integer and (whole or high - low <= 4):
        return [low + step for step in range(1, high - low + 1)]
    if high == S.Infinity:
        return [*(low + step for step in range(1, 2 if crowded else 5)), None]
    if crowded:
        return [low + 1, None, high]
    return [low + 1, low + 2, None, high - 1, high]
