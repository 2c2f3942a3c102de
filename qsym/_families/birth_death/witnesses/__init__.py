"""A chain's measures from its generator matrix and from a simulation, both of which read the raw rates.

An M/M queue is simulated as customers and servers, so that the simulation tests its rates as well.
"""

import math
from functools import cached_property

from qsym._algebra.averages import Average
from qsym._base.arrays import Values
from qsym._base.errors import BeyondMatrixError
from qsym._families.birth_death.definition import ChainDefinition, QueueDefinition
from qsym._families.birth_death.rates.functions import rate_functions
from qsym._model.witnesses import MatrixResult, Witnesses
from qsym._witnesses.simulation.systems import Duration, RateChain, Station


class ChainWitnesses(Witnesses):
    definition: ChainDefinition

    @cached_property
    def rates(self) -> RateChain:
        return rate_functions(self.definition.chain.substituted(self.definition.exact_values))({})

    def system(self) -> object:
        if isinstance(self.definition, QueueDefinition):
            return _station(self.definition)
        # Importing the simulator registers it.
        import qsym._families.birth_death.witnesses.simulation  # noqa: F401

        return self.rates

    def average(self, average: Average, values: Values) -> float | None:
        import numpy as np

        from qsym._families.birth_death.witnesses.generator import stationary
        from qsym._model.state_sums import terms_of

        try:
            shares = stationary(self.rates).probabilities
        except BeyondMatrixError:
            return None
        terms = terms_of(average, values)(np.arange(len(shares), dtype=float), shares)
        # The matrix leaves out the far states, so it says nothing of an average that rests on them.
        whole = len(shares) > self.rates.capacity or self.rates.birth(np.array([len(shares) - 1.0]))[0] == 0
        return float(terms.sum()) if whole or abs(terms[-1]) < 1e-15 * abs(terms.sum()) else None

    def matrix(self) -> MatrixResult:
        from qsym._families.birth_death.witnesses.generator import stationary

        try:
            solved = stationary(self.rates)
        except BeyondMatrixError as reason:
            return None, str(reason)
        return solved.measures, solved.note


def _station(queue: QueueDefinition) -> Station:
    arrival, service, patience = (queue.exact(rate) for rate in queue.unit_rates)
    servers, capacity, population = (float(queue.exact(count)) for count in queue.notation.counts)
    impatient = queue.chain.abandonment != 0 and patience != 0
    return Station(
        interarrival=Duration(float(1 / arrival) if arrival else math.inf),
        service=Duration(float(1 / service)),
        servers=servers,
        capacity=max(capacity, servers),
        population=population,
        discipline=queue.notation.discipline,
        patience=Duration(float(1 / patience)) if impatient else None,
    )
