"""The figures of a network."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import sympy
from matplotlib.axes import Axes

from qsym._base.errors import QsymError
from qsym._derivation.printing import to_latex
from qsym._families.networks.diagram import Node, diagram

if TYPE_CHECKING:
    from qsym._models.network import NetworkModel

_MOST_CIRCLES = 16


class NetworkPlots:
    """The figures of a network, reached as ``network.plot``."""

    def __init__(self, model: NetworkModel) -> None:
        self._model = model

    def diagram(self, *, ax: Axes | None = None) -> Axes:
        """Draw the nodes, counted from 1, with their rates and routes. A known bottleneck is marked."""
        model, plan = self._model, self._model._bound
        if plan.size > _MOST_CIRCLES:
            raise QsymError(
                f"A diagram shows up to {_MOST_CIRCLES} nodes, and this network has {plan.size:,}."
            )
        nodes = []
        for node in range(plan.size):
            rate, servers = self._label(plan.mu[node]), self._label(plan.servers[node])
            lines = [rf"\mathrm{{node}}\ {node + 1}", rate if rate.startswith(r"\mu") else rf"\mu = {rate}"]
            lines += [rf"{servers}\ \mathrm{{servers}}"] * (servers != "1")
            ways = (self._label(each) if each else None for each in (plan.arrivals[node], plan.exits[node]))
            nodes.append(Node(lines, *ways))
        bottleneck = None
        with suppress(QsymError):
            bottleneck = model.bottleneck
        routes = {(source, target): self._label(share) for source, target, share in plan.links()}
        return diagram(nodes, routes, bottleneck, ax)

    def _label(self, entry: Any) -> str:
        value = sympy.S(entry)
        if value.is_Rational and not (self._model._in_decimals or value.is_Integer):
            return f"{value.p}/{value.q}"
        rounded = value.is_Float or (self._model._in_decimals and not value.is_Integer)
        return to_latex(sympy.nfloat(value, 4) if rounded else value)

    def __repr__(self) -> str:
        return "Plots of a network: .diagram()"
