"""Birth–death queues, with what their generator matrices say by linear algebra alone."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import linalg

import qsym
from qsym_book.displays.numbers import Point


def _generator(notation: str, **values: float) -> np.ndarray:
    return np.array(qsym.queue(notation, **values).generator(), float)


def _steady(generator: np.ndarray) -> np.ndarray:
    (vector,) = linalg.null_space(generator.T).T
    return vector / vector.sum()


def _sequence(values: Sequence[float], first: int = 0) -> Callable[[int], float]:
    return lambda index: values[index - first] if 0 <= index - first < len(values) else 0.0


def _rates(generator: np.ndarray) -> Point:
    return {r"\lambda_": _sequence(np.diag(generator, 1)), r"\mu_": _sequence(np.diag(generator, -1), 1)}


def _chains() -> list[np.ndarray]:
    """Both rates change with the state."""
    return [_generator("M/M/2/4/6", lam=0.7, mu=1.9), _generator("M/M/3/5/5", lam=1.3, mu=0.8)]


def transient() -> Iterator[Point]:
    h = 1e-6
    for Q, t in zip(_chains(), (0.4, 1.1), strict=True):
        start = np.eye(len(Q))[1]
        now, later = (start @ linalg.expm(Q * time) for time in (t, t + h))
        # A step along the imaginary axis gives the derivative without a subtraction.
        slope = (start @ linalg.expm(Q * (t + 1e-20j))).imag / 1e-20
        p = _sequence(now)
        for n in range(len(Q)):
            yield {
                **_rates(Q),
                **{"n": n, "t": t, "h": h, "o(h)": 0.0},
                **{"p_{n-1}(t)": p(n - 1), "p_n(t)": p(n), "p_{n+1}(t)": p(n + 1)},
                **{"p_n(t + h)": later[n], "p_n'(t)": slope[n], "p(0)": start, "p(t)": now, "p'(t)": slope},
                **{"Q": Q, "I": np.eye(len(Q)), r"\Lambda": n - Q.min()},
            }


def one_place() -> Iterator[Point]:
    for lam, mu, t in [(0.7, 1.9, 0.4), (3.1, 0.6, 1.1)]:
        busy = linalg.expm(_generator("M/M/1/1", lam=lam, mu=mu) * t)[0, 1]
        yield {r"\lambda": lam, r"\mu": mu, "t": t, "p_1(t)": busy}


def _found_by_arrivals(generator: np.ndarray, arrivals: np.ndarray) -> np.ndarray:
    """The steady state of the chain of the states that one arrival after another finds."""
    rates = np.diag(arrivals.sum(axis=1))
    next_found = linalg.solve(arrivals - generator, rates)
    moved = np.eye(len(rates), k=1)
    moved[-1, -1] = 1
    return _steady(moved @ next_found - np.eye(len(rates)))


def steady() -> Iterator[Point]:
    for Q in _chains():
        pi, found = _steady(Q), _found_by_arrivals(Q, np.triu(Q, 1))
        for n in range(len(Q)):
            yield {
                **_rates(Q),
                **{"n": n, r"\pi_": _sequence(pi), "w_": _sequence(pi / pi[0])},
                r"\sum_k": r"\sum_{k=0}^\infty",
                r"P(\text{an arrival finds } n)": found[n].round(15),
            }


def poisson_arrivals() -> Iterator[Point]:
    """Those who are turned away arrive too."""
    for notation, lam in [("M/M/1/3", 0.7), ("M/M/3/6", 4.1)]:
        Q = _generator(notation, lam=lam, mu=1.2)
        arrivals = np.triu(Q, 1)
        arrivals[-1, -1] = lam
        pi = _sequence(_steady(Q))
        for n, found in enumerate(_found_by_arrivals(Q, arrivals)):
            yield {"n": n, r"\pi_": pi, r"P(\text{an arrival finds } n)": found}


def loss() -> Iterator[Point]:
    for c, a in [(1, 0.4), (3, 2.2), (7, 9.5)]:
        pi = _steady(_generator(f"M/M/{c}/{c}", lam=a, mu=1))
        yield {"c": c, "a": a, "w_": _sequence(pi / pi[0]), r"p_{\mathrm{block}}": pi[c]}


SETTINGS = {
    "the transients of two chains": transient,
    "M/M/1/1 from empty": one_place,
    "the steady states of two chains": steady,
    "the arrivals at M/M/c/K": poisson_arrivals,
    "the weights of M/M/c/c": loss,
}
