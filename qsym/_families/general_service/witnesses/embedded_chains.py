"""The Markov chains embedded at the departures of M/G/1 and at the arrivals of G/M/1 (Kendall, 1953).

Each chain is skip-free in one direction, so balancing the flows across a cut gives it state by state,
from sums of positive terms. The unit of time is the mean of the general distribution.
"""

import numpy as np

from qsym._probability.laws.quadrature import Shape


def left_behind(service: Shape, load: float, count: int) -> np.ndarray:
    """M/G/1: π_n/π_0 for the number that a departure leaves behind, for each n below `count`."""
    weights = np.zeros(count)
    weights[0] = 1
    if load:
        more, none = service.poisson_tails(load, count), service.transform(load)
        for j in range(count - 1):
            weights[j + 1] = (more[j] + weights[1 : j + 1] @ more[j:0:-1]) / none
    return weights


def found_on_arrival(arrival: Shape, load: float, count: int) -> np.ndarray:
    """G/M/1 cut off at `count` states: the probabilities of the number that an arrival finds."""
    more, none = arrival.poisson_tails(1 / load, count), arrival.transform(1 / load)
    # From the top down: `above` holds the states that still matter, as multiples of the lowest of them.
    ratios, above = np.ones(count), np.ones(1)
    more = more[1 : max(np.count_nonzero(more > 1e-30 * more[1]), 2)]
    for j in range(count - 1, 0, -1):
        ratios[j] = none / (above @ more[: len(above)])
        above = np.append(1, ratios[j] * above)[: len(more)]
        above = above if above[-1] > 1e-30 else above[:-1]
    weights = ratios.cumprod()
    return weights / weights.sum()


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
