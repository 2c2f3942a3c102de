"""Open and closed networks: their measures, and the sizes up to which they have formulas."""

import math
from collections.abc import Mapping
from typing import ClassVar

import sympy
from sympy import Expr, S, Symbol

from qsym._algebra.measures import Measure
from qsym._algebra.parameters import checked_count
from qsym._base.errors import QsymError, listing
from qsym._derivation.steps import say, say_list
from qsym._families.networks.reading import check_network
from qsym._families.networks.routing import MOST_SYMBOLIC_NODES, Network, all_floats
from qsym._model.composite.definition import CompositeDefinition, chosen, not_negative
from qsym._model.definition import Ordering

_MOST_ROUTING_SYMBOLS = 16
_MOST_ROUTING_WORK = 4096
"""Each row of the routing with a symbol of its own can double the terms in the flows."""
_MOST_DESCRIBED = 6
_MOST_CUSTOMERS = 10**5
_EXACT_LIMITS = (60, 2000)
_SYMBOLIC_LIMITS = (12, 130)
"""The most customers and states for formulas: in numbers alone, and with symbols."""

_PER_VISIT = {
    "throughput": "rate of visits",
    "W": "mean time present, per visit",
    "Wq": "mean time waiting, per visit",
    "p_wait": "share of visits that wait",
}
_OVER_ALL_VISITS = {
    "throughput": "rate of customers through the network",
    "W": "mean time in the network, over all visits",
    "Wq": "mean time waiting, over all visits",
}
_UTILIZATION = chosen("utilization")


class NetworkDefinition(CompositeDefinition[Network]):
    parts_name, part_name = "nodes", "node"
    _kind: ClassVar[str]
    _node_measures: ClassVar[dict[str, Measure]]

    @property
    def name(self) -> str:
        return f"{self._kind} network of {self.part_count:,} node{'s' * (self.part_count > 1)}"

    @property
    def part_count(self) -> int:
        return self.inputs.size

    def measures_of(self, index: int) -> Mapping[str, Measure]:
        return self._node_measures | ({} if self.inputs.is_delay(index) else _UTILIZATION)

    def check(self, inputs: Network) -> None:
        check_network(inputs)

    def without_rounding(self, inputs: Network) -> Network:
        return inputs.without_rounding()

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        network = self.inputs
        bounded = [*network.amounts, *network.exits, *(count - 1 for count in network.counts)]
        return not_negative(*(each for each in bounded if isinstance(each, Expr) and each.free_symbols))

    def beyond_formulas(self, network: Network) -> str | None:
        """The limit, if any, that keeps a network from being solved symbolically."""
        if network.size > MOST_SYMBOLIC_NODES:
            return (
                f"Formulas are for networks of up to {MOST_SYMBOLIC_NODES} nodes, "
                f"and this has {network.size:,}."
            )
        symbols = sympy.Tuple(*(share for row in network.shares for share in row)).free_symbols
        if len(symbols) > _MOST_ROUTING_SYMBOLS:
            return (
                f"Formulas allow {_MOST_ROUTING_SYMBOLS} symbols in the routing, and this has {len(symbols)}."
            )
        rows = min(len(symbols), sum(bool(sympy.Tuple(*row).free_symbols) for row in network.shares))
        routes = sum(1 for _ in network.links())
        if routes * 2**rows > _MOST_ROUTING_WORK:
            allowed = (_MOST_ROUTING_WORK // routes).bit_length() - 1
            return (
                f"With {routes} routes, formulas allow symbols in {allowed} rows of the routing, not {rows}."
            )
        return None

    def description(self) -> list[str]:
        network = self.shaped
        if network.size > _MOST_DESCRIBED:
            routes = sum(len(row) if all_floats(row) else sum(map(bool, row)) for row in network.shares)
            return [f"It has {routes:,} routes between them."]
        sentences: list[str] = []
        for node in range(network.size):
            servers = S(network.servers[node])
            words = {1: "one server", math.inf: "unlimited servers"}
            staff = words.get(float(servers)) if servers.is_number else None
            facts = [say("{} of rate {}", staff or say("{} servers", servers), self.shown(network.mu[node]))]
            if network.arrivals[node]:
                facts.append(say("arrivals at rate {}", self.shown(network.arrivals[node])))
            routes_out = [(share, f"to node {to + 1}") for at, to, share in network.links() if at == node]
            routes_out += [(network.exits[node], "out")] * bool(network.exits[node])
            sent = [say("{} {}", "all" if share == 1 else self.shown(share), to) for share, to in routes_out]
            sentences.append(
                say("Node {} has {}; it sends {}.", str(node + 1), say_list(facts), say_list(sent))
            )
        return sentences


class OpenDefinition(NetworkDefinition):
    _kind, _node_measures = "Open", chosen("throughput p0 L Lq W Wq p_wait", _PER_VISIT)
    measures = chosen("throughput p0 L Lq W Wq", _OVER_ALL_VISITS)


class ClosedDefinition(NetworkDefinition):
    _kind, _node_measures = "Closed", chosen("throughput L W Wq Lq", _PER_VISIT)

    @property
    def measures(self) -> Mapping[str, Measure]:
        meanings = {
            "throughput": f"rate of cycles through node {self.inputs.reference + 1}",
            "W": "mean length of a cycle",
            "Wq": "mean time waiting in a cycle",
            "L": "population",
        }
        return chosen("throughput W L Lq Wq", meanings)

    def description(self) -> list[str]:
        network = self.shaped
        cycles = f"cycles are counted at node {network.reference + 1}"
        return [say("The population is {}, and {}.", network.population, cycles), *super().description()]

    def check(self, inputs: Network) -> None:
        if (checked_count("population", inputs.population) - _MOST_CUSTOMERS).is_positive:
            raise QsymError(f"The population can be at most {_MOST_CUSTOMERS:,}, not {inputs.population}.")
        super().check(inputs)

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        return (*super().orderings, (self.inputs.population, S(_MOST_CUSTOMERS), "The population is limited"))

    def beyond_formulas(self, network: Network) -> str | None:
        if limit := super().beyond_formulas(network):
            return limit
        if open_counts := sympy.Tuple(*network.counts).free_symbols:
            names = listing(sorted(each.name for each in open_counts))
            return f"A closed network's formulas need a number for {names}: give it with subs."
        symbolic = bool(sympy.Tuple(*network.amounts).free_symbols)
        customers, states = _SYMBOLIC_LIMITS if symbolic else _EXACT_LIMITS
        population = int(S(network.population))
        count = math.comb(population + network.size - 1, population)
        if population <= customers and count <= states:
            return None
        return (
            f"Formulas {'with symbols ' * symbolic}are for closed networks of up to {customers} customers "
            f"and {states:,} states, and this has {population:,} and {count:,}."
        )

    @property
    def shaping(self) -> dict[Symbol, Expr]:
        counts = super().shaping
        return self.exact_values if self.beyond_formulas(self.inputs_at(counts)) else counts
