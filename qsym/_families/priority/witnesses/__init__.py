"""A priority queue simulated as customers and a server. It has no generator matrix."""

from qsym._families.priority.definition import PriorityDefinition
from qsym._model.witnesses import Witnesses


class PriorityWitnesses(Witnesses):
    definition: PriorityDefinition

    def system(self) -> object:
        from qsym._families.priority.witnesses.simulation import PrioritySystem

        classes = self.definition.filled
        services = tuple(each.law.duration() for each in classes.services)
        return PrioritySystem(tuple(map(float, classes.arrivals)), services, classes.preemptive)
