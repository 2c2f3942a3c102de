"""Priority classes and networks, whose displays run over the classes or the nodes."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

import qsym
from qsym_book.displays.numbers import Point


def priorities() -> Iterator[Point]:
    rates, laws = np.array([0.2, 0.15, 0.1]), [stats.expon(), stats.uniform(1, 2), stats.gamma(2, scale=1.2)]
    classes = qsym.Priority(arrivals=list(rates), services=laws).classes
    waits = {k: each.evaluate().Wq for k, each in enumerate(classes, 1)}
    loads = np.append(0, rates * [law.mean() for law in laws])
    for k in waits:
        yield {
            **{"k": k, r"\sum_k": r"\sum_{k=1}^{3}", "W_{qk}": lambda k: waits[k]},
            **{r"\rho": loads.sum(), r"\rho_": loads.item, r"\sigma_": loads.cumsum().item},
            "R": rates @ [law.moment(2) for law in laws] / 2,
        }


def rework() -> Iterator[Point]:
    lam, first, second, p = 0.7, 1.9, 1.3, 0.6
    network = qsym.OpenNetwork(arrivals=[lam, 0], mu=[first, second], routing=[[0, 1 - p], [1, 0]])
    steps = {-1: " - 1", 0: "", 1: " + 1"}
    for i, j in [(1, 1), (3, 2)]:
        yield {
            **{r"\lambda": lam, r"\mu_1": first, r"\mu_2": second, "p": p},
            **{
                rf"\pi(n_1{steps[x]}, n_2{steps[y]})": float(network.pi([i + x, j + y]))
                for x in steps
                for y in steps
            },
        }


def cycle() -> Iterator[Point]:
    """A job visits the first node four times in a cycle, and the others three times and once."""
    mu, routing = np.array([9, 5, 2.5]), [[0, 0.75, 0.25], [1, 0, 0], [1, 0, 0]]
    demands = dict(enumerate([4, 3, 1] / mu, 1))
    for N in (1, 3, 40):
        network = qsym.ClosedNetwork(population=N, mu=list(mu), routing=routing, reference=2)
        yield {
            **{"N": N, "X_0": network.evaluate().throughput, r"\sum_i": r"\sum_{i=1}^{3}"},
            **{"D_": demands.__getitem__, r"D_{\max}": max(demands.values())},
        }


SETTINGS = {"three priority classes": priorities, "the rework network": rework, "a closed network": cycle}
