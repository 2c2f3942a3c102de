"""A network's steady state from the generator matrix of its joint chain, with no product form assumed."""

import math
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from qsym._base.errors import BeyondMatrixError

_MOST_STATES = {1: 1, 2: 40_000, 3: 40_000, 4: 13_000}
"""By the number of nodes: a factorisation fills in much faster with more dimensions."""
_MOST_STATES_OTHERWISE = 2500
_MOST_MOVES = 10**6
_UNFELT = 1e-14
_RARER = 1e11
_ITERATIONS = 4


def closed_measures(
    population: int, reference: int, mu: np.ndarray, servers: np.ndarray, routing: sparse.csr_array
) -> tuple[dict[str, float], str]:
    if not _fits(population, routing):
        raise BeyondMatrixError("The joint chain has too many states for a generator matrix.")
    states, pi = _stationary(population, mu, servers, routing)
    nodes = _node_measures(states, pi, mu, servers)
    whole = _whole(nodes, float(nodes["throughput"][reference]))
    return whole | _named(nodes), f"Generator matrix: all {len(pi):,} states of the joint chain."


def open_measures(
    arrivals: np.ndarray, mu: np.ndarray, servers: np.ndarray, routing: sparse.csr_array
) -> tuple[dict[str, float], str]:
    """Solve a truncated network, closed by a node for the outside, raising the limit until it is not felt."""
    rate, exits = arrivals.sum(), 1 - routing.sum(axis=1)
    exits[exits < 1e-12] = 0
    closed = sparse.block_array([[routing, exits[:, None]], [arrivals[None] / rate, None]], format="csr")
    room = 16
    while _fits(room, closed):
        states, pi = _stationary(room, np.append(mu, rate), np.append(servers, 1), closed)
        full, nearly = (pi[states[:, -1] == spare].sum() for spare in (0, 1))
        if full < _UNFELT:
            break
        # The tail is about geometric, which tells how much more room is needed.
        more = math.log(_UNFELT / full) / math.log(full / nearly) if full < nearly else room
        room += min(math.ceil(more) + 1, 3 * room)
    else:
        raise BeyondMatrixError("The joint chain would need too many states for a generator matrix.")
    inside = states[:, :-1]
    nodes = _node_measures(inside, pi, mu, servers)
    delayed = pi @ (inside >= servers)
    nodes |= {"p0": pi @ (inside == 0)}
    whole = _whole(nodes, float(np.nansum(nodes["throughput"] * exits)))
    whole["p0"] = float(pi[states[:, -1] == room].sum())
    # A queue that is about as rare as a full network is cut short with it.
    for name in ("Lq", "Wq"):
        nodes[name][delayed < _RARER * full] = np.nan
        if delayed.max() < _RARER * full:
            whole.pop(name, None)
    note = f"Generator matrix: the {len(pi):,} joint states with up to {room} present, a limit met "
    note += f"less than {_UNFELT:g} of the time."
    return whole | _named(nodes), note


def _fits(population: int, routing: sparse.csr_array) -> bool:
    size = routing.shape[0]
    states = math.comb(population + size - 1, population)
    return states <= _MOST_STATES.get(size, _MOST_STATES_OTHERWISE) and states * routing.nnz <= _MOST_MOVES


def _stationary(
    population: int, mu: np.ndarray, servers: np.ndarray, routing: sparse.csr_array
) -> tuple[np.ndarray, np.ndarray]:
    size = len(mu)
    bars = np.array(
        [(-1, *each, population + size - 1) for each in combinations(range(population + size - 1), size - 1)]
    )
    states = np.diff(bars) - 1
    place = {state: index for index, state in enumerate(map(bytes, states))}
    count, moves = len(states), routing.tocoo()
    flow = sparse.csc_array((count, count))
    for source, target, share in zip(moves.row, moves.col, moves.data, strict=True):
        if source != target:
            before = np.flatnonzero(states[:, source])
            after = states[before]
            rates = share * mu[source] * np.minimum(after[:, source], servers[source])
            after[:, source] -= 1
            after[:, target] += 1
            rows = [place[state] for state in map(bytes, after)]
            flow += sparse.csc_array((rates, (rows, before)), shape=flow.shape)
    # Inverse iteration. The shift makes the matrix regular and its inverse positive, so nothing cancels.
    leaving = flow.sum(axis=0)
    shifted = sparse.diags_array(leaving * (1 + 1e-13) + (leaving == 0) * 1e-13 * mu.min()) - flow
    solver = splu(shifted.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    pi, weights = np.ones(count), np.where(leaving, leaving, mu.min())
    for _ in range(_ITERATIONS):
        pi = solver.solve(weights * pi)
        pi /= pi.sum()
    return states, pi


def _node_measures(
    states: np.ndarray, pi: np.ndarray, mu: np.ndarray, servers: np.ndarray
) -> dict[str, np.ndarray]:
    busy, waiting = pi @ np.minimum(states, servers), pi @ np.maximum(states - servers, 0)
    present = pi @ states
    nodes = {"throughput": busy * mu, "utilization": busy / servers, "L": present, "Lq": waiting}
    with np.errstate(divide="ignore", invalid="ignore"):
        nodes |= {"W": present / (busy * mu), "Wq": waiting / (busy * mu)}
    # Inverse iteration leaves a trace at a node that nobody visits, and loses a queue rarer than that.
    return {
        name: np.where((busy > 1e-20) & (np.abs(each) > 1e-20), each, np.nan) for name, each in nodes.items()
    }


def _whole(nodes: dict[str, np.ndarray], rate: float) -> dict[str, float]:
    present, waiting = float(np.nansum(nodes["L"])), float(np.nansum(nodes["Lq"]))
    whole = {"throughput": rate, "L": present, "W": present / rate}
    return whole | ({"Lq": waiting, "Wq": waiting / rate} if waiting > 1e-10 else {})


def _named(nodes: dict[str, np.ndarray]) -> dict[str, float]:
    return {
        f"nodes[{node}].{name}": value
        for name, column in nodes.items()
        for node, value in enumerate(column.tolist())
        if not math.isnan(value)
    }
