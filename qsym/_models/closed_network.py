"""Closed networks with one class of customers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.measures import MEANINGS
from qsym._algebra.parameters import as_expression, checked_count, read_count
from qsym._base.errors import QsymError, listing
from qsym._derivation.steps import say
from qsym._derivation.value_worksheet import simplified
from qsym._families.networks.derivation.gordon_newell import ClosedSheet
from qsym._families.networks.derivation.letters import constant
from qsym._families.networks.reading import read_network
from qsym._families.networks.routing import Network
from qsym._models.composite import Solution
from qsym._models.network import NetworkModel
from qsym._numeric.expressions import Values

_MOST_CUSTOMERS = 10**5
_EXACT_LIMITS = (60, 2000)
_SYMBOLIC_LIMITS = (12, 130)
"""The most customers and states for formulas: in numbers alone, and with symbols."""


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

    _node_measures = ("throughput", "L", "W", "Wq", "Lq")

    def __init__(
        self, population: object, mu: object, routing: object, *, servers: object = None, reference: int = 0
    ) -> None:
        network = read_network(None, mu, routing, servers)
        index = read_count("reference", reference, least=0)
        if not (index.is_Integer and index < network.size):
            raise QsymError(
                f"reference must be the index of a node, from 0 to {network.size - 1}, not {index}."
            )
        self._start(
            replace(network, population=as_expression("population", population), reference=int(index))
        )

    @property
    def name(self) -> str:
        """The model's name."""
        return f"Closed network of {self._part_count:,} node{'s' * (self._part_count > 1)}"

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the whole network's measures."""
        return ("throughput", "W", "L", "Lq", "Wq")

    @property
    def visits(self) -> tuple[Expr, ...]:
        """The mean number of visits to each node in one cycle, which solves the traffic equations."""
        return tuple(map(self._outward, self._flows()))

    @property
    def traffic(self) -> tuple[Expr, ...]:
        """The rate of visits to each node: `visits` times `throughput`."""
        return tuple(node.throughput for node in self.nodes)

    def pi(self, state: object) -> Expr:
        """The long-run probability of a state: a list with the number at each node."""
        counts, sheet = self._state(state), self._sheet(self._bound)
        if not all(count.is_number for count in counts):
            raise QsymError("A closed network's state must be numbers; derive('pi') shows the general form.")
        if sum(counts) != sheet.population:
            return S.Zero
        sheet.need("convolution")
        weights = (
            sheet.weight_formula(node, count, queueing=bool(count > sheet.network.servers[node]))
            for node, count in enumerate(counts)
        )
        return self._outward(simplified(sheet.value(sympy.Mul(*weights) / constant(sheet.population))))

    @property
    def _meanings(self) -> Mapping[str, str]:
        return {
            **MEANINGS,
            "throughput": f"rate of cycles through node {self._plan.reference + 1}",
            "W": "mean length of a cycle",
            "Wq": "mean time waiting in a cycle",
            "L": "population",
        }

    def _description(self) -> list[str]:
        plan = self._shaped
        cycles = f"cycles are counted at node {plan.reference + 1}"
        return [say("The population is {}, and {}.", plan.population, cycles), *super()._description()]

    def _check(self, plan: Network) -> None:
        if (checked_count("population", plan.population) - _MOST_CUSTOMERS).is_positive:
            raise QsymError(f"The population can be at most {_MOST_CUSTOMERS:,}, not {plan.population}.")
        super()._check(plan)

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        return (*super()._orderings, (self._plan.population, S(_MOST_CUSTOMERS), "The population is limited"))

    def _condition(self, plan: Network) -> Basic:
        return S.true

    def _beyond_formulas(self, plan: Network) -> str | None:
        if limit := super()._beyond_formulas(plan):
            return limit
        if open_counts := sympy.Tuple(*plan.counts).free_symbols:
            names = listing(sorted(each.name for each in open_counts))
            return f"A closed network's formulas need a number for {names}: give it with subs."
        symbolic = bool(sympy.Tuple(*plan.amounts).free_symbols)
        customers, states = _SYMBOLIC_LIMITS if symbolic else _EXACT_LIMITS
        population = int(S(plan.population))
        count = math.comb(population + plan.size - 1, population)
        if population <= customers and count <= states:
            return None
        return (
            f"Formulas {'with symbols ' * symbolic}are for closed networks of up to {customers} customers "
            f"and {states:,} states, and this has {population:,} and {count:,}."
        )

    @property
    def _shaping(self) -> dict[sympy.Symbol, Expr]:
        counts = super()._shaping
        return self._exact_values if self._beyond_formulas(self._filled(counts)) else counts

    def _new_sheet(self, plan: Network, focus: Sequence[int]) -> ClosedSheet:
        return ClosedSheet(plan, focus, self._in_decimals)

    def _flows(self) -> list[Expr]:
        # The visits do not depend on the population, so they are spared its limits.
        plan = self._bound
        sheet = self._sheet(replace(plan, population=S.One, servers=(S.One,) * plan.size))
        return sheet.solved_flows()

    def _solve(self, values: Values) -> Solution:
        from qsym._families.networks.numbers.flows import solve_closed

        return solve_closed(self._plan, values)
