"""Numerical solutions of M/G/1, G/M/1 and M/G/1/N/N. The unit of time is the general distribution's mean."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import expit, logsumexp

from qsym._base.arrays import Floats, Values
from qsym._base.errors import QsymError
from qsym._families.general_service.departures import state_probabilities
from qsym._numeric.expressions import is_scalar
from qsym._probability.laws.quadrature import Shape

MOST_STATES = 8192
MOST_SOURCES = 20_000


def pointwise(
    solve: Callable[[Mapping[str, float], np.ndarray], Values], measures: Sequence[str], values: Values
) -> Values:
    """Call `solve` once for each distinct point, with all the states ``n`` that are wanted there."""
    names = [name for name in values if name != "n"]
    states = np.ravel(values.get("n", 0)).astype(np.int64)
    if is_scalar(values):
        found = solve({name: float(values[name]) for name in names}, states)
        return {name: float(np.ravel(found[name])[0]) for name in measures}
    shape = np.shape(next(iter(values.values())))
    states = np.broadcast_to(states, math.prod(shape))
    places: dict[tuple[float, ...], list[int]] = {}
    columns = [np.ravel(values[name]).tolist() for name in names]
    for place in range(len(states)):
        places.setdefault(tuple(column[place] for column in columns), []).append(place)
    results = {name: np.empty(len(states)) for name in measures}
    for point, where in places.items():
        found = solve(dict(zip(names, point, strict=True)), states[where])
        for name in measures:
            results[name][where] = found[name]
    return {name: result.reshape(shape) for name, result in results.items()}


def _pollaczek_khinchine_series(service: Shape, load: float, count: int) -> np.ndarray:
    """The first coefficients of P(z)/(1 − ρ), by inverting a power series in which nothing cancels.

    P(z) = (1 − ρ)(1 − z + zU(z)), where 1/U(z) = 1 − Σ_j P(more than j arrivals in a service) z^j.
    """
    if not load:
        return np.eye(1, count)[0]
    more, none = service.poisson_tails(load, count), service.transform(load)
    inverse = np.full(count, 1 / none)
    for power in range(1, count):
        inverse[power] = more[power:0:-1] @ inverse[:power] / none
    return np.concatenate([[1, more[0] / none], inverse[1:]])[:count]


def mg1_probabilities(service: Shape, load: float, states: np.ndarray) -> np.ndarray:
    last = min(int(states.max()), MOST_STATES)
    pi = (1 - load) * _pollaczek_khinchine_series(service, load, last + 1)
    if states.max() == last or pi[-1] < 1e-300:
        return np.where(states <= last, pi[states.clip(0, last)], 0)
    ratio = pi[-1] / pi[-2]
    if not math.isclose(ratio, pi[last // 2] / pi[last // 2 - 1], rel_tol=1e-13):
        raise QsymError(f"With so long a tail of service times, π_n is computed only up to n = {last:,}.")
    return pi[states.clip(0, last)] * ratio ** (states - last).clip(0)


def gm1_root(arrival: Shape, load: float) -> tuple[float, float]:
    """σ and 1 − σ to full relative accuracy, where σ = A*((1 − σ)/ρ), by Brent's (1973) method."""
    from scipy.optimize import brentq

    if not load:
        return 0.0, 1.0

    def excess(gap: float) -> float:
        """The equation with its root at σ = 1 divided out; it rises from ρ − 1."""
        if load < 0.5 and gap:
            return load - arrival.tail_transform(gap / load)
        return arrival.shortfall(gap / load) - (1 - load)

    gap = 1.0 if excess(1.0) <= 0 else brentq(excess, 0, 1, xtol=1e-300, rtol=1e-15, maxiter=2000)
    root = 1 - gap
    if root < 0.01:
        for _ in range(4):
            root = float(arrival.transform((1 - root) / load))
    return root, gap


def _log_takacs_terms(service: Shape, load: float, population: int) -> np.ndarray:
    """log t_n for n below N, where t_n = C(N − 1, n) h_1 ⋯ h_n and h_i = 1/S*(iλ) − 1."""
    i = np.arange(1, population)
    transforms = np.array([service.transform(each * load) for each in i])
    complements = i * load * np.array([service.tail_transform(each * load) for each in i])
    with np.errstate(divide="ignore"):
        return np.append(0, np.cumsum(np.log(complements * (population - i) / i) - np.log(transforms)))


def _light_traffic(service: Shape, load: float, population: int, shares: np.ndarray) -> tuple[float, float]:
    """Wq, and N − 1 − B_1, from the shares t_n/Σt, with the terms that would cancel taken out.

    Write h_i = iλ(1 + e_i), where e_i is 0 for exponential service.
    Then Wq = Σ t_n (n − (N − 1 − n)e_{n+1})/Σt.
    """
    if population == 1:
        return 0.0, 0.0
    count = min(int(np.count_nonzero(shares > 1e-40 * shares[1])), population - 1)
    n, excess = np.arange(count), np.empty(count)
    for place, s in enumerate((n + 1) * load):
        excess[place] = (s * service.tail_transform(s) - service.shortfall(s)) / service.transform(s)
    wait = shares @ np.arange(population) - shares[:count] @ ((population - 1 - n) * excess)
    return wait, ((population - 1) * excess[0] + wait) / (1 + excess[0])


def finite_source(
    service: Shape, load: float, population: int, measures: Sequence[str], states: np.ndarray
) -> dict[str, Floats]:
    """M/G/1/N/N by Takács's formula. Only π_n needs the chain at departures."""
    if population > MOST_SOURCES:
        raise QsymError(f"With general service, N can be at most {MOST_SOURCES:,}, not {population:,}.")
    if not load:
        return {**dict.fromkeys(measures, 0.0), "p0": 1.0, "W": 1.0, "pi": 1.0 * (states == 0)}
    logs = _log_takacs_terms(service, load, population)
    total = float(np.logaddexp(0, logsumexp(logs[1:]))) if population > 1 else 0.0
    odds = total + math.log(population * load)
    busy, waits = expit(odds), -math.expm1(-total)
    idle = busy / load
    # The variance is that of the idle sources, which have the second factorial moment `idle` × B_1.
    if population * load <= 1 or population == 1:
        wait, missing = _light_traffic(service, load, population, np.exp(logs - total))
        waiting = busy * wait
        variance = idle * (waiting + busy - missing)
    else:
        waiting = population - idle - busy
        first = waits * service.transform(load) / (load * service.tail_transform(load))
        variance = idle * (1 + first - idle)
    found = {"p0": expit(-odds), "p_wait": waits, "Lq": waiting, "var_N": variance}
    if "pi" in measures:
        pi = state_probabilities(service, load, population)
        found["pi"] = np.where(states <= population, pi[states.clip(0, population)], 0)
    found |= dict.fromkeys(("utilization", "throughput", "lam_eff"), busy)
    found |= {"L": waiting + busy, "Wq": waiting / busy, "W": waiting / busy + 1}
    return found | {"p_block": 0, "p_abandon": 0}
