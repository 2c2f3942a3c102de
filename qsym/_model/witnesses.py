"""The role that finds a model's measures again, with no formula, so that `verify` can compare them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from qsym._algebra.averages import Average
from qsym._base.arrays import Array, Values
from qsym._model.definition import Definition

if TYPE_CHECKING:
    from qsym._witnesses.simulation.intervals import Ratio
    from qsym._witnesses.simulation.process import Report

MatrixResult = tuple[Mapping[str, float] | None, str]
"""The measures from a generator matrix, or None, and a note on how they were found or why they were not."""


class Witnesses(ABC):
    """A simulation and, where there is one, a generator matrix. Every parameter has a number.

    A subclass imports nothing from its family's derivation or numbers, which it is there to test.
    """

    most_customers = 5 * 10**7
    """The longest run that `verify` makes."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition

    @abstractmethod
    def system(self) -> object:
        """What the simulator runs: plain data of a kind that is registered with `launch`."""

    def matrix(self) -> MatrixResult:
        return None, ""

    def average(self, average: Average, values: Values) -> float | None:
        """An average over the states by the generator matrix, given the numbers for its letters."""
        return None

    def observed(self, function: Callable[[Mapping[str, Array]], Array], report: Report) -> Ratio | None:
        """The mean over the states, in each batch of a run, of a function of the named random variables."""
        import numpy as np

        from qsym._witnesses.simulation.intervals import Ratio

        if "pi" not in report.occupancies:
            return None
        occupancy = report.occupancies["pi"]
        totals = np.array([each.weights @ function({"n": each.states}) for each in occupancy.histograms])
        return Ratio(totals, occupancy.sizes)

    def can_test(self, measure: str) -> bool:
        return True

    @property
    def title(self) -> str:
        """The heading of a simulation's table."""
        return self.definition.heading
