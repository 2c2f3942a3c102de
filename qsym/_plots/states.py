"""Stationary distributions both computed and simulated."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qsym._plots.style import BLUE, VERMILION, axes

_MOST_SEPARATE_BARS = 150


def bars(states: np.ndarray, probabilities: np.ndarray, servers: float, ax: Axes | None) -> Axes:
    ax = axes(ax)
    busy = states >= servers
    for part, colour, label in ((~busy, BLUE, "a server is free"), (busy, VERMILION, "every server is busy")):
        if not part.any():
            continue
        if len(states) <= _MOST_SEPARATE_BARS:
            ax.bar(states[part], probabilities[part], color=colour, label=label)
        else:
            edges = np.append(states[part], states[part][-1] + 1) - 0.5
            ax.stairs(probabilities[part], edges, fill=True, color=colour, label=label)
    if busy.any() and not busy.all():
        ax.legend(frameon=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="number present, $n$", ylabel=r"probability, $\pi_n$")
    return ax


def plot_estimates(states: range, series: Mapping[str, np.ndarray], ax: Axes | None) -> Axes:
    """Probabilities with their intervals. Each series has a row of mean, low and high for each state."""
    ax = axes(ax)
    for index, (label, rows) in enumerate(series.items()):
        mean, low, high = rows.T
        shift = 0.25 * states.step * (index - (len(series) - 1) / 2)
        marker = "os"[index % 2]
        ax.errorbar(np.add(states, shift), mean, [mean - low, high - mean], fmt=marker, ms=3.5, label=label)
    ax.set(xlabel="number present, $n$", ylabel="probability")
    ax.set_ylim(bottom=0)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(series) > 1:
        ax.legend(frameon=False)
    return ax
