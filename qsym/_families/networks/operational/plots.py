"""The figure of the asymptotic bounds."""

import numpy as np
from matplotlib.axes import Axes

from qsym._plots.style import BLUE, VERMILION, axes


def plot_bounds(
    measure: str, total: float, largest: float, think: float, users: float | None, ax: Axes | None
) -> Axes:
    """The two asymptotes, the bound that they make, and the side of it on which a system can lie."""
    ax = axes(ax)
    knee = (total + think) / largest if largest else None
    end = max(2 * (knee or 0), 1.15 * (users or 0), 4)
    marked = [each for each in (knee, users) if each is not None]
    grid = np.unique([0, end, *marked])
    flat = np.ones_like(grid)
    if measure == "X":
        lines = {"$N/(D + Z)$": grid / (total + think)}
        lines |= {r"$1/D_{\max}$": flat / largest} if largest else {}
        bound, label = np.min([*lines.values()], axis=0), "throughput, $X$"
    else:
        lines = {"$D$": flat * total} | ({r"$N D_{\max} - Z$": grid * largest - think} if largest else {})
        bound, label = np.max([*lines.values()], axis=0), "response time, $R$"
    top = 1.3 * bound.max() or 1
    for (name, line), style in zip(lines.items(), ("--", ":"), strict=False):
        ax.plot(grid, line, style, color="0.35", linewidth=1.1, label=name)
    ax.plot(grid, bound, color=BLUE, linewidth=2)
    ax.fill_between(grid, bound, 0 if measure == "X" else top, color=BLUE, alpha=0.1, lw=0, label="possible")
    if knee is not None:
        ax.plot(knee, np.interp(knee, grid, bound), "o", color=BLUE, label=f"$N^* = {knee:.4g}$")
    if users is not None:
        ax.plot(users, np.interp(users, grid, bound), "s", color=VERMILION, label=f"$N = {users:g}$")
    ax.set(xlim=(0, end), ylim=(0, top), xlabel="users, $N$", ylabel=label)
    ax.legend(frameon=False, loc="lower right" if measure == "X" else "upper left")
    return ax
