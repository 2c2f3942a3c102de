"""The kernels of open and closed networks."""

from collections.abc import Sequence

from qsym._base.arrays import Values
from qsym._base.tables import number
from qsym._families.networks.node import general_queue
from qsym._families.networks.routing import Network
from qsym._model.composite.kernel import CompositeKernel, Tables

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


class ClosedKernel(NetworkKernel):
    def solve(self, values: Values) -> Tables:
        from qsym._families.networks.numbers.flows import solve_closed

        return solve_closed(self.definition.inputs, values)
