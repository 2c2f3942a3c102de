"""Numerical solutions of M/G/1, G/M/1 and M/G/1/N/N. The unit of time is the general distribution's mean."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.special import expit, logsumexp

from qsym._base.arrays import Floats, Values
from qsym._base.errors import QsymError
from qsym._families.general_service.witnesses import embedded_chains as embedded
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


def mg1_probabilities(service: Shape, load: float, states: np.ndarray) -> np.ndarray:
    last = min(int(states.max()), MOST_STATES)
    pi = (1 - load) * embedded.left_behind(service, load, last + 1)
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


def _log_takacs_sum(service: Shape, load: float, population: int) -> float:
    """The logarithm of Σ_n C(N − 1, n) Π_{i=1..n} (1/S*(iλ) − 1), for a positive `load` λ."""
    i = np.arange(1, population)
    transforms = np.array([service.transform(each * load) for each in i])
    if not transforms.all():
        return math.inf
    complements = i * load * np.array([service.tail_transform(each * load) for each in i])
    logs = np.cumsum(np.log(complements * (population - i) / i) - np.log(transforms))
    return float(np.logaddexp(0, logsumexp(logs))) if population > 1 else 0.0


def finite_source(
    service: Shape, load: float, population: int, measures: Sequence[str], states: np.ndarray
) -> dict[str, Floats]:
    """M/G/1/N/N by Takács's formula. The embedded chain gives π_n, and Lq where the formula would cancel."""
    if population > MOST_SOURCES:
        raise QsymError(f"With general service, N can be at most {MOST_SOURCES:,}, not {population:,}.")
    if not load:
        return {**dict.fromkeys(measures, 0.0), "p0": 1.0, "W": 1.0, "pi": 1.0 * (states == 0)}
    total = _log_takacs_sum(service, load, population)
    odds = total + math.log(population * load)
    busy = expit(odds)
    found = {"p0": expit(-odds), "p_wait": -math.expm1(-total), "Lq": population - busy / load - busy}
    cancels = found["Lq"] < 1e-4 * population
    if cancels or {"pi", "var_N"} & set(measures):
        pi = embedded.finite_source(service, load, population)
        chain = embedded.read_off(pi, busy)
        found["var_N"] = chain["var_N"]
        found["pi"] = np.where(states <= population, pi[states.clip(0, population)], 0)
        found["Lq"] = chain["Lq"] if cancels else found["Lq"]
    waiting = found["Lq"]
    found |= dict.fromkeys(("utilization", "throughput", "lam_eff"), busy)
    found |= {"L": waiting + busy, "Wq": waiting / busy, "W": waiting / busy + 1}
    return found | {"p_block": 0, "p_abandon": 0}
