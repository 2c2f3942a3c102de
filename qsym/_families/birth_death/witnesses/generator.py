"""The steady state of a birth–death chain, from its generator matrix and a linear solver."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse, special

from qsym._base.errors import BeyondMatrixError
from qsym._witnesses.simulation.rates import MAX_STATES, Rates, survey
from qsym._witnesses.simulation.systems import RateChain

_UNDERFLOW = 1e-305
_REFINEMENTS = 12


@dataclass(frozen=True)
class MatrixSolution:
    """`probabilities[n]` is π_n, up to the last state kept. `note` says what was solved and left out."""

    measures: dict[str, float]
    probabilities: np.ndarray
    note: str


def generator(birth: np.ndarray, death: np.ndarray) -> sparse.dia_array:
    """The generator on consecutive states with these rates, with no way out at either end."""
    up, down = birth[:-1], death[1:]
    return sparse.diags_array([down, -np.append(up, 0) - np.append(0, down), up], offsets=[-1, 0, 1])


def stationary(chain: RateChain) -> MatrixSolution:
    """Solve πQ = 0 on the states that matter, and read every measure off π."""
    rates, reached = survey(chain)
    if not reached:
        raise BeyondMatrixError(
            f"The generator matrix would need more than {MAX_STATES:,} states: "
            "the queue is unstable, or too long to solve this way."
        )
    heights = rates.heights
    first = max(int(np.argmax(heights > math.log(_UNDERFLOW))) - 1, 0)
    last = min(rates.last_that_matters(chain.servers) + 1, len(heights) - 1)
    kept = slice(first, last + 1)
    probabilities = np.zeros(last + 1)
    probabilities[kept] = _solve(rates.birth[kept], rates.death[kept], pinned=int(heights[kept].argmax()))
    probabilities.flags.writeable = False
    measures = _measures(probabilities, rates, chain.servers)
    return MatrixSolution(measures, probabilities, _note(rates, first, last))


def _solve(birth: np.ndarray, death: np.ndarray, pinned: int) -> np.ndarray:
    """Fix π = 1 in the likeliest state, so that nothing overflows, and normalise afterwards.

    That splits the equations into two blocks. Eliminating each outward from the pinned state keeps
    the solver from exchanging rows, which would mix large probabilities into small ones.
    """
    scale = death[max(pinned, 1)]
    birth, death = birth / scale, death / scale
    below = _solve_outward(death[pinned::-1], birth[pinned::-1])
    above = _solve_outward(birth[pinned:], death[pinned:])
    weights = np.concatenate([below[:0:-1], above])
    return weights / weights.sum()


def _solve_outward(away: np.ndarray, back: np.ndarray) -> np.ndarray:
    """Solve xQ = 0 with x[0] = 1."""
    weights = np.zeros(len(away))
    weights[0] = 1
    if len(away) == 1:
        return weights
    matrix = generator(away, back)
    bands = np.array([matrix.diagonal(-1), matrix.diagonal()[1:], np.append(matrix.diagonal(1)[1:], 0)])
    # Rounding in Q's diagonal leaks probability. Residuals taken as differences of flows do not, so
    # iterative refinement makes even the smallest probabilities right to nearly all their digits.
    with np.errstate(all="ignore"), suppress(linalg.LinAlgError):
        for _ in range(_REFINEMENTS):
            outflow = weights[:-1] * away[:-1]
            net_flow = outflow - weights[1:] * back[1:]
            if np.all(np.abs(net_flow) <= 1e-14 * outflow + _UNDERFLOW * (away[:-1] + back[1:])):
                return weights
            weights[1:] += linalg.solve_banded((1, 1), bands, np.diff(net_flow, append=0), check_finite=False)
    raise BeyondMatrixError(
        "The generator matrix is singular to working precision: "
        "the chain has likely regions that it almost never travels between."
    )


def _measures(pi: np.ndarray, rates: Rates, servers: float | None) -> dict[str, float]:
    n = np.arange(len(pi))
    admissions = pi * rates.birth[n]
    refusals = 0.0
    if rates.complete and len(pi) == len(rates.birth):
        refusals, admissions[-1] = admissions[-1], 0
    admitted, present = admissions.sum(), pi @ n
    measures = {
        "p0": pi[0],
        "L": present,
        "var_N": pi @ (n - present) ** 2,
        "lam_eff": admitted,
        "throughput": pi @ (rates.death[n] - rates.abandonment[n]),
        "W": present / admitted,
        "p_block": refusals / (admitted + refusals),
        "p_abandon": min(pi @ rates.abandonment[n] / admitted, 1),
    }
    if servers is not None:
        waiting = pi @ np.maximum(n - servers, 0)
        measures |= {"Lq": waiting, "Wq": waiting / admitted}
        measures["p_wait"] = min(admissions[n >= servers].sum() / admitted, 1)
        if servers < math.inf:
            measures["utilization"] = min(pi @ np.minimum(n, servers) / servers, 1)
    return {name: float(value) for name, value in measures.items()}


def _note(rates: Rates, first: int, last: int) -> str:
    heights = rates.heights
    dropped = [heights[:first], heights[last + 1 :]]
    if not rates.complete:
        # Beyond the states that were read, the weights are taken to keep falling as they last fell.
        fall = min(heights[-1] - heights[-2], -1 / len(heights))
        dropped.append(heights[-1:] - math.log(math.expm1(min(-fall, 700))))
    outside = np.concatenate(dropped)
    if not outside.size:
        return f"Generator matrix: all {last + 1:,} states."
    exponent = math.ceil((special.logsumexp(outside) - special.logsumexp(heights)) / math.log(10))
    return (
        f"Generator matrix: the {last - first + 1:,} states from {first:,} to {last:,}; "
        f"the rest have probability below 1e{max(exponent, -300)}."
    )
