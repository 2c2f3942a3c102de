"""The figures of a network."""

from contextlib import suppress

import sympy
from matplotlib.axes import Axes

from qsym._base.errors import QsymError
from qsym._derivation.printing import to_latex
from qsym._families.networks.diagram import Node, diagram
from qsym._families.networks.solution import NetworkSolution

_MOST_CIRCLES = 16


class NetworkPlots:
    """The figures of a network, reached as ``network.plot``."""

    def __init__(self, solution: NetworkSolution) -> None:
        self._solution = solution

    def diagram(self, *, ax: Axes | None = None) -> Axes:
        """Draw the nodes, counted from 1, with their rates and routes. A known bottleneck is marked."""
        network = self._solution.definition.filled
        if network.size > _MOST_CIRCLES:
            raise QsymError(
                f"A diagram shows up to {_MOST_CIRCLES} nodes, and this network has {network.size:,}."
            )
        nodes = []
        for node in range(network.size):
            rate, servers = self._label(network.mu[node]), self._label(network.servers[node])
            lines = [rf"\mathrm{{node}}\ {node + 1}", rate if rate.startswith(r"\mu") else rf"\mu = {rate}"]
            lines += [rf"{servers}\ \mathrm{{servers}}"] * (servers != "1")
            ways = (
                self._label(each) if each else None for each in (network.arrivals[node], network.exits[node])
            )
            nodes.append(Node(lines, *ways))
        bottleneck = None
        with suppress(QsymError):
            bottleneck = self._solution.bottleneck()
        routes = {(source, target): self._label(share) for source, target, share in network.links()}
        return diagram(nodes, routes, bottleneck, ax)

    def _label(self, entry: sympy.Expr | float) -> str:
        value, in_decimals = sympy.S(entry), self._solution.definition.in_decimals
        if value.is_Rational and not (in_decimals or value.is_Integer):
            return f"{value.p}/{value.q}"
        rounded = value.is_Float or (in_decimals and not value.is_Integer)
        return to_latex(sympy.nfloat(value, 4) if rounded else value)

    def __repr__(self) -> str:
        return "Plots of a network: .diagram()"
