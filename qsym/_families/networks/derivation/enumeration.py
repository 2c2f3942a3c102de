"""A closed network's quantities from a list of all its states, with no recursion over customers or nodes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

import mpmath
from mpmath import mpf
from sympy import Expr

from qsym._families.networks.derivation import letters
from qsym._families.networks.derivation.traffic import NODE, NetworkSheet, expected_visits, marginal, present
from qsym.symbols import n


def enumerated(sheet: NetworkSheet, at: Callable[[Expr], mpf]) -> dict[object, object]:
    network, routing, count = sheet.network, sheet.routing_at(at), int(at(sheet.network.population))
    routing[:, network.reference] = 0
    visits = expected_visits([int(node == network.reference) for node in sheet.nodes], routing)
    rates, servers = list(map(at, network.mu)), list(map(at, network.servers))
    weights = [
        [mpmath.fprod(v / (rate * min(k, c)) for k in range(1, top + 1)) for top in range(count + 1)]
        for v, rate, c in zip(visits, rates, servers, strict=True)
    ]

    @cache
    def listed(nodes: tuple[int, ...], customers: int) -> dict[tuple[int, ...], mpf]:
        return {
            state: mpmath.fprod(weights[node][k] for node, k in zip(nodes, state, strict=True))
            for state in _states(len(nodes), customers)
        }

    def total(nodes: Sequence[int], customers: mpf) -> mpf:
        return mpmath.fsum(listed(tuple(nodes), int(customers)).values())

    @cache
    def law(node: int, customers: int) -> dict[int, mpf]:
        shares: dict[int, mpf] = defaultdict(int)
        whole = total(sheet.nodes, customers)
        for state, size in listed(tuple(sheet.nodes), customers).items():
            shares[state[node]] += size / whole
        return shares

    def mean(node: mpf, customers: mpf, of: Callable[[int], mpf] = lambda k: k) -> mpf:
        return mpmath.fsum(of(k) * share for k, share in law(int(node), int(customers)).items())

    def departures(node: int, customers: mpf) -> mpf:
        return rates[node] * mean(node, customers, partial(min, servers[node]))

    cycles = partial(departures, network.reference)
    point: dict[object, mpf] = {
        n: sorted({0, 1, min(2, count), min(3, count), count}),
        NODE: [node + 1 for node in sheet.nodes],
        letters.cycle_rate: cycles,
        letters.length: lambda i, k: mean(i - 1, k),
        letters.residence: lambda i, k: mean(i - 1, k) / cycles(k),
        letters.weight: lambda i, k: weights[int(i) - 1][int(k)],
        letters.constant: lambda *at: total(range(int(at[0])) if len(at) > 1 else sheet.nodes, at[-1]),
        letters.without: lambda i, k: total([node for node in sheet.nodes if node != i - 1], k),
        marginal: lambda i, k: law(int(i) - 1, count)[int(k)],
    }
    for node in sheet.nodes:
        flow, number = departures(node, count), mean(node, count)
        waiting = mean(node, count, lambda k, c=servers[node]: max(k - c, 0))  # type: ignore[misc]
        measures = {"throughput": flow, "utilization": (number - waiting) / servers[node], "L": number}
        stay = number / flow if flow else 1 / rates[node]
        measures |= {"Lq": waiting, "W": stay, "Wq": waiting / (flow or 1)}
        point |= {sheet.symbol(measure, node): value for measure, value in measures.items()}
        point[sheet.flow(node)] = flow / cycles(count)
        point[letters.demand(node)] = (number - waiting) / cycles(count)
    for number_name, time in (("L", "W"), ("Lq", "Wq")):
        point[sheet.symbol(number_name)] = sum(point[sheet.symbol(number_name, node)] for node in sheet.nodes)
        point[sheet.symbol(time)] = sum(visits[at] * point[sheet.symbol(time, at)] for at in sheet.nodes)
    states = listed(tuple(sheet.nodes), count)
    state = list(states)[len(states) // 2]
    return point | {
        letters.CYCLE_RATE: cycles(count),
        present: lambda i: state[int(i) - 1],
        sheet.joint: states[state] / total(sheet.nodes, count),
    }


def _states(nodes: int, customers: int) -> Iterator[tuple[int, ...]]:
    if nodes <= 1:
        if nodes == 1 or customers == 0:
            yield (customers,) * nodes
        return
    for first in range(customers + 1):
        yield from ((first, *rest) for rest in _states(nodes - 1, customers - first))
