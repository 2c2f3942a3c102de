"""Read a network's arguments, and name whatever makes them no network."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress, pairwise
from typing import cast

from sympy import S

from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError, listing
from qsym._families.networks.routing import MOST_SYMBOLIC_NODES, Entries, Network, all_floats, node_label
from qsym._model.composite.definition import as_list, check_amount, known_value

_MOST_NAMED = 6


def read_network(arrivals: object, mu: object, routing: object, servers: object) -> Network:
    rates = as_list("mu", mu, "node")
    size = len(rates)
    if not size:
        raise QsymError("mu is empty: a network needs at least one node.")

    def vector(name: str, given: object) -> Entries:
        entries = as_list(name, given, "node")
        if len(entries) != size:
            raise QsymError(
                f"{name} has length {len(entries)} but mu has length {size}: give one for each node."
            )
        return _entries(name, entries, size)

    rows = [_sparse_row(place, *row, size) for place, row in enumerate(_rows(routing, size))]
    return Network(
        arrivals=vector("arrivals", [0] * size if arrivals is None else arrivals),
        mu=vector("mu", rates),
        servers=vector("servers", [1] * size if servers is None else servers),
        targets=tuple(targets for targets, _ in rows),
        shares=tuple(shares for _, shares in rows),
    )


def _entries(name: str, given: Sequence[object], size: int, places: Sequence[int] | None = None) -> Entries:
    large = size > MOST_SYMBOLIC_NODES
    if large and set(map(type, given)) <= {float, int}:
        return tuple(map(float, cast(Sequence[float], given)))
    read = (
        as_expression(f"{name}[{place}]", each)
        for place, each in zip(places or range(len(given)), given, strict=True)
    )
    return tuple(float(each) if large and each.is_number and each.is_extended_real else each for each in read)


def _rows(routing: object, size: int) -> Iterable[tuple[Sequence[int], Sequence[object]]]:
    """The columns and entries of each row."""
    needed = f"mu has length {size}, so it must be {size} × {size}"
    if hasattr(routing, "tocsr") and hasattr(routing, "shape"):
        if routing.shape != (size, size):
            raise QsymError(f"routing has shape {routing.shape}, but {needed}.")
        matrix = routing.tocsr(copy=True)
        matrix.sum_duplicates()
        ends, columns, entries = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
        return [(columns[a:b], entries[a:b]) for a, b in pairwise(ends)]
    if hasattr(routing, "to_numpy"):
        routing = routing.to_numpy()
    given = as_list("routing", routing.tolist() if hasattr(routing, "tolist") else routing, "node")
    rows = [as_list(f"routing[{place}]", row, "node") for place, row in enumerate(given)]
    if len(rows) != size:
        raise QsymError(f"routing has {len(rows)} row{'s' * (len(rows) != 1)}, but {needed}.")
    for place, row in enumerate(rows):
        if len(row) != size:
            raise QsymError(f"routing[{place}] has length {len(row)}, but {needed}.")
    columns = list(range(size))
    return [(columns, row) for row in rows]


def _sparse_row(
    place: int, columns: Sequence[int], given: Sequence[object], size: int
) -> tuple[tuple[int, ...], Entries]:
    shares = _entries(f"routing[{place}]", given, size, columns)
    used = shares if all_floats(shares) else [not S(share).is_zero for share in shares]
    return tuple(compress(columns, used)), tuple(compress(shares, used))


def check_network(network: Network) -> None:
    """Raise for whatever the numbers known so far rule out."""
    for node in range(network.size):
        whose = node_label(node)
        check_amount(f"The arrival rate of {whose}", network.arrivals[node])
        check_amount(f"The service rate of {whose}", network.mu[node], positive=True)
        servers = known_value(network.servers[node])
        if servers is not None and not (servers == math.inf or (servers >= 1 and servers.is_integer())):
            raise QsymError(
                f"The servers of {whose} must be a whole number from 1 up, or math.inf, not {servers:g}."
            )
        _check_row(network, node)
    if network.population is None:
        _check_open(network)
    else:
        _check_closed(network)


def _check_row(network: Network, node: int) -> None:
    row = network.shares[node]
    if not (all_floats(row) and min(row, default=0) >= 0 and math.isfinite(sum(row))):
        for target, share in zip(network.targets[node], row, strict=True):
            route = f"from node {node + 1} to node {target + 1}"
            check_amount(f"routing[{node}][{target}], the probability of going {route},", share)
    rest = network.exits[node]
    value = known_value(rest)
    sums = f"routing[{node}], the row of node {node + 1}, sums to " + (
        str(1 - rest) if value is None else f"{1 - value:.15g}"
    )
    if network.population is not None and rest:
        advice = " Write one entry as 1 minus the others." * (value is None)
        raise QsymError(f"{sums}. Nobody leaves a closed network, so every row must sum to 1.{advice}")
    above_one = S(rest).is_negative if value is None else value < 0
    if above_one:
        raise QsymError(f"{sums}. Its entries are probabilities, so they can sum to 1 at most.")


def _check_open(network: Network) -> None:
    if not any(network.arrivals):
        raise QsymError("Nobody arrives: an open network needs an arrival rate above 0. See ClosedNetwork.")
    ways_out = [node for node, rest in enumerate(network.exits) if rest]
    if trapped := _cut_off(network, ways_out):
        raise QsymError(
            f"Customers can never leave the network from {_nodes(trapped)}: every route from there stays "
            "there. One of those routing rows must sum to less than 1, or lead to a node with a way out."
        )


def _check_closed(network: Network) -> None:
    reference = node_label(network.reference)
    if trapped := _cut_off(network, [network.reference]):
        raise QsymError(
            f"Customers can never get from {_nodes(trapped)} to the reference, {reference}. "
            "In a closed network every node must lead to the reference."
        )


def _cut_off(network: Network, goals: list[int]) -> list[int]:
    """The nodes from which no route leads to one of `goals`."""
    remaining, frontier = set(range(network.size)) - set(goals), list(goals)
    sources: list[list[int]] = [[] for _ in range(network.size)]
    for node in remaining:
        for target in compress(network.targets[node], network.shares[node]):
            sources[target].append(node)
    while frontier and remaining:
        found = remaining.intersection(sources[frontier.pop()])
        remaining -= found
        frontier += found
    return sorted(remaining)


def _nodes(nodes: list[int]) -> str:
    more = [f"{len(nodes) - _MOST_NAMED:,} more"] * (len(nodes) > _MOST_NAMED)
    return listing([*map(node_label, nodes[:_MOST_NAMED]), *more])
