"""The look that all figures share. Matplotlib's global settings are left alone."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch

from qsym._base.errors import QsymError

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION, GREEN = PALETTE[:3]

Point = tuple[float, float]


def axes(ax: Axes | None, *, size: tuple[float, float] = (6.4, 3.6)) -> Axes:
    """The given Axes, untouched, or those of a new figure of `size` inches that cycles through `PALETTE`."""
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
        ax.set_prop_cycle(color=PALETTE)
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, Axes):
        raise QsymError(f"ax must be one Matplotlib Axes or None, not a {type(ax).__name__}.")
    return ax


def draw_circle(ax: Axes, centre: Point, radius: float, *, marked: bool = False) -> None:
    face, edge = ("#FBE9DD", VERMILION) if marked else ("#E8F1F8", BLUE)
    ax.add_patch(Circle(centre, radius, facecolor=face, edgecolor=edge, linewidth=1.4))


def draw_arrow(ax: Axes, start: Point, end: Point, bend: float, colour: str, size: float) -> None:
    arrow = FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bend}", shrinkA=0, shrinkB=0)
    arrow.set(arrowstyle="-|>", mutation_scale=size, color=colour)
    ax.add_patch(arrow)
