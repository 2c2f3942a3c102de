"""The figures of a Markov chain."""

from collections.abc import Callable

from matplotlib.axes import Axes

from qsym._plots.graphs import draw
from qsym._plots.layout import Diagram


class MarkovPlots:
    """The figures of a Markov chain, reached as ``model.plot``."""

    def __init__(self, diagram: Callable[..., Diagram]) -> None:
        self._diagram = diagram

    def diagram(self, *, ax: Axes | None = None, **values: object) -> Axes:
        """Draw the states and the rates between them. Keywords give values, such as K=3."""
        return draw(self._diagram(**values), ax)
