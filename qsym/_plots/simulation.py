"""Figures of simulated paths and probabilities."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qsym._plots.style import axes


def plot_path(times: np.ndarray, counts: np.ndarray, ax: Axes | None, style: Mapping[str, Any]) -> Axes:
    """The number present against time, as steps."""
    ax = axes(ax)
    (line,) = ax.step(times, counts, where="post", linewidth=1.1)
    line.set(**style)
    ax.set(xlabel="time", ylabel="number present")
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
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
