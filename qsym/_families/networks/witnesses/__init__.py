"""A network simulated as travelling customers, and solved as one Markov chain with no product form."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from typing import TYPE_CHECKING

from qsym._base.arrays import Array
from qsym._base.errors import BeyondMatrixError
from qsym._families.networks.definition import NetworkDefinition
from qsym._model.witnesses import MatrixResult, Witnesses

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class NetworkWitnesses(Witnesses):
    """`traffic` gives the flow through each node, which serves only to choose the length of a run."""

    definition: NetworkDefinition

    def __init__(self, definition: NetworkDefinition, traffic: Callable[[], Array]) -> None:
        self.definition, self._traffic = definition, traffic

    def _arrays(self) -> tuple[Array, Array, Array, csr_array]:
        """The arrival rates, the service rates, the servers and the routing matrix."""
        import numpy as np
        from scipy.sparse import csr_array

        network = self.definition.filled
        arrivals, mu, servers = (
            np.array(row, float) for row in (network.arrivals, network.mu, network.servers)
        )
        shares = np.fromiter(chain(*network.shares), float)
        targets = np.fromiter(chain(*network.targets), int)
        starts = np.cumsum([0, *map(len, network.targets)])
        routing = csr_array((shares, targets, starts), (network.size,) * 2)
        routing.eliminate_zeros()
        return arrivals, mu, servers, routing

    def system(self) -> object:
        from qsym._families.networks.witnesses.simulation import NetworkSystem

        network = self.definition.filled
        population = 0 if network.population is None else int(network.population)
        return NetworkSystem(*self._arrays(), population, network.reference, self._traffic())

    def matrix(self) -> MatrixResult:
        from qsym._families.networks.witnesses.generator import closed_measures, open_measures

        network, (arrivals, mu, servers, routing) = self.definition.filled, self._arrays()
        try:
            if network.population is None:
                return open_measures(arrivals, mu, servers, routing)
            return closed_measures(int(network.population), network.reference, mu, servers, routing)
        except BeyondMatrixError as reason:
            return None, str(reason)
