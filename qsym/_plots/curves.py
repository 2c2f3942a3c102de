"""Figures of curves: distributions of times, transient solutions and sample paths."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from qsym._base.errors import QsymError, unknown_name
from qsym._plots.style import axes

_KINDS = {"sf": "share longer than $t$", "cdf": "share at most $t$", "pdf": "density"}
_DOTS = 24

Style = Mapping[str, Any]
"""Keywords for a Matplotlib line."""


def check_law_options(kind: object, until: object) -> None:
    if not isinstance(kind, str) or kind not in _KINDS:
        raise QsymError(unknown_name("kind", kind, _KINDS))
    if until is not None and not (isinstance(until, int | float | np.number) and 0 < until < np.inf):
        raise QsymError(f"until must be a positive time, not {until!r}.")


def plot_law(
    curve: Callable[[np.ndarray], np.ndarray],
    kind: str,
    until: float,
    sample: np.ndarray | None,
    ax: Axes | None,
    style: Style,
) -> Axes:
    """Draw a distribution's sf, cdf or pdf, as `kind` says, with dots for a sample's estimate of it."""
    ax = axes(ax)
    # Closer together near 0, where busy periods fall steeply.
    times = float(until) * np.linspace(0, 1, 241) ** 1.5
    (line,) = ax.plot(times, curve(times), **style)
    if sample is not None:
        edges = np.linspace(0, until, _DOTS + 1)
        below = np.searchsorted(np.sort(sample), edges, "right") / len(sample)
        dots = {
            "sf": (edges, 1 - below),
            "cdf": (edges, below),
            "pdf": ((edges[1:] + edges[:-1]) / 2, np.diff(below) / edges[1]),
        }
        label = None if any(each.get_label() == "sample" for each in ax.lines) else "sample"
        ax.plot(*dots[kind], "o", ms=4, mfc="none", color=line.get_color(), label=label)
    ax.set(xlabel="time, $t$", ylabel=_KINDS[kind])
    return _finished(ax, legend="label" in style or sample is not None)


def plot_curves(
    x: np.ndarray, curves: Sequence[tuple[np.ndarray, Style]], labels: tuple[str, str], ax: Axes | None
) -> Axes:
    """Each curve, in its own style, against `x`."""
    ax = axes(ax)
    for y, style in curves:
        ax.plot(x, y, **style)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    return _finished(ax, legend=any("label" in style for _, style in curves))


def plot_path(times: np.ndarray, counts: np.ndarray, ax: Axes | None, style: Style) -> Axes:
    """The number present against time, as steps."""
    ax = axes(ax)
    (line,) = ax.step(times, counts, where="post", linewidth=1.1)
    line.set(**style)
    ax.set(xlabel="time", ylabel="number present")
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ax


def _finished(ax: Axes, *, legend: bool) -> Axes:
    if ax.get_yscale() == "linear":
        # Zero is in view, and later curves can still widen the range.
        ax.update_datalim([(ax.dataLim.x0, 0)])
        ax.autoscale_view()
    if legend:
        ax.legend(frameon=False)
    return ax
