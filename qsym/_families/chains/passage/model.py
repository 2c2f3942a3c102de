"""The public class of a passage."""

from functools import cached_property

from qsym._families.chains.passage.definition import PassageDefinition
from qsym._families.chains.passage.solution import PassageSolution
from qsym._families.chains.sized import Sized
from qsym._model.solution import Solution


class Passage(Sized):
    """The way from a state to a target. A model's ``passage`` method makes one.

    Its measures are ``"probability"``, that of reaching the target before anything that is to be avoided,
    and the ``"mean"`` and ``"variance"`` of the time until either is reached. In discrete time they count
    steps. A passage that may never end has an infinite mean.
    """

    def __init__(self, definition: PassageDefinition) -> None:
        self._definition = definition

    @cached_property
    def _solution(self) -> Solution:
        return PassageSolution(self._definition)
