"""Join a chain's runs into the sums from which every measure follows."""

from math import exp, inf, log

from qsym._families.birth_death.numbers.summation import places as at
from qsym._families.birth_death.numbers.summation.runs import LARGEST_MODE, find_runs
from qsym._families.birth_death.numbers.summation.walks import ACROSS, SUMS, THROUGH, UNDERFLOW, walk


def add_run(row: list[float], runs: list[float], run: int, top: float, result: list[float]) -> None:
    """Add a run that has been walked, given π at the likelier of its two ends."""
    low, high, rising = runs[run + at.FROM], runs[run + at.TO], runs[run + at.RISING]
    scale = top * runs[run + at.PEAK]
    peak = high if rising else low + 1
    mass, shift = scale * runs[run + at.M0], scale * runs[run + at.M1] * (-1 if rising else 1)
    offset, deaths = peak - result[at.MODE], scale * runs[run + at.DEATHS]
    result[at.MASS] += mass
    result[at.PRESENT] += peak * mass + shift
    result[at.OFFSET] += offset * mass + shift
    result[at.SQUARE] += offset * (offset * mass + 2 * shift) + scale * runs[run + at.M2]
    # Each admission to state n is balanced by a departure from it.
    result[at.ADMITTED] += deaths
    result[at.ABANDONED] += scale * runs[run + at.ABANDONMENTS]
    result[at.SERVED] += scale * runs[run + at.SERVICES]
    if low >= row[at.SERVERS]:
        result[at.WAITING] += (peak - row[at.SERVERS]) * mass + shift
        result[at.BUSY] += row[at.SERVERS] * mass
        result[at.DELAYED] += deaths
    else:
        result[at.BUSY] += peak * mass + shift
    bottom = top * runs[run + at.DROP] * (exp(runs[run + at.DEPTH]) if runs[run + at.DEPTH] else 1.0)
    if low == 0:
        result[at.EMPTY] = bottom if rising else top
    if high == result[at.END]:
        result[at.FULL] = top if rising else bottom
    if high == row[at.STATE]:
        result[at.WANTED] = top if rising else bottom


def between_modes(
    row: list[float], runs: list[float], first: int, last: int, most: float, result: list[float]
) -> tuple[float, float]:
    """Add the runs from the first mode to the last, in logarithms. Returns π at those two modes."""
    level = highest = 0.0
    for run in range(first, last, at.RUN):
        result[at.TERMS] += walk(row, runs, run, THROUGH, True, most - result[at.TERMS])
        fall = log(runs[run + at.DROP]) + runs[run + at.DEPTH]
        runs[run + at.TOP] = level - fall if runs[run + at.RISING] else level
        level += -fall if runs[run + at.RISING] else fall
        if level > highest:
            highest, result[at.MODE] = level, runs[run + at.TO]
    for run in range(first, last, at.RUN):
        add_run(row, runs, run, exp(runs[run + at.TOP] - highest), result)
    return exp(-highest), exp(level - highest)


def sum_point(row: list[float], runs: list[float], needs: int, most: float, result: list[float]) -> None:
    """Fill in `result`, as far as `needs` asks, visiting fewer than `most` terms."""
    for place in range(at.RESULT):
        result[place] = 0.0
    used = find_runs(row, runs, result)
    if result[at.STATUS] != at.DONE:
        return
    first = last = 0
    while first < used and runs[first + at.RISING]:
        first += at.RUN
    for run in range(0, used, at.RUN):
        if runs[run + at.RISING]:
            last = run + at.RUN
    if last and runs[last - at.RUN + at.TO] > LARGEST_MODE:
        result[at.STATUS] = at.TOO_LARGE
        return
    result[at.MODE] = runs[first - at.RUN + at.TO] if first else 0.0
    lower, upper = between_modes(row, runs, first, last, most, result) if first < last else (1.0, 1.0)
    if not used:
        result[at.EMPTY] = result[at.FULL] = 1.0
    for start, stop, step, top, to_edge in (
        (first - at.RUN, -at.RUN, -at.RUN, lower, needs & at.NEEDS_EMPTY != 0 or row[at.STATE] == 0),
        (last, used, at.RUN, upper, needs & at.NEEDS_FULL != 0 or row[at.STATE] == result[at.END]),
    ):
        for run in range(start, stop, step):
            if top < UNDERFLOW:
                break
            reach = ACROSS if run + step != stop or (to_edge and runs[run + at.TO] < inf) else SUMS
            result[at.TERMS] += walk(
                row, runs, run, reach, needs & at.NEEDS_MOMENTS != 0, most - result[at.TERMS]
            )
            add_run(row, runs, run, top, result)
            top *= runs[run + at.DROP]
    result[at.MASS] += result[at.EMPTY]
    result[at.OFFSET] -= result[at.MODE] * result[at.EMPTY]
    result[at.SQUARE] += result[at.MODE] * result[at.MODE] * result[at.EMPTY]
    if row[at.STATE] == 0:
        result[at.WANTED] = result[at.EMPTY]
    if result[at.TERMS] >= most or not result[at.MASS] + result[at.ADMITTED] < inf:
        result[at.STATUS] = at.TOO_LARGE
