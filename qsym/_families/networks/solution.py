"""The traffic, stability and stationary distribution of a network, read from its worksheet."""

from abc import abstractmethod
from dataclasses import replace

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.averages import Average, by_bound
from qsym._algebra.parameters import read_state
from qsym._base.errors import QsymError, UnstableQueueError, listing
from qsym._base.tables import number
from qsym._derivation.derivation import Derivation
from qsym._derivation.printing import to_text
from qsym._derivation.value_worksheet import simplified
from qsym._families.networks.definition import NetworkDefinition
from qsym._families.networks.derivation.gordon_newell import ClosedSheet
from qsym._families.networks.derivation.jackson import JacksonSheet
from qsym._families.networks.derivation.letters import constant
from qsym._families.networks.derivation.traffic import NetworkSheet
from qsym._families.networks.node import NodeQueue
from qsym._families.networks.numbers.kernels import ClosedKernel, NetworkKernel, OpenKernel
from qsym._families.networks.operational.bounds import Bounds, Centre
from qsym._families.networks.routing import MOST_SYMBOLIC_NODES, Network, node_label
from qsym._model.composite.definition import as_list
from qsym._model.composite.kernel import ROUNDING
from qsym._model.composite.solution import CompositeSolution
from qsym.symbols import n

_MOST_NAMED = 5


class NetworkSolution(CompositeSolution[Network]):
    definition: NetworkDefinition
    kernel: NetworkKernel

    @abstractmethod
    def flows(self) -> list[Expr]:
        """The flow through each node, up to a common factor, as formulas."""

    @abstractmethod
    def joint_probability(self, state: object) -> Expr: ...

    @property
    def topics(self) -> tuple[str, ...]:
        return ("traffic", "pi", *self.definition.measures)

    def sheet(self, inputs: Network, index: int | None = None) -> NetworkSheet:
        if limit := self.definition.beyond_formulas(inputs):
            raise QsymError(f"{limit} evaluate, lambdify and simulate have no such limit.")
        sheet = super().sheet(inputs, index)
        assert isinstance(sheet, NetworkSheet)
        return sheet

    def bottleneck(self) -> int | None:
        network = self.definition.filled
        finite = [node for node in range(network.size) if not network.is_delay(node)]
        if not finite or not self.definition.open:
            return self.kernel.bottleneck()
        flows = self.flows()
        formulas = {node: flows[node] / (network.servers[node] * network.mu[node]) for node in finite}
        for node, load in formulas.items():
            if all(sympy.factor(load - other).is_nonnegative for other in formulas.values()):
                return node
        deciding = sympy.Tuple(*(sympy.cancel(each / sum(formulas.values())) for each in formulas.values()))
        names = [name for name in self.definition.open if deciding.has(self.definition.domains[name].symbol)]
        raise QsymError(f"Which node is the bottleneck depends on {listing(names)}: give numbers with subs.")

    def _state(self, state: object) -> list[Expr]:
        counts, size = as_list("The state", state, "node"), self.definition.part_count
        if len(counts) != size:
            raise QsymError(f"The state needs one count for each of the {size} nodes, not {len(counts)}.")
        return [read_state(count, "A count in the state") for count in counts]

    def summary(self) -> list[str]:
        definition = self.definition
        is_open_network = definition.inputs.population is None
        if definition.open and is_open_network and definition.beyond_formulas(definition.filled):
            return [*definition.description(), f"Parameters: {listing(definition.open)}."]
        return super().summary()


class OpenSolution(NetworkSolution):
    kernel_class, sheet_class = OpenKernel, JacksonSheet

    def flows(self, network: Network | None = None) -> list[Expr]:
        return self.sheet(network or self.definition.filled).solved_flows()

    def joint_probability(self, state: object) -> Expr:
        counts, flows, network = self._state(state), self.flows(), self.definition.filled
        self.require_stable()
        each = zip(network.servers, counts, flows, network.mu, strict=True)
        return self.definition.outward(
            sympy.Mul(*(simplified(NodeQueue(servers).pi(*at)) for servers, *at in each))
        )

    def part_average(self, average: Average, index: int) -> Expr:
        network, given = self.definition.filled, average.replaced(self.definition.exact_values)
        return NodeQueue(network.servers[index]).average(given, self.flows()[index], network.mu[index])

    def stable_when(self, inputs: Network) -> Basic:
        definition = self.definition
        if not definition.open and inputs is definition.filled and definition.beyond_formulas(inputs):
            return S(not self._overloaded())
        flows, finite = self.flows(inputs), (node for node in range(inputs.size) if not inputs.is_delay(node))
        return sympy.And(*(flows[node] < inputs.servers[node] * inputs.mu[node] for node in finite))

    @property
    def condition(self) -> Basic:
        # Sizing uses this only to narrow its search.
        network = self.definition.inputs
        return S.true if self.definition.beyond_formulas(network) else self.stable_when(network)

    def _overloaded(self) -> list[tuple[int, float, Expr | float]]:
        """(node, load, flow) wherever the load is known to be 1 or more."""
        network = self.definition.filled
        if self.definition.beyond_formulas(network):
            flows = [] if self.definition.open else self.kernel.solved[1]["flow"][0].tolist()
            loads = self.kernel.loads()
            return [(at, load, flows[at]) for at, load in enumerate(loads) if load >= 1 - ROUNDING]
        flows = self.flows()
        loads = [flow / (network.servers[at] * network.mu[at]) for at, flow in enumerate(flows)]
        return [(at, load, flows[at]) for at, load in enumerate(loads) if (S(load) - 1).is_nonnegative]

    def require_stable(self) -> None:
        overloaded = sorted(self._overloaded(), key=lambda each: -each[1] if S(each[1]).is_number else 0)
        if not overloaded:
            return
        sentences = [f"{self.definition.name} has no steady state{self.definition.at_values}."]
        for node, load, flow in overloaded[:_MOST_NAMED]:
            arriving, most, ratio = (_said(S(each)) for each in (flow, flow / load, load))
            sentences.append(
                f"At {node_label(node)} customers come at rate {arriving} and can be served at rate {most}: "
                f"its load is {ratio}, and must be below 1."
            )
        if len(overloaded) > _MOST_NAMED:
            sentences.append(f"{len(overloaded) - _MOST_NAMED:,} more nodes are overloaded.")
        raise UnstableQueueError(" ".join(sentences))


def _said(value: Expr) -> str:
    return number(float(value)) if value.is_number else to_text(value)


class ClosedSolution(NetworkSolution):
    kernel_class, sheet_class = ClosedKernel, ClosedSheet

    def stable_when(self, inputs: Network) -> Basic:
        return S.true

    def flows(self) -> list[Expr]:
        # The visits do not depend on the population, so they are spared its limits.
        network = self.definition.filled
        sheet = self.sheet(replace(network, population=S.One, servers=(S.One,) * network.size))
        return sheet.solved_flows()

    def derive(self, topic: str | None, index: int | None = None) -> Derivation:
        # A node's distribution is a sum over the product form of the whole network.
        return super().derive(topic, None if topic == "pi" else index)

    def bounds(self, population: Expr | None) -> Bounds:
        """The asymptotic bounds, in which the nodes with unlimited servers make up the think time."""
        definition, network = self.definition, self.definition.filled
        large = network.size > MOST_SYMBOLIC_NODES and not sympy.Tuple(*network.amounts).free_symbols
        if large:
            from qsym._families.networks.numbers.flows import cycle_visits

        visits = cycle_visits(network, {})[0].tolist() if large else self.flows()
        think, centres = S.Zero, []
        for node in range(network.size):
            demand = S(visits[node] / network.mu[node]).xreplace(definition.own_symbols)
            if network.is_delay(node):
                think += demand
            else:
                servers = S(network.servers[node]).xreplace(definition.own_symbols)
                centres.append(Centre(node, f"node {node + 1}", demand, servers))
        users = S(network.population if population is None else population).xreplace(definition.own_symbols)
        return Bounds(centres, think, users, large or definition.in_decimals)

    def joint_probability(self, state: object) -> Expr:
        counts, sheet = self._state(state), self.sheet(self.definition.filled)
        assert isinstance(sheet, ClosedSheet)
        if not all(count.is_number for count in counts):
            raise QsymError("A closed network's state must be numbers; derive('pi') shows the general form.")
        if sum(counts) != sheet.population:
            return S.Zero
        sheet.need("convolution")
        weights = (
            sheet.weight_formula(node, count, queueing=bool(count > sheet.network.servers[node]))
            for node, count in enumerate(counts)
        )
        return self.definition.outward(
            simplified(sheet.value(sympy.Mul(*weights) / constant(sheet.population)))
        )

    def part_average(self, average: Average, index: int) -> Expr:
        sheet = self.sheet(self.definition.filled)
        assert isinstance(sheet, ClosedSheet)
        sheet.need("convolution")
        counts = range(sheet.population + 1)

        def weights_of(node: int) -> list[Expr]:
            servers = sheet.network.servers[node]
            formulas = (sheet.weight_formula(node, S(at), queueing=bool(at > servers)) for at in counts)
            return [simplified(sheet.value(each)) for each in formulas]

        weights, others = weights_of(index), [S(int(not at)) for at in counts]
        for added in (weights_of(node) for node in range(sheet.network.size) if node != index):
            others = [sympy.expand(sum(added[i] * others[at - i] for i in range(at + 1))) for at in counts]
        function = average.replaced(self.definition.exact_values).function
        total = sheet.value(constant(sheet.population))

        def mean(each: Expr) -> Expr:
            terms = (each.xreplace({n: S(at)}) * weights[at] * others[-1 - at] for at in counts)
            return simplified(sympy.Add(*terms) / total)

        return by_bound(function, sheet.population, mean)
