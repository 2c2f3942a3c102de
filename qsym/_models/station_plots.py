"""The figures of a queue with a general law."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._models.insensitive import Insensitive
from qsym._plots.states import bars

if TYPE_CHECKING:
    from qsym._models.station import StationModel

_MOST_BARS = 4096
_SHOWN_SHARE = 0.995


class StationPlots:
    """The figures of a queue with a general law, reached as ``model.plot``."""

    def __init__(self, model: StationModel) -> None:
        self._model = model

    def pi(self, *, ax: Axes | None = None, upto: int | None = None, **values: object) -> Axes:
        """Draw πₙ as bars: for the states up to `upto`, or by default nearly all of the probability."""
        model = self._model._complete(values, "plot.pi")
        if isinstance(model, Insensitive):
            return model._twin.plot.pi(ax=ax, upto=upto)
        pi, end = model.lambdify("pi"), float(model._settled.population)
        if upto is not None:
            last = min(end, read_count("upto", upto, least=0))
            if last > _MOST_BARS:
                raise QsymError(f"That would be more than {_MOST_BARS:,} bars; pass a smaller upto=.")
            heights = pi(np.arange(int(last) + 1))
        elif end < np.inf:
            heights = pi(np.arange(int(end) + 1))
        else:
            heights = pi(np.arange(64))
            while heights.sum() < _SHOWN_SHARE and len(heights) < _MOST_BARS:
                heights = pi(np.arange(4 * len(heights)))
            heights = heights[: max(heights.cumsum().searchsorted(_SHOWN_SHARE) + 1, 6)]
        return bars(np.arange(len(heights)), heights, 1, ax)
