"""The figure of a cost around its optimum."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qsym._model.optimising.objective import Objective
from qsym._plots.style import BLUE, VERMILION, axes

_MOST_DOTS = 60


def plot_cost(objective: Objective, at: Mapping[str, float], name: str, label: str, ax: Axes | None) -> Axes:
    request, best, whole = objective.request, at[name], objective.whole[name]
    low, high = objective.range_at(at, name)
    reach = max(2 * min(best - low, max(abs(best), 1)), 6 if whole else 0) or abs(best) or 1
    x = np.linspace(max(low, best - reach), min(high, best + reach), 301)
    x = np.union1d(x.round() if whole else x, [best])
    rows = objective.measured(objective.moved(at, name, x))
    cost, met = rows[0], (objective.margins(rows) >= 0).all(axis=0)
    value = cost[x == best][0]
    ax = axes(ax)
    style = "o-" if whole and len(x) <= _MOST_DOTS else "-"
    if (~met & np.isfinite(cost)).any():
        ax.plot(x, cost, style.replace("-", ":"), color="0.55", ms=4, mfc="white", label="misses a target")
    ax.plot(x, np.where(met, cost, np.nan), style, color=BLUE, ms=4)
    ax.plot(
        best,
        value,
        "o",
        color=VERMILION,
        ms=8,
        label=f"{request.extreme}: {value:.6g} at {label} = {best:.6g}",
    )
    # Near the edge of stability a cost soars, and would flatten the part that matters.
    worse = request.sign * (cost[np.isfinite(cost)] - value)
    room = 2.5 * np.quantile(np.abs(worse), 0.75)
    if 0 < room < worse.max():
        ax.set_ylim(*sorted(value + request.sign * np.array([worse.min() - 0.08 * room, room])))
    if whole:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel(label)
    ax.set_ylabel(request.cost, parse_math=False)
    # Inside the axes, the legend's dot would pass for one of the costs.
    ax.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0)
    return ax
