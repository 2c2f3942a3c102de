"""Open Jackson networks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.measures import MEANINGS
from qsym._base.errors import UnstableQueueError
from qsym._base.tables import number
from qsym._derivation.printing import to_text
from qsym._derivation.value_worksheet import simplified
from qsym._families.networks.derivation.jackson import JacksonSheet
from qsym._families.networks.reading import read_network
from qsym._families.networks.routing import ROUNDING, Network, node_label
from qsym._models.composite import Solution
from qsym._models.network import NetworkModel
from qsym._models.queue import queue
from qsym._numeric.expressions import Values
from qsym.symbols import c, lam, mu

_MOST_NAMED = 5

_engine = cache(queue)


@dataclass(frozen=True)
class _Queue:
    """A node on its own, solved by the birth–death engine."""

    servers: Expr

    @property
    def name(self) -> str:
        return f"M/M/{to_text(self.servers)}"

    @property
    def _general(self) -> Any:
        return _engine("M/M/1" if self.servers == 1 else "M/M/inf" if self.servers == S.Infinity else "M/M/c")

    def textbook(self, measure: str) -> Expr:
        return self._general._textbook(measure).rhs

    def _at(self, traffic: Expr, rate: Expr) -> tuple[Any, dict[Expr, Expr]]:
        """The queue with the numbers among its rates, and the formulas that stand for the others."""
        given = {lam: traffic, mu: rate, c: self.servers}
        given = {key: value for key, value in given.items() if key.name in self._general.parameters}
        numbers = {key.name: value for key, value in given.items() if value.is_number}
        return self._general.subs(**numbers), given

    def value(self, measure: str, traffic: Expr, rate: Expr) -> Expr:
        model, given = self._at(traffic, rate)
        if model.parameters:
            return model._formula(measure).xreplace(given)
        formula = model._formula(measure) if self.servers == S.Infinity else None
        return model._number(measure) if formula is None else formula

    def pi(self, state: Expr, traffic: Expr, rate: Expr) -> Expr:
        model, given = self._at(traffic, rate)
        if state.is_number:
            return model.pi(state).xreplace(given)
        place = sympy.Symbol("state", integer=True, nonnegative=True)
        return model.pi(place).xreplace({**given, place: state})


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

    _node_measures = ("throughput", "p0", "L", "Lq", "W", "Wq", "p_wait")

    def __init__(self, arrivals: object, mu: object, routing: object, *, servers: object = None) -> None:
        self._start(read_network(() if arrivals is None else arrivals, mu, routing, servers))

    @property
    def name(self) -> str:
        """The model's name."""
        return f"Open network of {self._part_count:,} node{'s' * (self._part_count > 1)}"

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the whole network's measures."""
        return ("throughput", "p0", "L", "Lq", "W", "Wq")

    @property
    def traffic(self) -> tuple[Expr, ...]:
        """The rate ν of visits to each node, which solves the traffic equations."""
        return tuple(map(self._outward, self._flows()))

    def pi(self, state: object) -> Expr:
        """The long-run probability of a state: a list with a number, or an expression, for each node."""
        counts, flows, plan = self._state(state), self._flows(), self._bound
        self._require_stable()
        each = zip(plan.servers, counts, flows, plan.mu, strict=True)
        return self._outward(sympy.Mul(*(simplified(_Queue(servers).pi(*at)) for servers, *at in each)))

    @property
    def _meanings(self) -> Mapping[str, str]:
        return {
            **MEANINGS,
            "throughput": "rate of customers through the network",
            "W": "mean time in the network, over all visits",
            "Wq": "mean time waiting, over all visits",
        }

    def _new_sheet(self, plan: Network, focus: Sequence[int]) -> JacksonSheet:
        return JacksonSheet(plan, list(map(_Queue, plan.servers)), focus, self._in_decimals)

    def _flows(self, plan: Network | None = None) -> list[Expr]:
        return self._sheet(plan or self._bound).solved_flows()

    def _solve(self, values: Values) -> Solution:
        from qsym._families.networks.numbers.flows import solve_open

        return solve_open(self._plan, values, _engine("M/M/c")._chain, _engine("M/M/inf")._chain)

    # ---- Stability.

    def _condition(self, plan: Network) -> Basic:
        if not self.parameters and plan is self._bound and self._beyond_formulas(plan):
            return S(not self._overloaded())
        flows, finite = self._flows(plan), (node for node in range(plan.size) if not plan.is_delay(node))
        return sympy.And(*(flows[node] < plan.servers[node] * plan.mu[node] for node in finite))

    @property
    def _stability(self) -> Basic:
        # Sizing uses this only to narrow its search.
        return S.true if self._beyond_formulas(self._plan) else self._condition(self._plan)

    def _overloaded(self) -> list[tuple[int, float, Expr | float]]:
        """(node, load, flow) wherever the load is known to be 1 or more."""
        plan = self._bound
        if self._beyond_formulas(plan):
            flows = [] if self.parameters else self._solution[1]["flow"][0].tolist()
            return [(at, load, flows[at]) for at, load in enumerate(self._loads()) if load >= 1 - ROUNDING]
        flows = self._flows()
        loads = [
            flow / (servers * rate) for flow, servers, rate in zip(flows, plan.servers, plan.mu, strict=True)
        ]
        return [(at, load, flows[at]) for at, load in enumerate(loads) if (S(load) - 1).is_nonnegative]

    def _require_stable(self) -> None:
        overloaded = sorted(self._overloaded(), key=lambda each: -each[1] if S(each[1]).is_number else 0)
        if not overloaded:
            return
        sentences = [f"{self.name} has no steady state{self._at_values()}."]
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
