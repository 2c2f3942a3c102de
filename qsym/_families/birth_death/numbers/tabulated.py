"""Chains whose rates are not rational in n: lists, exp(−bn), √n. Their rates are evaluated at every state.

Nothing can be proved of such a rate's far values, so the states beyond those summed are sampled instead.
"""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import sympy

from qsym._base.arrays import Values
from qsym._families.birth_death.numbers.rows import thresholds
from qsym._families.birth_death.numbers.summation import places as at
from qsym._families.birth_death.numbers.summation.runs import FARTHEST
from qsym._families.birth_death.numbers.summing import MOST_STATES
from qsym._families.birth_death.rates.chain import Chain
from qsym._numeric.expressions import ROUNDING, Formulas

CELLS = 2**16
SAMPLES = 150
WINDOW = 64
NEGLIGIBLE = 1e-17
UNDERFLOW = -705.0
UNDECIDED = -1
FEWEST_STATES = 2048
WIDEST_SPACING = 8

Columns = Mapping[str, np.ndarray]
"""Each parameter, and the state ``n`` that is asked for, with one row for each point."""


def sum_tabulated(chain: Chain, values: Values, count: int) -> np.ndarray:
    """The kernel's results for `count` points, with ever more states until the rest add nothing."""
    results = np.zeros((count, at.RESULT))
    results[:, at.STATUS] = UNDECIDED
    columns = {name: np.broadcast_to(value, count)[:, None] for name, value in values.items()}
    size = 64
    while size <= MOST_STATES:
        pending = np.flatnonzero(results[:, at.STATUS] == UNDECIDED)
        batch = max(1, CELLS // (size + SAMPLES * len(_window(chain))))
        for start in range(0, len(pending), batch):
            points = pending[start : start + batch]
            with np.errstate(all="ignore"):
                results[points] = _sums(chain, {name: each[points] for name, each in columns.items()}, size)
            if size == MOST_STATES and results[points[0], at.STATUS] == UNDECIDED:
                results[points[0], at.STATUS] = at.TOO_LARGE
            if (results[points, at.STATUS] >= at.TOO_LARGE).any():
                return results
        size *= 4
    return results


@cache
def _formulas(chain: Chain) -> tuple[Formulas, Formulas, Formulas]:
    servers = sympy.oo if chain.servers is None else sympy.sympify(chain.servers)
    leaving = [chain.death, chain.abandonment, chain.death - chain.abandonment]
    return Formulas([chain.birth]), Formulas(leaving), Formulas([chain.capacity, servers])


def _rates_at(chain: Chain, values: Values, states: np.ndarray) -> list[np.ndarray]:
    """The births into `states` from below, and the deaths, abandonments and services out of them."""
    born, leaving, _ = _formulas(chain)
    rates = born.over({**values, "n": states - 1}) + leaving.over({**values, "n": states})
    shape = np.size(values["n"]), states.shape[-1]
    return [np.broadcast_to(np.asarray(each, float), shape) for each in rates]


def is_dense(states: np.ndarray) -> bool:
    return np.size(states) >= FEWEST_STATES and np.ptp(states) <= WIDEST_SPACING * np.size(states)


def probabilities(
    chain: Chain, point: Values, states: np.ndarray, end: float, anchor: Callable[[float], float]
) -> np.ndarray:
    """π at many neighbouring `states`, from their ratios and `anchor(n)` = π_n. `end` is the last state."""
    low, high = min(states.min(), end), min(states.max(), end)
    with np.errstate(all="ignore"):
        birth, death, *_ = _rates_at(chain, {**point, "n": np.zeros(1)}, np.arange(low, high) + 1)
        (level,), (peak,) = _levels(np.log(np.fmax(birth / death, 0)))
        table = np.append(anchor(float(low + peak)) * np.exp(level), 0.0)
    return table[(np.minimum(states, high + 1) - low).astype(int)]


def _sums(chain: Chain, values: Columns, size: int) -> np.ndarray:
    """The results from the states up to `size`, which are UNDECIDED where that is too few."""
    wanted = values["n"]
    points, states = np.arange(len(wanted)), np.arange(size + 1.0)
    result = np.zeros((len(wanted), at.RESULT))
    capacity, servers = (np.broadcast_to(each, wanted.shape) for each in _formulas(chain)[2].over(values))
    birth, *leaving = _rates_at(chain, values, states + 1)
    death = leaving[0]
    # A birth rate that passes through 0 but for rounding, as 0.6 − 0.2√9 does, ends the chain there.
    crossing = (np.roll(birth, -1, axis=1) < 0) * np.roll(birth, 1, axis=1)
    birth = np.where(np.abs(birth) < 4 * ROUNDING * states * crossing, 0.0, birth)
    bad_birth, last = ~((birth >= 0) & (birth < np.inf)), (birth == 0) | (states >= capacity)
    stops = bad_birth | last | ~((death > 0) & (death < np.inf))
    ends = stops.any(axis=1)
    end = np.where(ends, stops.argmax(axis=1), size)
    steps = np.where(states < end[:, None], np.log(birth / death), -np.inf)[:, :-1]
    level, mode = _levels(steps)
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
    result[status == at.UNSTABLE, at.MASS :] = 0.0
    return result


def _levels(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """log(π_n / π_mode) and the mode, for each row of log(π_n / π_{n−1})."""
    steps = np.pad(np.maximum(steps, 4 * UNDERFLOW), ((0, 0), (1, 0)))
    # Multiples of a power of 2 add up exactly, so rounding errors gather only in the tiny remainders.
    coarse = np.round(steps * 2**20) / 2**20
    coarse, fine = coarse.cumsum(axis=1), (steps - coarse).cumsum(axis=1)
    mode = (coarse + fine).argmax(axis=1)
    peaks = np.arange(len(mode))[:, None], mode[:, None]
    return (coarse - coarse[peaks]) + (fine - fine[peaks]), mode


@cache
def _window(chain: Chain) -> np.ndarray:
    """Weights that average a sample over neighbouring states, if a rate may go up and down among them."""
    rates = sympy.Tuple(chain.birth, chain.death)
    jagged = rates.has(sympy.Mod, sympy.floor, sympy.ceiling, sympy.frac, sympy.sin, sympy.cos)
    alternating = any(power.base.is_negative for power in rates.atoms(sympy.Pow))
    weights = np.hanning(WINDOW + 2)[1:-1] if jagged or alternating else np.ones(1)
    return weights / weights.sum()


def _beyond(chain: Chain, values: Columns, size: int, capacity: np.ndarray, height: np.ndarray) -> np.ndarray:
    """The status of chains that go on past `size`, where log π is `height` above what may be neglected."""
    cuts = [np.broadcast_to(cut, capacity.shape) for cut in thresholds(chain)[1].over(values)]
    grid = np.broadcast_to(np.geomspace(size, FARTHEST, SAMPLES).round(), (len(capacity), SAMPLES))
    marks = [grid, *cuts, *(cut + 1 for cut in cuts), capacity, np.full_like(capacity, MOST_STATES)]
    states, window = np.sort(np.clip(np.concatenate(marks, axis=1), size, FARTHEST), axis=1), _window(chain)
    around = states[:, :, None] - np.arange(len(window))
    rates = _rates_at(chain, values, around.reshape(len(states), -1))
    birth, death = (each.reshape(around.shape) for each in rates[:2])
    alive = np.logical_and.accumulate((states <= capacity) & ~(birth <= 0).any(axis=2), axis=1)
    logs = np.log(np.clip(birth / death, 1e-300, 1e300))
    steps = logs @ window
    known = alive & ~np.isnan(steps)
    steps, widths = np.where(known, steps, -np.inf), np.diff(states, axis=1)

    def changes(choose: np.ufunc) -> np.ndarray:
        """In log π between two samples, at the higher or the lower of their rates."""
        change = choose(steps[:, 1:], steps[:, :-1]) * widths
        return np.where(known[:, 1:] & (widths > 0), change, 0.0)

    highest = height[:, None] + np.pad(changes(np.maximum).cumsum(axis=1), ((0, 0), (1, 0)))
    # Up to n states, each weighted by up to n², may lie between two samples.
    bound = np.maximum(highest[:, 1:], highest[:, :-1]) + 3 * np.log(states[:, 1:])
    done = (height < 0) & ((bound < 0) | ~known[:, 1:]).all(axis=1)
    falls = (np.minimum(changes(np.minimum), 0) * (states[:, 1:] <= MOST_STATES)).sum(axis=1)
    too_long = (alive & (states > MOST_STATES)).any(axis=1) & (height + falls + 3 * np.log(MOST_STATES) > 0)
    # Raabe's test, where a ratio near 1 still has digits; beyond that, the ratio must not fall below 1.
    margin = np.ptp(logs, axis=2) / 100 - np.maximum((1 + 1e-5) / states, 8 * ROUNDING)
    grows = ((states < 1e8) | (steps > margin)).all(axis=1)
    unstable = known[:, -1] & np.isinf(capacity[:, 0]) & grows
    faulty = ((birth < 0) | (death < 0)).any(axis=2) & (states <= np.minimum(capacity, MOST_STATES))
    faulty[:, 1:] &= alive[:, :-1]
    verdicts = [faulty.any(axis=1), unstable, done, too_long]
    return np.select(verdicts, [UNDECIDED, at.UNSTABLE, at.DONE, at.TOO_LARGE], UNDECIDED)
