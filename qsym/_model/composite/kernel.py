"""The numbers of a composite model and of its parts, which one computation gives together."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Generic

from qsym._algebra.averages import Average
from qsym._base.arrays import Array, Values
from qsym._model.composite.definition import CompositeDefinition, Data, PartDefinition
from qsym._model.kernel import Kernel
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import is_scalar

ROUNDING = 1e-12
"""A sum of floats, such as a load or a row of probabilities, that comes this near to 1 is 1."""

Tables = tuple[Mapping[str, Array], Mapping[str, Array]]
"""The whole's measures, with an entry for each point, and the parts', with a row for each point."""


class CompositeKernel(Kernel, Generic[Data]):
    definition: CompositeDefinition[Data]

    @abstractmethod
    def solve(self, values: Values) -> Tables:
        """Every measure at checked values of all the parameters; NaN where there is no steady state."""

    def _tables(self, values: Values) -> Tables:
        import numpy as np

        # An unstable point divides by zero, and `solve` masks it afterwards.
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.solve(values)

    @cached_property
    def solved(self) -> Tables:
        """The tables at the model's own values."""
        return self._tables(self.definition.floats)

    def compute(self, measures: tuple[str, ...], values: Values, index: int | None = None) -> Values:
        import numpy as np

        scalar = is_scalar(values)
        totals, parts = self.solved if scalar and values == self.definition.floats else self._tables(values)
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        found = {name: totals[name] if index is None else parts[name][:, index] for name in measures}
        return {name: float(each[0]) if scalar else each.reshape(shape) for name, each in found.items()}

    def part_average(self, average: Average, values: Values, index: int) -> float | None:
        """An average over the number present in one part, at one point, if its distribution is known."""
        return None

    def parts(self) -> Mapping[str, Sequence[Evaluation]]:
        definition, notes = self.definition, self.part_notes()
        columns = {name: rows[0].tolist() for name, rows in self.solved[1].items()}
        results = [
            Evaluation(
                f"{definition.part_name} {index + 1}",
                {name: columns[name][index] for name in measures},
                meanings={name: each.meaning for name, each in measures.items()},
                notes=notes,
            )
            for index, measures in enumerate(map(definition.measures_of, range(definition.part_count)))
        ]
        return {definition.parts_name: results} if results else {}

    def part_notes(self) -> list[str]:
        return [f"{self.definition.part_name.capitalize()} 1 is {self.definition.parts_name}[0]."]


class PartKernel(Kernel, Generic[Data]):
    def __init__(self, definition: PartDefinition[Data], whole: CompositeKernel[Data]) -> None:
        super().__init__(definition)
        self._whole, self._index = whole, definition.index

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        return self._whole.compute(measures, values, self._index)

    def average(self, average: Average, values: Values) -> float:
        found = self._whole.part_average(average, values, self._index)
        return super().average(average, values) if found is None else found
