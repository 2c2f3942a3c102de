"""The role that finds a model's measures again, with no formula, so that `verify` can compare them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from qsym._model.definition import Definition

MatrixResult = tuple[Mapping[str, float] | None, str]
"""The measures from a generator matrix, or None, and a note on how they were found or why they were not."""


class Witnesses(ABC):
    """A simulation and, where there is one, a generator matrix. Every parameter has a number.

    A subclass imports nothing from its family's derivation or numbers, which it is there to test.
    """

    def __init__(self, definition: Definition) -> None:
        self.definition = definition

    @abstractmethod
    def system(self) -> object:
        """What the simulator runs: plain data of a kind that is registered with `launch`."""

    def matrix(self) -> MatrixResult:
        return None, ""

    def can_test(self, measure: str) -> bool:
        return True

    @property
    def title(self) -> str:
        """The heading of a simulation's table."""
        return self.definition.heading
