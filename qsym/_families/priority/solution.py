"""The stability of a priority queue, class by class, and its worksheet."""

import sympy
from sympy import Basic

from qsym._base.errors import QsymError, UnstableQueueError
from qsym._base.tables import number
from qsym._derivation.value_worksheet import ValueSheet
from qsym._families.priority.definition import Classes
from qsym._families.priority.derivation import PrioritySheet
from qsym._families.priority.numbers import PriorityKernel
from qsym._model.composite.solution import CompositeSolution

_MOST_SYMBOLIC_CLASSES = 12


class PrioritySolution(CompositeSolution[Classes]):
    kernel_class, sheet_class = PriorityKernel, PrioritySheet

    def sheet(self, inputs: Classes, index: int | None = None) -> ValueSheet:
        count = self.definition.part_count
        if count > _MOST_SYMBOLIC_CLASSES and self.definition.open:
            raise QsymError(
                f"Formulas with symbols are for up to {_MOST_SYMBOLIC_CLASSES} classes, and this has "
                f"{count}. Give every parameter a number; evaluate and lambdify have no such limit."
            )
        return super().sheet(inputs, index)

    def stable_when(self, inputs: Classes) -> Basic:
        return sympy.false if inputs.stable < self.definition.part_count else inputs.loads[-1] < 1

    def formulas_hold(self, inputs: Classes) -> Basic:
        return inputs.loads[inputs.stable - 1] < 1

    def require_stable(self) -> None:
        if not self.definition.filled.stable:
            load = self.definition.filled.loads[0]
            raise UnstableQueueError(
                f"{self.definition.heading} has no steady state: the load of the highest class alone is "
                f"{number(float(load)) if load.is_number else load}, and must be below 1."
            )

    def part_stability(self, index: int) -> Basic:
        classes = self.definition.filled
        last = index if classes.preemptive else max(index, classes.stable - 1)
        return (classes.loads[last] < 1).xreplace(self.definition.own_symbols)
