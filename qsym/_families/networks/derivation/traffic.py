"""What the derivations of open and closed networks share: the nodes and the flow between them."""

from collections.abc import Callable, Sequence
from functools import cached_property

import mpmath
import sympy
from mpmath import mpf
from sympy import Basic, Expr, Symbol
from sympy.polys.matrices import DomainMatrix

from qsym._algebra.held import Factors, Terms
from qsym._algebra.letters import Subscripted, named
from qsym._derivation.functions import family
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.steps import displayed, sentences
from qsym._derivation.value_worksheet import ValueSheet, numbered
from qsym._families.networks.routing import Network

NODE = Symbol("i", integer=True, positive=True)
_MOST_TERMS_SHOWN = 100
marginal = family("π", r"\pi")


class present(Subscripted):
    """n_i, the number at node i."""

    text = latex = "n"


class NetworkSheet(ValueSheet):
    part = "node"

    def __init__(self, network: Network, focus: Sequence[int], decimals: bool) -> None:
        super().__init__(network, focus, decimals)
        self.network = network
        self.arrival_symbols = sympy.Tuple(*network.arrivals).free_symbols
        self.nodes = range(network.size)
        self.mu: dict[int, Expr] = {}
        self.solvers["nodes"] = self._write_nodes

    @cached_property
    def joint(self) -> Symbol:
        """The probability of a state of the whole network."""
        counts = [present(node + 1) for node in self.nodes]

        def spelled(write: Callable[[Basic], str], dots: str) -> str:
            each = list(map(write, counts))
            return ", ".join(each if len(each) <= 3 else [each[0], dots, each[-1]])

        dots = r"\dots"
        return named(f"π({spelled(to_text, '…')})", rf"\pi({spelled(to_latex, dots)})")

    def textbook(self, measure: str, index: int | None = None) -> Basic:
        if measure in ("traffic", "pi") and index is None:
            lines = {each.lhs: each for each in map(displayed, self.steps([measure]))}
            if measure == "pi":
                return lines[self.joint]
            flows = [self.flow(node) for node in self.nodes]
            return sympy.And(
                *(sympy.Eq(each, self.shown(self.values[each]), evaluate=False) for each in flows)
            )
        return super().textbook(measure, index)

    def flow(self, node: int) -> Expr:
        """The unknown of the traffic equations."""
        raise NotImplementedError

    def solved_flows(self) -> list[Expr]:
        self.need("traffic")
        return [self.values[self.flow(node)] for node in self.nodes]

    def described_nodes(self) -> Sequence[int]:
        return self.nodes

    def _write_nodes(self) -> None:
        reason = "The service rate of one server at each node." if len(self.described_nodes()) > 1 else ""
        for node in self.described_nodes():
            letter, rate = numbered("μ", r"\mu", node), self.network.mu[node]
            self.mu[node] = self.given(reason or "The service rate of one server.", letter, rate)

    def write_flows(self, reason: str, note: str, solving: str, unit: int | None = None) -> None:
        """Write the traffic equations, flow out = flow in at each node, and then their solution.

        In a closed network one equation follows from the others, and a flow of 1 at node `unit` replaces it.
        """
        network, inflows, equations = self.network, [], []
        for node in self.nodes:
            feeds = [(share, self.flow(source)) for source, to, share in network.links() if to == node]
            outside = network.arrivals[node]
            inflows.append(Terms(self.entry(outside), *(self._routed(share, flow) for share, flow in feeds)))
            inflow = 1 if node == unit else outside + sum(share * flow for share, flow in feeds)
            equations.append(self.flow(node) - inflow)
        flows, length = self._solved(equations)
        if length > _MOST_TERMS_SHOWN:
            note = sentences(note, "Written out, the solution would fill pages, so it keeps these names.")
        for node, inflow in enumerate(inflows):
            self.write(reason, self.flow(node), inflow, note=note)
        for node, flow in enumerate(flows):
            if length <= _MOST_TERMS_SHOWN or node == unit:
                self.conclude(solving, self.flow(node), value=flow)
            else:
                self.values[self.flow(node)] = self.definitions[self.flow(node)] = flow

    def _routed(self, share: Expr, flow: Expr) -> Expr:
        shown = self.entry(share)
        return shown * flow if shown.is_Rational else Factors(shown, flow)

    def _solved(self, equations: Sequence[Expr]) -> tuple[list[Expr], int]:
        """The flows, and a measure of their length: their terms, with a long coefficient counted as more."""
        left, right = sympy.linear_eq_to_matrix(equations, [self.flow(node) for node in self.nodes])
        system = DomainMatrix.from_Matrix(left.row_join(right)).clear_denoms_rowwise(convert=True)[1]
        # This method divides nothing, and dividing polynomials is what makes elimination slow.
        tops, bottom = system[:, :-1].solve_den(system[:, -1], method="charpoly")
        below = tops.domain.to_sympy(bottom)
        flows = [top / below for top in tops.to_Matrix()]
        terms = (term for top in tops.to_Matrix() if top.free_symbols for term in sympy.Add.make_args(top))
        return flows, sum(1 + term.as_coeff_Mul()[0].p.bit_length() // 32 for term in terms)

    def write_total(self, measure: str) -> None:
        self.need(f"node_{measure}")
        reason = f"Add the numbers {'present' if measure == 'L' else 'waiting'} at the nodes."
        self.conclude(reason, self.symbol(measure), Terms(*(self.symbol(measure, at) for at in self.nodes)))

    def routing_at(self, at: Callable[[Expr], mpf]) -> mpmath.matrix:
        routing = mpmath.zeros(self.network.size)
        for source, target, share in self.network.links():
            routing[source, target] = at(share)
        return routing


def expected_visits(start: Sequence[mpf], routing: mpmath.matrix) -> list[mpf]:
    """start (I + P + P² + ...), by following customers step by step and not by solving equations."""
    visits, power = mpmath.matrix(start).T, routing
    for _ in range(mpmath.mp.prec):
        visits, power = visits + visits * power, power * power
        if mpmath.mnorm(power, 1) < mpmath.eps:
            break
    return list(visits)
