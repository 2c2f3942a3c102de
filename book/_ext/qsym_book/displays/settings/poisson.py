"""The Poisson process, as the chain that steps up at a constant rate, and its exponential clocks."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, stats

import qsym
from qsym_book.displays.numbers import Point

_STATES = 8


def _counter(rate: float) -> np.ndarray:
    """The generator of the first counts. No count falls, so the later ones make no difference to them."""
    return rate * (np.eye(_STATES, k=1) - np.eye(_STATES))


def _counts(rate: float, t: float) -> np.ndarray:
    return linalg.expm(_counter(rate) * t)[0]


def process() -> Iterator[Point]:
    h = 1e-5
    for lam, t, s, k, m in [(0.7, 1.3, 0.4, 1, 5), (2.3, 0.9, 1.7, 3, 12), (1.1, 4.2, 2.5, 6, 40)]:
        none, one, *more = _counts(lam, h)
        counts = _counts(lam, t)
        yield {
            **{r"\lambda": lam, "t": t, "s": s, "k": k, "m": m, "h": h, "o(h)": 0.0},
            r"P(\text{no arrival})": none,
            r"P(\text{one arrival})": one,
            r"P(\text{two or more})": sum(more),
            r"P(k \text{ of the } m \text{ slots})": stats.binom.pmf(k, m, lam * t / m),
            "P(A(t) = k)": counts[k],
            "P(G > t)": counts[0],
            r"P(G > s + t \mid G > s)": _counts(lam, s + t)[0] / _counts(lam, s)[0],
            r"P(G_1 + \dots + G_k > t)": stats.gamma.sf(t, k, scale=1 / lam),
            "f(t)": stats.gamma.pdf(t, k, scale=1 / lam),
        }


def split() -> Iterator[Point]:
    """The chain of the two counts, in which each arrival raises one of them."""
    for lam, t, p, i, j in [(0.7, 1.3, 0.2, 0, 1), (2.3, 0.9, 0.65, 3, 2), (1.1, 4.2, 0.4, 2, 5)]:
        same = np.eye(_STATES)
        moves = p * np.kron(_counter(lam), same) + (1 - p) * np.kron(same, _counter(lam))
        joint = linalg.expm(moves * t)[0].reshape(_STATES, _STATES)
        yield {"x": lam * t, "p": p, "i": i, "j": j, r"P(i \text{ left and } j \text{ right})": joint[i, j]}


def race() -> Iterator[Point]:
    """The first move of M/M/1 out of state 1."""
    for lam, mu, t in [(0.7, 1.9, 1.3), (2.3, 3.1, 0.2)]:
        down, stay, up = np.array(qsym.queue("M/M/1/2", lam=lam, mu=mu).generator(), float)[1]
        yield {
            **{r"\lambda": lam, r"\mu": mu, "t": t},
            r"P(\min(G, S) > t)": np.exp(stay * t),
            "P(G < S)": up / (up + down),
        }


def unlimited_servers() -> Iterator[Point]:
    for lam, law in [(0.7, stats.gamma(3, scale=0.8)), (2.3, stats.weibull_min(1.5, scale=2))]:
        yield {
            r"\lambda": lam,
            "P(S > u)": lambda u, *, law=law: law.sf(u),
            "E[S]": law.mean(),
            "a": qsym.queue("M/G/inf").evaluate(lam=lam, service=law).L,
        }


SETTINGS = {
    "the Poisson process": process,
    "a split Poisson process": split,
    "the first move of M/M/1": race,
    "M/G/∞ with two laws": unlimited_servers,
}
