"""Chains whose rates are not rational in n: lists, exp(−bn), √n. Their rates are evaluated at every state.

Nothing can be proved of such a rate's far values, so the states beyond those summed are sampled instead.
"""

from functools import cache
from typing import Any

import numpy as np
import sympy

from qsym._algebra.chain import Chain
from qsym._numeric.expressions import ROUNDING, Formulas, Values
from qsym._numeric.kernel import places as at
from qsym._numeric.kernel.runs import FARTHEST
from qsym._numeric.rows import thresholds

MOST_STATES = 2**24
CELLS = 2**16
SAMPLES = 400
NEGLIGIBLE = 1e-17
UNDERFLOW = -705.0
UNDECIDED = -1


def sum_tabulated(chain: Chain, values: Values, count: int) -> Any:
    """The kernel's results for `count` points, with ever more states until the rest add nothing."""
    results = np.zeros((count, at.RESULT))
    results[:, at.STATUS] = UNDECIDED
    columns = {name: np.broadcast_to(value, count)[:, None] for name, value in values.items()}
    size = 64
    while size <= MOST_STATES and (results[:, at.STATUS] < at.TOO_LARGE).all():
        pending = np.flatnonzero(results[:, at.STATUS] == UNDECIDED)
        batch = max(1, CELLS // size)
        for start in range(0, len(pending), batch):
            points = pending[start : start + batch]
            with np.errstate(all="ignore"):
                results[points] = _sums(chain, {name: each[points] for name, each in columns.items()}, size)
            if size == MOST_STATES and results[points[0], at.STATUS] == UNDECIDED:
                results[points[0], at.STATUS] = at.TOO_LARGE
                break
        size *= 4
    return results


@cache
def _formulas(chain: Chain) -> tuple[Formulas, Formulas, Formulas]:
    servers = sympy.oo if chain.servers is None else sympy.sympify(chain.servers)
    leaving = [chain.death, chain.abandonment, chain.death - chain.abandonment]
    return Formulas([chain.birth]), Formulas(leaving), Formulas([chain.capacity, servers])


def rates_at(chain: Chain, values: Values, states: Any) -> list[Any]:
    """The births into `states` from below, and the deaths, abandonments and services out of them."""
    born, leaving, _ = _formulas(chain)
    rates = born.over({**values, "n": states - 1}) + leaving.over({**values, "n": states})
    shape = len(values["n"]), states.shape[-1]
    return [np.broadcast_to(np.asarray(each, float), shape) for each in rates]


def _sums(chain: Chain, values: Values, size: int) -> Any:
    """The results from the states up to `size`, which are UNDECIDED where that is too few."""
    wanted = values["n"]
    points, states = np.arange(len(wanted)), np.arange(size + 1.0)
    result = np.zeros((len(wanted), at.RESULT))
    capacity, servers = (np.broadcast_to(each, wanted.shape) for each in _formulas(chain)[2].over(values))
    birth, *leaving = rates_at(chain, values, states + 1)
    death = leaving[0]
    # A birth rate that has fallen to a rounding error of the one before it, on either side of 0, is 0.
    before = np.concatenate([np.zeros_like(wanted), birth[:, :-1]], axis=1)
    birth = np.where(np.abs(birth) <= 4 * ROUNDING * states * before * (birth < 0), 0.0, birth)
    bad_birth, last = ~((birth >= 0) & (birth < np.inf)), (birth == 0) | (states >= capacity)
    stops = bad_birth | last | ~((death > 0) & (death < np.inf))
    ends = stops.any(axis=1)
    end = np.where(ends, stops.argmax(axis=1), size)
    steps = np.where(states < end[:, None], np.log(birth / death), -np.inf)[:, :-1]
    level, mode = levels(steps)
    edge = level[points, end]
    status = np.where(
        bad_birth[points, end], at.BAD_BIRTH, np.where(last[points, end], at.DONE, at.BAD_DEATH)
    )
    # A rate that overflows, long after π has vanished, is not the chain's fault.
    overflows = (np.isinf(death) | np.isinf(birth))[points, end] & (edge < UNDERFLOW)
    status[overflows] = at.DONE
    result[:, at.END] = np.where(ends, end + (status == at.BAD_DEATH), capacity[:, 0])
    result[:, at.REFUSALS] = np.where(last[points, end], birth[points, end], 0.0)
    weight = np.exp(level)
    result[:, at.MODE], result[:, at.EMPTY], result[:, at.FULL] = mode, weight[:, 0], weight[points, end]
    offset, above = states - mode[:, None], np.where(states[1:] <= end[:, None], weight[:, 1:], 0.0)
    for place, factor in {
        at.MASS: 1.0,
        at.WANTED: states == wanted,
        at.PRESENT: states,
        at.WAITING: np.maximum(states - servers, 0),
        at.BUSY: np.minimum(states, servers),
        at.OFFSET: offset,
        at.SQUARE: offset**2,
    }.items():
        result[:, place] = (factor * weight).sum(axis=1)
    flows = [np.where(above > 0, rate[:, :-1] * above, 0.0) for rate in leaving]
    for place, flow in zip((at.ADMITTED, at.ABANDONED, at.SERVED), flows, strict=True):
        result[:, place] = flow.sum(axis=1)
    result[:, at.DELAYED] = (flows[0] * (states[1:] > servers)).sum(axis=1)
    if not ends.all():
        # The least likely state that matters: a queue's first, the last of all, or the one asked for.
        marks = np.concatenate([servers + 1, capacity, wanted, np.full_like(wanted, 2)], axis=1)
        marked = np.take_along_axis(level, np.clip(marks, 0, size).astype(int), axis=1)
        floor = np.where(marks > size, np.where(marks < np.inf, UNDERFLOW, 0.0), marked).min(axis=1)
        floor = np.maximum(floor + np.log(NEGLIGIBLE), UNDERFLOW)
        status = np.where(ends, status, _beyond(chain, values, size, capacity, edge - floor))
    result[:, at.STATUS] = status
    return result


def levels(steps: Any) -> tuple[Any, Any]:
    """log(π_n / π_mode) and the mode. Summing outward from the mode keeps the digits where they matter."""
    zeros = np.zeros((len(steps), 1))
    mode = np.concatenate([zeros, steps.cumsum(axis=1)], axis=1).argmax(axis=1)
    upward = np.arange(steps.shape[1]) >= mode[:, None]
    above = np.where(upward, steps, 0.0).cumsum(axis=1)
    below = np.where(upward, 0.0, steps)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.concatenate([zeros, above], axis=1) - np.concatenate([below, zeros], axis=1), mode


def _beyond(chain: Chain, values: Values, size: int, capacity: Any, height: Any) -> Any:
    """The status of chains that go on past `size`, where log π is `height` above what may be neglected."""
    cuts = [
        np.broadcast_to(cut, capacity.shape) + side
        for cut in thresholds(chain)[1].over(values)
        for side in (0, 1)
    ]
    grid = np.broadcast_to(np.geomspace(size, FARTHEST, SAMPLES).round(), (len(capacity), SAMPLES))
    states = np.sort(np.clip(np.concatenate([grid, *cuts, capacity], axis=1), size, FARTHEST), axis=1)
    birth, death, *_ = rates_at(chain, values, states)
    alive = np.logical_and.accumulate((states <= capacity) & ~(birth <= 0), axis=1)
    ratio = birth / death
    known = alive & ~np.isnan(ratio) & (death >= 0)
    steps = np.where(known, np.log(np.minimum(ratio, 1e300)), -np.inf)
    # Between two samples, π is taken to change at the higher of their two rates.
    climbs = np.where(known[:, 1:], np.maximum(steps[:, 1:], steps[:, :-1]) * np.diff(states, axis=1), 0.0)
    levels = height[:, None] + np.nan_to_num(climbs, nan=0.0, neginf=-1e300).cumsum(axis=1)
    starts = np.concatenate([height[:, None], levels[:, :-1]], axis=1)
    spread = np.where(known[:, 1:], np.maximum(starts, levels) + 3 * np.log(states[:, 1:]), -np.inf)
    farthest = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    points = np.arange(len(states))
    # Raabe's test, as far out as a ratio near 1 still has digits.
    far = np.minimum(farthest, (states < 1e9).sum(axis=1))
    grows = (steps[points, farthest] > -ROUNDING * 8) & (-steps[points, far] * states[points, far] < 1 + 1e-5)
    unstable = alive[:, -1] & np.isinf(capacity[:, 0]) & grows
    faulty = ((birth < 0) | (death < 0)) & (states <= np.minimum(capacity, MOST_STATES))
    faulty[:, 1:] &= alive[:, :-1]
    done = (spread.max(axis=1) < 0) & (height < 0)
    return np.where(
        faulty.any(axis=1), UNDECIDED, np.where(unstable, at.UNSTABLE, np.where(done, at.DONE, UNDECIDED))
    )
