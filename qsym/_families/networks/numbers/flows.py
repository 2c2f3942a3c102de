"""The measures of open and closed networks in floating point, for any number of nodes and points."""

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain as flattened

import numpy as np

from qsym._base.arrays import Floats, Values
from qsym._families.birth_death.numbers.steady_state import steady_state
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.networks.numbers.convolution import mean_queues
from qsym._families.networks.routing import Network, all_floats
from qsym._model.composite.kernel import ROUNDING, Tables
from qsym._numeric.entries import point_count, proportions, tabulate

_MOST_DENSE = 2000
_MOST_CELLS = 4 * 10**6
_MOST_ONE_BY_ONE = 10**4
"""Fewer queues than this are solved sooner than the compiled kernel is loaded."""
_FROM_CHAIN = ("p0", "L", "Lq", "W", "Wq", "p_wait")


def _routes(network: Network, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sources, targets and shares. The shares have a row for each point, or one if they are all numbers."""
    sources = np.repeat(np.arange(network.size), list(map(len, network.targets)))
    targets = np.fromiter(flattened.from_iterable(network.targets), int, len(sources))
    shares = list(flattened.from_iterable(network.shares))
    if all_floats(shares):
        return sources, targets, np.array([shares])
    varies = any(getattr(share, "free_symbols", None) for share in shares)
    return sources, targets, tabulate(shares, values if varies else {})


def _flows(entering: np.ndarray, sources: np.ndarray, targets: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Solve ν = entering + νP at each point; NaN where customers are trapped."""
    count, size = entering.shape
    flows = np.full(entering.shape, np.nan)
    if size > _MOST_DENSE:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        for point, row in enumerate(shares):
            matrix = sparse.eye_array(size) - sparse.csc_array((row, (targets, sources)), shape=(size, size))
            which = slice(None) if len(shares) == 1 else [point]
            with suppress(RuntimeError):
                flows[which] = splu(matrix.tocsc()).solve(entering[which].T).T
        return flows
    step = max(_MOST_CELLS // size**2, 1)
    for first in range(0, len(shares), step):
        block = slice(first, first + step)
        matrices = np.tile(np.eye(size), (len(shares[block]), 1, 1))
        matrices[:, targets, sources] -= shares[block]
        try:
            if len(shares) < count:
                return np.linalg.solve(matrices[0], entering.T).T
            flows[block] = np.linalg.solve(matrices, entering[block, :, None])[..., 0]
        except np.linalg.LinAlgError:
            if len(shares) > 1:
                regular = first + np.flatnonzero(np.linalg.slogdet(matrices).sign)
                solution = np.linalg.solve(matrices[regular - first], entering[regular, :, None])
                flows[regular] = solution[..., 0]
    return flows


def _nodes(network: Network, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The service rates, the servers, and whether each point's are valid."""
    mu, servers = tabulate(network.mu, values), tabulate(network.servers, values)
    valid = (mu > 0) & (mu < np.inf) & (servers >= 1) & (servers == np.floor(servers))
    return mu, servers, valid.all(axis=1)


def solve_open(network: Network, values: Values, staffed: Chain, unlimited: Chain) -> Tables:
    """`staffed` and `unlimited` are the chains of M/M/c and M/M/∞."""
    arrivals, (mu, servers, valid) = tabulate(network.arrivals, values), _nodes(network, values)
    visits = _flows(proportions(network.arrivals, values), *_routes(network, values))
    flows = visits * arrivals.sum(axis=1, keepdims=True)
    loads = flows / (servers * mu)
    stable = valid & ((flows >= 0) & (loads < 1 - ROUNDING)).all(axis=1)
    nodes = {name: np.full(flows.shape, np.nan) for name in _FROM_CHAIN}
    for chain, chosen in ((staffed, servers < np.inf), (unlimited, servers == np.inf)):
        chosen &= stable[:, None]
        given = {"lam": flows[chosen], "mu": mu[chosen]}
        if chain is staffed:
            given["c"] = servers[chosen]
        for name, column in _queues(chain, given).items():
            nodes[name][chosen] = column
    mask = np.where(stable, 1.0, np.nan)
    nodes |= {"throughput": flows * mask[:, None], "utilization": loads * mask[:, None]}
    rate = arrivals.sum(axis=1) * mask
    whole = {"throughput": rate, "p0": nodes["p0"].prod(axis=1)}
    for number, time in (("L", "W"), ("Lq", "Wq")):
        whole[number] = nodes[number].sum(axis=1)
        whole[time] = (visits * nodes[time]).sum(axis=1)
    return whole, nodes | {"flow": flows, "load": loads}


def _queues(chain: Chain, given: dict[str, np.ndarray]) -> Mapping[str, Floats | list[Floats]]:
    if len(given["mu"]) > _MOST_ONE_BY_ONE:
        return steady_state(chain, _FROM_CHAIN, given)
    points = zip(*(column.tolist() for column in given.values()), strict=True)
    solved = [steady_state(chain, _FROM_CHAIN, dict(zip(given, point, strict=True))) for point in points]
    return {name: [each[name] for each in solved] for name in _FROM_CHAIN}


def cycle_visits(network: Network, values: Values) -> np.ndarray:
    """The visits to each node of a closed network in one cycle, with a row for each point."""
    # Cut the routes into the reference, and follow one customer from there until it would return.
    sources, targets, shares = _routes(network, values)
    kept, start = targets != network.reference, np.zeros((point_count(values), network.size))
    start[:, network.reference] = 1
    return _flows(start, sources[kept], targets[kept], shares[:, kept])


def solve_closed(network: Network, values: Values) -> Tables:
    (mu, servers, valid), population = _nodes(network, values), tabulate([network.population], values)[:, 0]
    visits = cycle_visits(network, values)
    valid &= ((visits >= 0) & (visits < np.inf)).all(axis=1) & (population >= 1) & (population % 1 == 0)
    rate, waiting = np.full(point_count(values), math.nan), np.full(mu.shape, math.nan)
    for point in np.flatnonzero(valid):
        rate[point], waiting[point] = mean_queues(
            int(population[point]), visits[point] / mu[point], servers[point]
        )
    flows = visits * rate[:, None]
    wait = np.where(flows == 0, 0, waiting / flows)
    utilization = np.minimum(flows / (servers * mu), 1)
    nodes = {"throughput": flows, "utilization": utilization, "load": utilization, "Lq": waiting, "Wq": wait}
    nodes |= {"L": waiting + flows / mu, "W": wait + 1 / mu}
    whole = {"throughput": rate, "W": population / rate, "L": np.where(valid, population, math.nan)}
    return whole | {"Lq": waiting.sum(axis=1), "Wq": waiting.sum(axis=1) / rate}, nodes
