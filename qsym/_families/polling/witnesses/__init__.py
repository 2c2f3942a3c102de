"""A polling system simulated as messages and a walking server. It has no generator matrix."""

from qsym._families.polling.definition import PollingDefinition
from qsym._model.witnesses import Witnesses


class PollingWitnesses(Witnesses):
    definition: PollingDefinition

    def system(self) -> object:
        from qsym._families.polling.witnesses.simulation import PollingSystem

        ring = self.definition.filled
        times = ring.service.law.duration(), ring.walk.law.duration()
        return PollingSystem(int(ring.stations), float(ring.rate), *times, ring.policy)
