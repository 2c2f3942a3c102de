"""A closed network by Buzen's (1973) convolution, in logarithms and with positive terms only.

Mean value analysis with several servers finds π_0 as 1 minus the rest, which fails for large populations.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np


def mean_queues(population: int, demands: np.ndarray, servers: np.ndarray) -> tuple[float, np.ndarray]:
    """The throughput in cycles, and the mean number waiting at each node."""
    # In the bottleneck's unit of time the logarithms stay small, and so do their rounding errors.
    unit = float(np.max(demands / np.minimum(servers, population)))
    demands, counts = demands / unit, np.arange(population + 1)
    queueing = (servers < population) & (demands > 0)
    single, several = (np.flatnonzero(queueing & chosen) for chosen in (servers == 1, servers > 1))

    def with_nodes(constants: np.ndarray, nodes: Sequence[int] | np.ndarray) -> np.ndarray:
        for node in nodes:
            constants = _with_node(constants, demands[node], int(servers[node]))
        return constants

    def leaving_out(constants: np.ndarray, nodes: np.ndarray) -> Iterator[tuple[np.intp, np.ndarray]]:
        """Each node, and the constants of the network without it; halving saves starting afresh for each."""
        if len(nodes) == 1:
            yield nodes[0], constants
        elif len(nodes):
            left, right = np.array_split(nodes, 2)
            yield from leaving_out(with_nodes(constants, right), left)
            yield from leaving_out(with_nodes(constants, left), right)

    # Nodes at which nobody waits act as one.
    delay = float(demands[~queueing].sum())
    base = _weights(population, delay, math.inf) if delay else np.where(counts == 0, 0, -np.inf)
    base = with_nodes(base, single)
    whole, waiting = with_nodes(base, several), np.zeros(len(demands))
    for node in single:
        # The chance of k or more at the node is D^k G(N − k)/G(N).
        waiting[node] = np.exp(counts * math.log(demands[node]) + whole[::-1] - whole[-1])[2:].sum()
    for node, others in leaving_out(base, several):
        chances = np.exp(_weights(population, demands[node], servers[node]) + others[::-1] - whole[-1])
        waiting[node] = np.maximum(counts - servers[node], 0) @ chances / chances.sum()
    return math.exp(whole[-2] - whole[-1]) / unit, waiting


def marginal(population: int, demands: np.ndarray, servers: np.ndarray, node: int) -> np.ndarray:
    """The probabilities of 0 to `population` customers at one node."""
    others = np.where(np.arange(population + 1) == 0, 0, -np.inf)
    if not population or not demands[node]:
        return np.exp(others)
    for place in np.flatnonzero(demands):
        if place != node:
            others = _with_node(others, demands[place], int(min(servers[place], population)))
    logarithms = _weights(population, demands[node], servers[node]) + others[::-1]
    weights = np.exp(logarithms - logarithms.max())
    return weights / weights.sum()


def _weights(last: int, demand: float, servers: float) -> np.ndarray:
    """The logarithms of a node's weights for 0 to `last` customers."""
    steps = np.log(demand / np.minimum(np.arange(1, last + 1), servers))
    return np.append(0, np.cumsum(steps, dtype=np.longdouble)).astype(float)


def _with_node(constants: np.ndarray, demand: float, servers: int) -> np.ndarray:
    """Convolve with a node's weights. From `servers` on they are geometric, which takes one running sum."""
    weights = _weights(servers, demand, servers)
    slope = np.arange(len(constants) - servers) * math.log(demand / servers)
    result = np.full(len(constants), -np.inf)
    result[servers:] = weights[-1] + slope + np.logaddexp.accumulate(constants[:-servers] - slope)
    for count in range(servers):
        result[count:] = np.logaddexp(result[count:], weights[count] + constants[: len(constants) - count])
    return result
