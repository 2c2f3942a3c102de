"""The public face of one node or class."""

from functools import cached_property
from typing import Self

from qsym._model.composite.definition import CompositeDefinition, PartDefinition
from qsym._model.definition import Definition
from qsym._model.measurable import Measurable
from qsym._model.model import Model
from qsym._model.solution import Solution


class Part(Measurable):
    """One node of a network, or one class of a priority queue.

    It has the measures, `derive`, `latex`, `lambdify`, `evaluate`, `subs`, `check`, `smallest` and `largest`
    of a model, all in the parameters of the whole. To simulate or verify it, ask the whole.
    """

    def __init__(self, whole: Model, index: int) -> None:
        assert isinstance(whole._definition, CompositeDefinition)
        self._whole, self._index, self._definition = whole, index, PartDefinition(whole._definition, index)

    @cached_property
    def _solution(self) -> Solution:
        return self._whole._solution.part(self._index)

    def _with(self, definition: Definition) -> Self:
        assert isinstance(definition, PartDefinition)
        return type(self)(self._whole._with(definition.whole), self._index)
