"""What open and closed networks share."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr, S

from qsym._algebra.measures import MEANINGS
from qsym._algebra.parameters import read_state
from qsym._base.errors import QsymError, listing
from qsym._base.tables import number
from qsym._derivation.steps import say, say_list
from qsym._families.networks.reading import as_list, check_network
from qsym._families.networks.routing import MOST_SYMBOLIC_NODES, Network, all_floats
from qsym._models.composite import Composite, Part

if TYPE_CHECKING:
    from qsym._models.network_plots import NetworkPlots

_MOST_ROUTING_SYMBOLS = 16
_MOST_DESCRIBED = 6
_TIE = 1e-12
NUMBERS_STILL = "evaluate, lambdify and simulate have no such limit."


class NetworkModel(Composite[Network]):
    _kind, _part_name = "nodes", "node"
    _node_measures: tuple[str, ...]

    @abstractmethod
    def _flows(self) -> list[Expr]:
        """The flow through each node, up to a common factor, as formulas."""

    @property
    def _part_count(self) -> int:
        return self._plan.size

    @property
    def _topics(self) -> tuple[str, ...]:
        return ("traffic", "pi", *self.measures)

    def _measures_of(self, index: int) -> tuple[str, ...]:
        return self._node_measures + ("utilization",) * (not self._plan.is_delay(index))

    def _check(self, plan: Network) -> None:
        check_network(plan)

    def _settled(self, plan: Network) -> Network:
        return plan.without_rounding()

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        plan = self._plan
        bounded = [*plan.amounts, *plan.exits, *(count - 1 for count in plan.counts)]
        doubtful = (each for each in bounded if isinstance(each, Expr) and each.free_symbols)
        return tuple((S.Zero, each, "It cannot be negative") for each in doubtful if not each.is_nonnegative)

    def _beyond_formulas(self, plan: Network) -> str | None:
        """The limit, if any, that keeps a definition from being solved symbolically."""
        if plan.size > MOST_SYMBOLIC_NODES:
            return (
                f"Formulas are for networks of up to {MOST_SYMBOLIC_NODES} nodes, and this has {plan.size:,}."
            )
        symbols = sympy.Tuple(*(share for row in plan.shares for share in row)).free_symbols
        if len(symbols) > _MOST_ROUTING_SYMBOLS:
            return (
                f"Formulas allow {_MOST_ROUTING_SYMBOLS} symbols in the routing, and this has {len(symbols)}."
            )
        return None

    def _require_formulas(self, plan: Network) -> None:
        if limit := self._beyond_formulas(plan):
            raise QsymError(f"{limit} {NUMBERS_STILL}")

    def _sheet(self, plan: Network, index: int | None = None) -> Any:
        self._require_formulas(plan)
        return super()._sheet(plan, index)

    # ---- Public.

    @cached_property
    def nodes(self) -> tuple[Part, ...]:
        """Each node as a model of its own: ``nodes[0].L``, ``nodes[0].derive("W")``. Times are per visit."""
        return tuple(Part(self, index) for index in range(self._part_count))

    @property
    def bottleneck(self) -> int | None:
        """The index in `nodes` of the node with the highest load per server; of equals, the first.

        It is None if every node has infinitely many servers. Parameters may stay open if they cannot matter.
        """
        finite = [node for node in range(self._part_count) if not self._plan.is_delay(node)]
        if not finite or not self.parameters:
            loads = self._loads()
            highest = max((loads[node] for node in finite), default=0) * (1 - _TIE)
            return next((node for node in finite if loads[node] >= highest), None)
        plan, flows = self._bound, self._flows()
        formulas = {node: flows[node] / (plan.servers[node] * plan.mu[node]) for node in finite}
        for node, load in formulas.items():
            if all(sympy.factor(load - other).is_nonnegative for other in formulas.values()):
                return node
        deciding = sympy.Tuple(*(sympy.cancel(each / sum(formulas.values())) for each in formulas.values()))
        names = [name for name in self.parameters if deciding.has(self._domains[name].symbol)]
        raise QsymError(f"Which node is the bottleneck depends on {listing(names)}: give numbers with subs.")

    @property
    def plot(self) -> NetworkPlots:
        """Figures: ``plot.diagram()``."""
        from qsym._models.network_plots import NetworkPlots

        return NetworkPlots(self)

    # ---- Numbers.

    def _loads(self) -> list[float]:
        """Each node's load per server, even where it is 1 or more."""
        if self.parameters:
            return []
        return list(self._solution[1]["load"][0].tolist())

    def _state(self, state: object) -> list[Expr]:
        counts = as_list("The state", state, "node")
        if len(counts) != self._part_count:
            raise QsymError(
                f"The state needs one count for each of the {self._part_count} nodes, not {len(counts)}."
            )
        return [read_state(count, "A count in the state") for count in counts]

    def _arrays(self) -> tuple[Any, Any, Any, Any]:
        from qsym._families.networks.numbers.flows import as_arrays

        return as_arrays(self._bound)

    def _system(self) -> object:
        from qsym._families.networks.witnesses.simulation import NetworkSystem

        plan = self._bound
        population = 0 if plan.population is None else int(plan.population)
        traffic = self._solution[1]["throughput"][0]
        return NetworkSystem(*self._arrays(), population, plan.reference, traffic)

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        from qsym._families.birth_death.witnesses.generator import BeyondMatrixError
        from qsym._families.networks.witnesses.generator import closed_measures, open_measures

        plan, (arrivals, mu, servers, routing) = self._bound, self._arrays()
        try:
            if plan.population is None:
                return open_measures(arrivals, mu, servers, routing)
            return closed_measures(int(plan.population), plan.reference, mu, servers, routing)
        except BeyondMatrixError as reason:
            return None, str(reason)

    # ---- Display.

    @property
    def _part_meanings(self) -> Mapping[str, str]:
        return {
            **MEANINGS,
            "throughput": "rate of visits",
            "W": "mean time present, per visit",
            "Wq": "mean time waiting, per visit",
            "p_wait": "share of visits that wait",
        }

    def _part_notes(self) -> list[str]:
        return [*super()._part_notes(), "W and Wq are per visit."]

    def _notes(self) -> Sequence[str]:
        node = self.bottleneck
        if node is None:
            return []
        return [f"The bottleneck is node {node + 1}, with utilization {number(self._loads()[node])}."]

    def _description(self) -> list[str]:
        plan = self._shaped
        if plan.size > _MOST_DESCRIBED:
            routes = sum(len(row) if all_floats(row) else sum(map(bool, row)) for row in plan.shares)
            return [f"It has {routes:,} routes between them."]
        sentences: list[str] = []
        for node in range(plan.size):
            servers = plan.servers[node]
            words = {1: "one server", math.inf: "unlimited servers"}
            staff = words.get(float(servers)) if servers.is_number else None
            facts = [say("{} of rate {}", staff or say("{} servers", servers), self._shown(plan.mu[node]))]
            if plan.arrivals[node]:
                facts.append(say("arrivals at rate {}", self._shown(plan.arrivals[node])))
            routes_out = [(share, f"to node {to + 1}") for at, to, share in plan.links() if at == node]
            routes_out += [(plan.exits[node], "out")] * bool(plan.exits[node])
            sent = [say("{} {}", "all" if share == 1 else self._shown(share), to) for share, to in routes_out]
            sentences.append(
                say("Node {} has {}; it sends {}.", str(node + 1), say_list(facts), say_list(sent))
            )
        return sentences

    def _summary(self, render: Callable[[str], str]) -> list[str]:
        if self.parameters and self._plan.population is None and self._beyond_formulas(self._bound):
            return [*map(render, self._description()), render(f"Parameters: {listing(self.parameters)}.")]
        return super()._summary(render)
