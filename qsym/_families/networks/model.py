"""The public classes of open and closed networks."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from sympy import Expr

from qsym._algebra.parameters import as_expression, read_count
from qsym._base.errors import QsymError
from qsym._families.networks.definition import ClosedDefinition, NetworkDefinition, OpenDefinition
from qsym._families.networks.operational.bounds import Bounds
from qsym._families.networks.reading import read_network
from qsym._families.networks.solution import ClosedSolution, NetworkSolution, OpenSolution
from qsym._families.networks.witnesses import NetworkWitnesses
from qsym._model.composite.part import Part
from qsym._model.model import Model

if TYPE_CHECKING:
    from qsym._families.networks.plots import NetworkPlots


class NetworkModel(Model):
    _definition: NetworkDefinition
    _solution: NetworkSolution

    @cached_property
    def _witnesses(self) -> NetworkWitnesses:
        return NetworkWitnesses(self._definition, lambda: self._solution.kernel.solved[1]["throughput"][0])

    @cached_property
    def nodes(self) -> tuple[Part, ...]:
        """Each node as a model of its own: ``nodes[0].L``, ``nodes[0].derive("W")``. Times are per visit."""
        return tuple(Part(self, index) for index in range(self._definition.part_count))

    @property
    def bottleneck(self) -> int | None:
        """The index in `nodes` of the node with the highest load per server; of equals, the first.

        It is None if every node has infinitely many servers. Parameters may stay open if they cannot matter.
        """
        return self._solution.bottleneck()

    @property
    def plot(self) -> NetworkPlots:
        """Figures: ``plot.diagram()``."""
        from qsym._families.networks.plots import NetworkPlots

        return NetworkPlots(self._solution)


class OpenNetwork(NetworkModel):
    """A Jackson network: Poisson arrivals, exponential servers, and routes chosen at random.

    Parameters
    ----------
    arrivals : list
        The rate of arrivals from outside at each node.
    mu : list
        The service rate of one server at each node.
    routing : list of lists, array or SciPy sparse matrix
        ``routing[i][j]`` is the probability of going from node i to node j. What a row lacks of 1 leaves.
    servers : list, optional
        The servers at each node, or ``math.inf``. The default is one each.

    Notes
    -----
    Any entry may be a SymPy expression, whose symbols become parameters. `W` and `Wq` cover all of a
    customer's visits, while those of `nodes` are per visit. Formulas are for up to 12 nodes.

    Examples
    --------
    >>> import qsym, sympy
    >>> from qsym.symbols import lam
    >>> p = sympy.Symbol("p")
    >>> net = qsym.OpenNetwork(arrivals=[lam, 0], mu=[4, 2], routing=[[0, 1 - p], [1, 0]])
    >>> net.traffic
    (lam/p, lam*(1 - p)/p)
    >>> net.subs(lam=1, p=sympy.Rational(1, 2)).nodes[0].L
    1
    """

    _solution_class = OpenSolution

    def __init__(self, arrivals: object, mu: object, routing: object, *, servers: object = None) -> None:
        network = read_network(() if arrivals is None else arrivals, mu, routing, servers)
        self._definition = OpenDefinition(network, "OpenNetwork")

    @property
    def traffic(self) -> tuple[Expr, ...]:
        """The rate ν of visits to each node, which solves the traffic equations."""
        return tuple(map(self._definition.outward, self._solution.flows()))

    def pi(self, state: object) -> Expr:
        """The long-run probability of a state: a list with a number, or an expression, for each node."""
        return self._solution.joint_probability(state)


class ClosedNetwork(NetworkModel):
    """A fixed population that circulates among exponential servers, by routes chosen at random.

    Parameters
    ----------
    population : int or SymPy expression
        The number of customers, up to 100,000.
    mu : list
        The service rate of one server at each node.
    routing : list of lists, array or SciPy sparse matrix
        ``routing[i][j]`` is the probability of going from node i to node j. Every row sums to 1.
    servers : list, optional
        The servers at each node; ``math.inf`` makes it a pure delay. The default is one each.
    reference : int
        The index of the node at which cycles are counted.

    Notes
    -----
    A cycle runs from a customer's departure from the reference node to that customer's next. `throughput`
    is the rate of cycles, `W` the mean length of one, the time at the reference included, and `Wq` the
    waiting in one. The times of `nodes` are per visit.

    Any entry may be a SymPy expression. Formulas need numbers for the population and the servers, and
    are for up to 12 customers and 130 states, or with no symbols left 60 customers and 2,000 states.

    Examples
    --------
    >>> import qsym
    >>> net = qsym.ClosedNetwork(population=2, mu=[1, 2], routing=[[0, 1], [1, 0]])
    >>> net.throughput, net.nodes[0].L
    (6/7, 10/7)
    """

    _solution_class = ClosedSolution
    _solution: ClosedSolution

    def __init__(
        self, population: object, mu: object, routing: object, *, servers: object = None, reference: int = 0
    ) -> None:
        network = read_network(None, mu, routing, servers)
        index = read_count("reference", reference, least=0)
        if not (index.is_Integer and index < network.size):
            raise QsymError(
                f"reference must be the index of a node, from 0 to {network.size - 1}, not {index}."
            )
        closed = replace(network, population=as_expression("population", population), reference=int(index))
        self._definition = ClosedDefinition(closed, "ClosedNetwork")

    @property
    def visits(self) -> tuple[Expr, ...]:
        """The mean number of visits to each node in one cycle, which solves the traffic equations."""
        return tuple(map(self._definition.outward, self._solution.flows()))

    @property
    def traffic(self) -> tuple[Expr, ...]:
        """The rate of visits to each node: `visits` times `throughput`."""
        return tuple(node.throughput for node in self.nodes)

    def bounds(self, N: object = None) -> Bounds:
        """The bottleneck, and the asymptotic bounds with `N` customers; by default, with the population.

        The time of a cycle that is spent at nodes with unlimited servers is the think time Z. So ``X_max``
        bounds `throughput`, and ``R_min`` bounds `W` less Z.
        """
        return self._solution.bounds(None if N is None else read_count("N", N))

    def pi(self, state: object) -> Expr:
        """The long-run probability of a state: a list with the number at each node."""
        return self._solution.joint_probability(state)
