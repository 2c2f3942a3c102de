"""Split a chain into runs of states on which π is monotone, and find its end, without visiting each state."""

from math import inf, nan

from qsym._families.birth_death.numbers.summation import places as at
from qsym._numeric.expressions import ROUNDING

LARGEST_MODE = 1e12
FARTHEST = 1e15
"""Floats stop counting soon after this, so no sign change is sought beyond it."""


def from_pivot(row: list[float], place: int, x: float) -> float:
    offset = x - row[place + at.PIVOT]
    return 0.0 if abs(offset) < ROUNDING * x else offset


def polynomial(row: list[float], place: int, x: float) -> float:
    """The value at `x` of the polynomial at `place`, by Horner's rule; 0 if rounding could account for it."""
    offset, value, size = from_pivot(row, place, x), 0.0, 0.0
    for each in range(place + at.CONSTANT + int(row[place + at.DEGREE]), place + at.DEGREE, -1):
        value = value * offset + row[each]
        size = size * abs(offset) + abs(row[each])
    return 0.0 if abs(value) < ROUNDING * size else value


def next_factor(row: list[float], factor: int) -> int:
    return factor + at.CONSTANT + int(row[factor + 1 + at.DEGREE]) + 2


def rate(row: list[float], place: int, x: float) -> float:
    value = row[place]
    factor = place + 2
    for _ in range(int(row[place + 1])):
        base, power = polynomial(row, factor + 1, x), int(row[factor])
        if power < 0 and base == 0:
            return nan
        for _ in range(abs(power)):
            value = value * base if power > 0 else value / base
        factor = next_factor(row, factor)
    return value


def linear_rate(row: list[float], region: int, which: int, x: float) -> float:
    """`rate`, in a LINEAR region."""
    place = int(row[region + which])
    intercept = row[place + at.LINE + at.CONSTANT]
    value = intercept + row[place + at.SLOPE] * from_pivot(row, place + at.LINE, x)
    return 0.0 if abs(value) < 2 * ROUNDING * abs(intercept) else row[place] * value


def expand_about(row: list[float], place: int, x: float, spare: int) -> None:
    """Write at `spare` a polynomial's coefficients in powers of the distance from `x`."""
    degree, offset = int(row[place + at.DEGREE]), from_pivot(row, place, x)
    for power in range(degree + 1):
        row[spare + power] = row[place + at.CONSTANT + power]
    for done in range(degree):
        for power in range(degree - 1, done - 1, -1):
            row[spare + power] += offset * row[spare + power + 1]


def next_change(row: list[float], place: int, spare: int, x: float, limit: float) -> float:
    """The first whole number above `x` at which a polynomial has another sign, or `limit` if that is less."""
    degree = int(row[place + at.DEGREE])
    start = polynomial(row, place, x)
    while x < FARTHEST:
        # It keeps its sign while each opposing term is under its share of the constant.
        expand_about(row, place, x, spare)
        step = inf
        for power in range(1, degree + 1):
            term = row[spare + power]
            if term != 0 and (start == 0 or (term > 0) != (start > 0)):
                step = min(step, (abs(row[spare] / term) / degree) ** (1 / power))
        if x + step > limit + 1 or step > FARTHEST:
            break
        x += max(1, int(step))
        value = polynomial(row, place, x)
        if x >= limit or (value > 0) != (start > 0) or (value < 0) != (start < 0):
            return min(x, limit)
    return limit


def next_rate_change(row: list[float], place: int, spare: int, x: float, limit: float) -> float:
    factor = place + 2
    for _ in range(int(row[place + 1])):
        limit = next_change(row, factor + 1, spare, x, limit)
        factor = next_factor(row, factor)
    return limit


def next_linear_change(row: list[float], place: int, x: float, limit: float) -> float:
    """`next_change`, for a polynomial of degree 1."""
    pivot, intercept, slope = row[place + at.PIVOT], row[place + at.CONSTANT], row[place + at.CONSTANT + 1]
    if slope == 0 or (intercept + slope * (x - pivot)) * slope > 0:
        return limit
    root = (pivot - intercept / slope) * (1 - 2 * ROUNDING)
    return limit if not root < min(limit, FARTHEST) else min(limit, max(x, int(root)) + 1)


def leading(row: list[float], place: int) -> tuple[int, float]:
    """A polynomial's degree and leading coefficient at this point, where some may vanish; −1 for 0."""
    for degree in range(int(row[place + at.DEGREE]), -1, -1):
        if row[place + at.CONSTANT + degree] != 0:
            return degree, row[place + at.CONSTANT + degree]
    return -1, 0.0


def tail_status(row: list[float], region: int) -> int:
    """Whether the weights of an infinite region have a finite sum, by the ratio test, then Gauss's."""
    upper, top = leading(row, int(row[region + at.GAP]))
    lower, bottom = leading(row, int(row[region + at.BELOW]))
    if upper < 0 or upper < lower - 1:
        return at.UNSTABLE
    if upper >= lower:
        return at.DONE if (top < 0) != (bottom < 0) else at.UNSTABLE
    return at.HEAVY_TAIL if -top / bottom > 1 + 4 * ROUNDING else at.UNSTABLE


def run_end(row: list[float], region: int, x: float, stop: float) -> float:
    """How far up from `x`, at most to `stop`, the rates keep their signs and π its direction."""
    birth, death, gap = int(row[region + at.BIRTH]), int(row[region + at.DEATH]), int(row[region + at.GAP])
    if row[region + at.LINEAR]:
        stop = next_linear_change(row, birth + at.LINE, x, stop)
        stop = next_linear_change(row, death + at.LINE, x + 1, stop + 1) - 1
        return next_linear_change(row, gap, x + 1, stop + 1) - 1
    spare = int(row[region + at.SPARE])
    stop = next_rate_change(row, birth, spare, x, stop)
    stop = next_rate_change(row, death, spare, x + 1, stop + 1) - 1
    return next_change(row, gap, spare, x + 1, stop + 1) - 1


def rises(row: list[float], region: int, x: float) -> bool:
    """Whether π is greater at `x` than just below it."""
    gap = int(row[region + at.GAP])
    if row[region + at.LINEAR]:
        return row[gap + at.CONSTANT] + row[gap + at.CONSTANT + 1] * x > 0
    sign = 1 if polynomial(row, int(row[region + at.BELOW]), x) > 0 else -1
    return sign * polynomial(row, gap, x) > 0


def find_runs(row: list[float], runs: list[float], result: list[float]) -> int:
    """Fill in the runs' ends, and the result's STATUS, END and REFUSALS. Returns the places used."""
    used, origin, state = 0, 0.0, 0.0
    for region in range(at.HEADER, at.HEADER + int(row[at.REGIONS]) * at.RECORD, at.RECORD):
        high = row[region + at.HIGH]
        while state < high:
            x = state - origin
            if row[region + at.LINEAR]:
                birth = linear_rate(row, region, at.BIRTH, x)
                death = linear_rate(row, region, at.DEATH, x + 1)
            else:
                birth = rate(row, int(row[region + at.BIRTH]), x)
                death = rate(row, int(row[region + at.DEATH]), x + 1)
            result[at.END] = state
            if not 0 <= birth < inf:
                result[at.STATUS] = at.BAD_BIRTH
                return 0
            if birth == 0 or state >= row[at.CAPACITY]:
                result[at.REFUSALS] = birth
                return used
            if not 0 < death < inf:
                result[at.STATUS], result[at.END] = at.BAD_DEATH, state + 1
                return 0
            stop = min(high, row[at.CAPACITY], row[at.STATE] if row[at.STATE] > state else inf)
            stop = origin + run_end(row, region, x, stop - origin)
            rising = rises(row, region, x + 1)
            if stop == inf:
                result[at.STATUS] = tail_status(row, region)
                if result[at.STATUS] != at.DONE:
                    return 0
                result[at.END] = inf
            if used == row[at.MOST_RUNS] * at.RUN:
                result[at.STATUS] = at.TOO_LARGE
                return 0
            runs[used + at.REGION], runs[used + at.ORIGIN], runs[used + at.RISING] = region, origin, rising
            runs[used + at.FROM], runs[used + at.TO] = state, stop
            runs[used + at.FIRST_BIRTH], runs[used + at.FIRST_DEATH] = birth, death
            used += at.RUN
            state = stop
        origin = high
    return used
