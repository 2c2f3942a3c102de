"""The Markov chains embedded at the departures of M/G/1 and at the arrivals of G/M/1 (Kendall, 1953).

Each chain is skip-free in one direction, so balancing the flows across a cut gives it state by state,
from sums of positive terms. The unit of time is the mean of the general distribution.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, xlogy

from qsym._probability.laws.quadrature import Shape

_BLOCK = 128


def _integrals(logs: Callable[[np.ndarray], np.ndarray], count: int, weights: np.ndarray) -> np.ndarray:
    """exp(logs(j)) @ weights for each j below `count`; the terms fall, so the first zero ends them."""
    values = np.zeros(count)
    for first in range(0, count, _BLOCK):
        block = np.arange(first, min(first + _BLOCK, count))
        values[block] = np.exp(logs(block[:, None])) @ weights
        if not values[block[-1]]:
            break
    return values


def _poisson_tails(shape: Shape, rate: float, count: int) -> np.ndarray:
    """P(more than j Poisson events occur in a time drawn from `shape`), for each j below `count`."""
    nodes, weights = shape.tail_rule(np.arange(math.sqrt(count) + 12) ** 2 / rate)
    events = rate * nodes
    return _integrals(lambda j: xlogy(j, events) - events - gammaln(j + 1), count, rate * weights)


def left_behind(service: Shape, load: float, count: int) -> np.ndarray:
    """M/G/1: π_n/π_0 for the number that a departure leaves behind, for each n below `count`."""
    weights = np.zeros(count)
    weights[0] = 1
    if load:
        more, none = _poisson_tails(service, load, count), service.transform(load)
        for j in range(count - 1):
            weights[j + 1] = (more[j] + weights[1 : j + 1] @ more[j:0:-1]) / none
    return weights


def found_on_arrival(arrival: Shape, load: float, count: int) -> np.ndarray:
    """G/M/1 cut off at `count` states: the probabilities of the number that an arrival finds."""
    more, none = _poisson_tails(arrival, 1 / load, count), arrival.transform(1 / load)
    # From the top down: `above` holds the states that still matter, as multiples of the lowest of them.
    ratios, above = np.ones(count), np.ones(1)
    more = more[1 : max(np.count_nonzero(more > 1e-30 * more[1]), 2)]
    for j in range(count - 1, 0, -1):
        ratios[j] = none / (above @ more[: len(above)])
        above = np.append(1, ratios[j] * above)[: len(more)]
        above = above if above[-1] > 1e-30 else above[:-1]
    weights = ratios.cumprod()
    return weights / weights.sum()


def finite_source(service: Shape, load: float, population: int) -> np.ndarray:
    """M/G/1/N/N: π_n for n = 0..N. `load` is the rate of one idle source."""
    if not load:
        return np.eye(1, population + 1)[0]
    left = _left_by_sources(service, load, population)
    throughput = 1 / (1 + left[0] / (population * load))
    # Each level is crossed upward by arrivals as often as downward by departures.
    pi = throughput * left / (load * np.arange(population, 0, -1))
    everyone = 1 - pi.sum()
    if everyone < 1e-3:
        nodes, weights = service.tail_rule(np.union1d(_failure_cuts(population) / load, service.edges))
        failed = -np.expm1(-load * nodes)
        working = np.append(population - 1, np.arange(population - 1, 0, -1))
        everyone = throughput * sum(
            share * (failed**m @ weights) for share, m in zip(left, working, strict=True)
        )
    return np.append(pi, everyone)


def _failure_cuts(sources: int) -> np.ndarray:
    """Times, in mean idle times, between which the chance of any number of requests is smooth."""
    angles = np.linspace(0, math.pi / 2, int(2 * math.sqrt(sources)) + 8, endpoint=False)
    return np.union1d(-2 * np.log(np.cos(angles)), np.arange(0, math.log(sources) + 45))


def _left_by_sources(service: Shape, load: float, population: int) -> np.ndarray:
    """M/G/1/N/N: the stationary distribution of the number that a departure leaves behind."""
    idle = population - 1
    nodes, weights = service.tail_rule(_failure_cuts(population) / load)
    failed, times = -np.expm1(-load * nodes), load * nodes

    def density(j: np.ndarray) -> np.ndarray:
        """The log density of the time of request j + 1."""
        return gammaln(idle + 1) - gammaln(j + 1) - gammaln(idle - j) + xlogy(j, failed) - (idle - j) * times

    more = _integrals(density, idle, load * weights)
    left, upward = np.zeros(population), np.zeros(population)
    left[0], upward[:idle] = 1, more
    for state in range(1, population):
        none = service.transform(idle * load)
        # Rescaling at every step lets the likeliest state be e^1000 times as likely as the first.
        if upward[state - 1] > none:
            scale = none / upward[state - 1]
            left *= scale
            upward *= scale
            left[state] = 1
        else:
            left[state] = upward[state - 1] and upward[state - 1] / none
        upward[state : state + idle - 1] += left[state] * more[1:]
        # The same chances with one source fewer, by the triangle rule for order statistics.
        rank = np.arange(1, idle)
        more = ((idle - rank) * more[:-1] + rank * more[1:]) / idle
        idle -= 1
    return left / left.sum()


def read_off(pi: np.ndarray, throughput: float) -> dict[str, float]:
    """The measures of a single server that loses nobody, from the time-average probabilities."""
    n = np.arange(len(pi))
    present, waiting = pi @ n, pi[1:] @ n[:-1]
    return {
        "p0": pi[0],
        "L": present,
        "Lq": waiting,
        "W": present / throughput,
        "Wq": waiting / throughput,
        "var_N": pi @ (n - present) ** 2,
        "utilization": pi[1:].sum(),
    }
