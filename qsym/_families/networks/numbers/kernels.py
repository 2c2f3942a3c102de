"""The kernels of open and closed networks."""

import math
from collections.abc import Sequence

from sympy import S

from qsym._algebra.averages import Average
from qsym._base.arrays import Values
from qsym._base.tables import number
from qsym._families.networks.node import NodeQueue, general_queue
from qsym._families.networks.routing import Network
from qsym._model.composite.kernel import CompositeKernel, Tables
from qsym._numeric.expressions import Formulas

_TIE = 1e-12


class NetworkKernel(CompositeKernel[Network]):
    def loads(self) -> list[float]:
        """Each node's load per server, even where it is 1 or more; none while a parameter is open."""
        return [] if self.definition.open else self.solved[1]["load"][0].tolist()

    def bottleneck(self) -> int | None:
        """The first node with the highest load, among those that have a finite number of servers."""
        loads, network = self.loads(), self.definition.inputs
        finite = [node for node in range(network.size) if not network.is_delay(node)]
        highest = max((loads[node] for node in finite), default=0) * (1 - _TIE)
        return next((node for node in finite if loads[node] >= highest), None)

    def _nodes(self, values: Values) -> tuple[list[float], list[float]]:
        """The mean number in service at each node, and its servers."""
        _, nodes = self._tables({name: values[name] for name in self.definition.domains})
        servers = Formulas(list(map(S, self.definition.inputs.servers))).at(values)
        return (nodes["L"][0] - nodes["Lq"][0]).tolist(), list(servers)

    def notes(self) -> Sequence[str]:
        if (node := self.bottleneck()) is None:
            return []
        return [f"The bottleneck is node {node + 1}, with utilization {number(self.loads()[node])}."]

    def part_notes(self) -> list[str]:
        return [*super().part_notes(), "W and Wq are per visit."]


class OpenKernel(NetworkKernel):
    def solve(self, values: Values) -> Tables:
        from qsym._families.networks.numbers.flows import solve_open

        chains = (general_queue(name).definition.chain for name in ("M/M/c", "M/M/inf"))
        return solve_open(self.definition.inputs, values, *chains)

    def part_average(self, average: Average, values: Values, index: int) -> float:
        loads, servers = self._nodes(values)
        return NodeQueue(self.definition.inputs.servers[index]).average_number(
            average, values, loads[index], servers[index]
        )


class ClosedKernel(NetworkKernel):
    def solve(self, values: Values) -> Tables:
        from qsym._families.networks.numbers.flows import solve_closed

        return solve_closed(self.definition.inputs, values)

    def part_average(self, average: Average, values: Values, index: int) -> float:
        import numpy as np

        from qsym._families.networks.numbers.convolution import marginal
        from qsym._model.state_sums import terms_of

        (population,) = Formulas([S(self.definition.inputs.population)]).at(values)
        # The mean numbers in service are the demands, up to a common factor.
        demands, servers = map(np.array, self._nodes(values))
        shares = marginal(int(population), demands, servers, index)
        return math.fsum(terms_of(average, values)(np.arange(len(shares), dtype=float), shares))
