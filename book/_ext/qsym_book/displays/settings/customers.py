"""What single customers meet: their stays in a simulation, the laws of their waits, and their correlation."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg, stats

import qsym
from qsym_book.displays.numbers import Point


def simulated() -> Iterator[Point]:
    """A run from empty to empty. The number present and the customers' times are recorded separately."""
    kept = ["path", "arrival_times", "waits", "response_times"]
    for notation, c, lam in [("M/M/1", 1, 0.7), ("D/M/2", 2, 1.6), ("M/D/3/LCFS", 3, 2.2)]:
        run = qsym.queue(notation).simulate(lam=lam, mu=1, customers=1000, warmup=0, seed=1, keep=kept)
        times, counts = run.path.times, run.path.counts
        end = np.flatnonzero(counts == 0)[-1]
        t, spans, counts = times[end], np.diff(times[: end + 1]), counts[:end]
        came = run.arrival_times < t
        stays, rate = run.response_times[came], came.sum() / t
        yield {
            **{"t": t, "A(t)": len(stays), "T_": lambda i, stays=stays: stays[i - 1]},
            **{r"\int_0^t n(s)\, ds": r"\text{area}", "area": spans @ counts},
            **{r"\lambda": rate, r"\lambda_{\mathrm{eff}}": rate},
            **{"L": spans @ counts / t, "L_q": spans @ np.maximum(counts - c, 0) / t},
            **{"W": stays.mean(), "W_q": run.waits[came].mean()},
        }


def batches() -> Iterator[Point]:
    """Each end of SciPy's interval for the mean."""
    waits = qsym.queue("M/M/1").simulate(lam=0.5, mu=1, customers=4000, seed=1, keep="waits").waits
    for b in (8, 16):
        means = np.array([batch.mean() for batch in np.array_split(waits, b)])
        for sign, end in zip("-+", stats.ttest_1samp(means, 0).confidence_interval(0.95), strict=True):
            yield {
                **{r"\pm": sign, r"\text{end}": end, "b": b, r"\bar{y}": means.mean()},
                **{"s": means.std(ddof=1), "t_{b-1}": stats.t.ppf(0.975, b - 1)},
            }


def transform() -> Iterator[Point]:
    for notation, s in [("M/M/1", 0.02), ("M/M/3", 0.03)]:
        law = qsym.queue(notation, lam=0.7, mu=1.9).response_time()
        yield {
            **{"s": s, "E[e^{-sT}]": law.laplace(s), "E[T]": law.mean(), "E[T^2]": law.moment(2)},
            **{r"\cdots": r"\sum_{k=3}^{7} \frac{-(-s)^k}{k!} M_k", "M_": law.moment},
        }


def orders() -> Iterator[Point]:
    for c, rho in [(1, 0.3), (3, 0.85)]:
        queues = {x: qsym.queue(f"M/M/{c}/{x}", lam=c * rho, mu=1) for x in ("FCFS", "SIRO", "LCFS")}
        yield {r"\rho": rho, **{f"m_{{{x}}}": queue.waiting_time().moment(2) for x, queue in queues.items()}}


def correlated() -> Iterator[Point]:
    """The waits of M/M/1, from the chain of the number of exponential stages that each arrival must wait."""
    stages = np.arange(200)
    for rho in (0.3, 0.55):
        # An arrival adds a stage, and each stage then ends before the next arrival with this chance.
        ends, done = 1 / (1 + rho), stages[:, None] + 1 - stages
        step = np.where(done >= 0, (1 - ends) * ends ** np.abs(done), 0)
        step[:, 0] += 1 - step.sum(axis=1)
        pi = np.linalg.matrix_power(step, 2**14)[0]
        mean, variance = pi @ stages, qsym.queue("M/M/1", lam=rho, mu=1).waiting_time().var()
        # A wait times the density of n stages is n times the density of n + 1 stages.
        weighted = np.append(0, (pi * stages)[:-1])
        ahead, r = stages - mean, [1.0]
        for _ in range(1500):
            ahead = step @ ahead
            ahead -= pi @ ahead
            r.append(weighted @ ahead / variance)
        # The fundamental matrix gives the limit of the variance without adding up the correlations.
        later = linalg.solve(np.eye(len(pi)) - step + pi, step @ (stages - mean))
        kappa = 1 + 2 * weighted @ later / variance
        # The length at which half the 95% interval is 5% of the mean.
        m = (1.96 * math.sqrt(kappa * variance) / (0.05 * mean)) ** 2
        lags = np.arange(1, len(r))
        yield {
            **{r"\rho": rho, r"\kappa": kappa, "m": m, "r_": r.__getitem__},
            r"\operatorname{Var}(T_q)": variance,
            r"\operatorname{Var}(\text{mean wait})": variance * (m + 2 * (m - lags) @ r[1:]) / m**2,
        }


SETTINGS = {
    "three simulated queues": simulated,
    "batches of simulated waits": batches,
    "the response time of M/M/c": transform,
    "M/M/c in three orders": orders,
    "successive waits of M/M/1": correlated,
}
