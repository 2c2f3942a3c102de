"""Queues close to the limits in which the book's approximations hold and its bounds are reached."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

import qsym
from qsym_book.displays.numbers import SCALE, Point


def _decay_time(c: int, lam: float, mu: float) -> float:
    """Fit exp(−t/τ) times a series in powers of t to the far tail of the busy period's density."""
    law = qsym.queue(f"M/M/{c}", lam=lam, mu=mu).busy_period(c)
    unit, t = law.moment(2) / law.mean(), np.linspace(100, 300, 6)
    shapes = np.column_stack([-t, np.log(t), *((100 / t) ** power for power in range(4))])
    return unit / np.linalg.solve(shapes, np.log(law.pdf(unit * t)))[0]


def busy_tail() -> Iterator[Point]:
    for c, lam, mu in [(1, 0.7, 1.9), (3, 4.5, 2.0)]:
        yield {"c": c, r"\lambda": lam, r"\mu": mu, r"\tau": _decay_time(c, lam, mu)}


def slow_relaxation() -> Iterator[Point]:
    for rho, mu in [(0.999, 1.9), (0.9995, 0.4)]:
        yield {r"\rho": rho, r"\mu": mu, r"\tau": _decay_time(1, rho * mu, mu)}


def heavy_load() -> Iterator[Point]:
    rho, mu = 0.9999, 1.9
    for notation, gaps, service in [("D/M/1", 0, 1), ("E3/M/1", 1 / 3, 1), ("M/E4/1", 1, 1 / 4)]:
        wait = qsym.queue(notation).evaluate(lam=rho * mu, mu=mu).Wq
        yield {r"\rho": rho, r"\mu": mu, r"\mathrm{scv}_A": gaps, r"\mathrm{scv}": service, "W_q": wait}


def many_servers() -> Iterator[Point]:
    mu = 1.9
    for c, a in [(90_000, 89_850), (250_000, 249_400)]:
        queue = qsym.queue("M/M/c", c=c, lam=a * mu, mu=mu)
        limit, exact = queue.heavy_traffic("halfin-whitt"), queue.evaluate()
        yield {
            **{"c": c, "a": a, r"\mu": mu, r"\rho": exact.utilization, "W_q": exact.Wq},
            **{r"\beta": limit.beta, r"\alpha(\beta)": limit.p_wait},
        }


def _alpha(beta: float) -> float:
    return qsym.queue("M/M/100", lam=100 - 10 * beta, mu=1).heavy_traffic("halfin-whitt").p_wait


def staffed() -> Iterator[Point]:
    """The fewest servers at which no more wait than in the limit for β."""
    for a, beta in [(2_000_000, 0.7), (4_000_000, 1.6)]:
        c = qsym.queue("M/M/c").smallest("c", at_most={"p_wait": _alpha(beta)}, lam=a, mu=1)
        yield {"a": a, r"\beta": beta, "c": c, SCALE: a**0.5}


def staffed_by_the_rule() -> Iterator[Point]:
    """Loads at which a + β√a is whole. Errors are measured against the cost of √a servers at 20 each."""
    for root, beta in [(2000, 0.7), (3000, 1.6)]:
        a, c = root**2, root**2 + round(beta * root)
        waiting = qsym.queue("M/M/c").evaluate(c=c, lam=a, mu=1).Lq
        yield {
            "a": a,
            r"\beta": beta,
            r"\alpha(\beta)": _alpha(beta),
            "c": c,
            "L_q": waiting,
            SCALE: 20 * root,
        }


def tail_rule() -> Iterator[Point]:
    """The least K that an unlimited queue exceeds less often than the target."""
    for rho, target in [(0.2, 1e-3), (0.9, 1e-6), (0.5, 1.001 / 1024)]:
        tail = qsym.queue("M/M/1", lam=rho, mu=1).lambdify("P(n > k)")
        K = bisect_left(range(200), True, key=lambda k, tail=tail, target=target: tail(k) < target)
        yield {r"\rho": rho, r"\text{target}": target, "K": K, SCALE: 1}


def machines() -> Iterator[Point]:
    for N, a in [(1, 0.3), (3, 0.01), (4, 0.3), (30, 0.3)]:
        yield {"N": N, "a": a, "L": qsym.queue("M/M/1/N/N").evaluate(N=N, lam=a, mu=1).L}


SETTINGS = {
    "the tail of the busy period of M/M/c": busy_tail,
    "the busy period of M/M/1 near full load": slow_relaxation,
    "three single servers near full load": heavy_load,
    "M/M/c with very many servers": many_servers,
    "M/M/c staffed exactly": staffed,
    "M/M/c staffed by the rule": staffed_by_the_rule,
    "the tail of M/M/1": tail_rule,
    "M/M/1/N/N from few machines to many": machines,
}
