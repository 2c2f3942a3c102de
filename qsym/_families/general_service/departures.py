"""M/G/1/N/N state by state, from the chain at departures. The unit of time is the mean service time.

Takács's formula for π_n alternates in sign, and loses every digit in floating point. So the kernel takes π_n,
and nothing else, from here; the witness takes the measures, and leaves π_n out.
"""

import math

import numpy as np
from scipy.special import gammaln, xlogy

from qsym._probability.laws.quadrature import Shape, falling_integrals


def state_probabilities(service: Shape, load: float, population: int) -> np.ndarray:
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

    more = falling_integrals(density, idle, load * weights)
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
