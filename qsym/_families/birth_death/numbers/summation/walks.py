"""Sum the stationary weights of one run of states, from its likeliest state down to its least likely."""

from math import exp, expm1, inf, log, log1p

from qsym._families.birth_death.numbers.summation import places as at
from qsym._families.birth_death.numbers.summation.runs import linear_rate, rate

NEGLIGIBLE = 1e-15
"""Terms that fall ever faster may be left out from this share of the first on."""
VANISHING = 1e-62
"""Any falling terms may be left out from this share on: even 1e15 of them, weighted by k², add nothing."""
UNDERFLOW = 1e-305

# How far a walk goes: until its sums are complete; on to the end of the run, unless the terms underflow
# first; or to the end however small they get, because there is another mode beyond it.
SUMS, ACROSS, THROUGH = range(3)

Walk = tuple[float, float, float, float, float]
"""Σ t, Σ k·t, Σ k²·t, the last term (0 if not reached), and the number of terms visited."""


def mean_excess(x: float) -> float:
    """1/(eˣ − 1) − 1/x, for small x."""
    y = x * x
    return -1 / 2 + x * (1 / 12 - y * (1 / 720 - y * (1 / 30240 - y * (1 / 1209600 - y / 47900160))))


def variance_excess(x: float) -> float:
    """eˣ/(eˣ − 1)² − 1/x², for small x."""
    y = x * x
    return -1 / 12 + y * (1 / 240 - y * (1 / 6048 - y * (1 / 172800 - y / 5322240)))


def decay(small: float, large: float) -> float:
    """log(large / small), with all its digits when the two are close."""
    return -log1p((small - large) / large) if 2 * small > large else log(large / small)


def geometric(small: float, large: float, count: float) -> Walk:
    """Sum in closed form `count` terms with the constant ratio small / large."""
    if count == inf:
        mean = small / (large - small)
        return 1 + mean, (1 + mean) * mean, (1 + mean) * mean * (1 + 2 * mean), 0.0, 0.0
    step = decay(small, large)
    whole = count * step
    if whole < 0.25:
        mass = count if step == 0 else expm1(-whole) / expm1(-step)
        mean = mean_excess(step) - count * mean_excess(whole)
        variance = variance_excess(step) - count * count * variance_excess(whole)
    else:
        kept = -expm1(-whole)
        endless, cut_off = small / (large - small), count * exp(-whole) / kept
        mass = kept * (1 + endless)
        mean = endless - cut_off
        variance = endless * (1 + endless) - cut_off * count / kept
    return mass, mass * mean, mass * (variance + mean * mean), exp((1 - count) * step), 0.0


def linear(
    up: float, up_slope: float, down: float, down_slope: float, count: float, reach: int, most: float
) -> Walk:
    """`count` terms, of which term k + 1 is term k times (up + k·up_slope) / (down + k·down_slope)."""
    last = min(count - 1, most)
    ever_faster = up_slope / up <= down_slope / down
    enough = max(UNDERFLOW, min(1.0, up / down) * (NEGLIGIBLE if ever_faster else VANISHING))
    term, m0, m1, m2, k = 1.0, 1.0, 0.0, 0.0, 0.0
    while k < last and term > enough:
        term *= (up + k * up_slope) / (down + k * down_slope)
        k += 1
        m0 += term
        m1 += k * term
        m2 += k * (k * term)
    while reach == ACROSS and k < last and term > UNDERFLOW:
        term *= (up + k * up_slope) / (down + k * down_slope)
        k += 1
    return m0, m1, m2, term if k == count - 1 else 0.0, k


def mass_only(start: float, change: float, inverted: bool, count: float, reach: int, most: float) -> Walk:
    """`linear` at thrice the speed, for the falling ratio start + k·change, or its inverse, without moments.

    The first term, 1, is left out of the sum.
    """
    last = min(count - 1, most)
    enough = UNDERFLOW if reach == ACROSS else NEGLIGIBLE * (1 / start if inverted else start)
    term, rest, k = 1.0, 0.0, 0.0
    while k + 4 <= last and term > enough:
        a = start + k * change
        b, c, d = a + change, a + 2 * change, a + 3 * change
        if inverted:
            term *= 1 / ((a * b) * (c * d))
            rest += term * ((1 + d) + (c * d) * (1 + b))
        else:
            rest += term * ((a + a * b) + (a * b) * (c + c * d))
            term *= (a * b) * (c * d)
        k += 4
    while k < last and term > enough:
        term *= 1 / (start + k * change) if inverted else start + k * change
        rest += term
        k += 1
    return rest, 0.0, 0.0, term if k == count - 1 else 0.0, k


def rational(
    row: list[float], runs: list[float], run: int, x: float, count: float, reach: int, most: float
) -> Walk:
    """Sum any run, evaluating its rates state by state. Also fills in the sums of the rates, and DEPTH."""
    region, rising = int(runs[run + at.REGION]), runs[run + at.RISING]
    born, dying = int(row[region + at.BIRTH]), int(row[region + at.DEATH])
    abandoning, served = int(row[region + at.ABANDONMENT]), int(row[region + at.SERVICE])
    abandons = row[abandoning] != 0
    term, enough, depth, k = 1.0, UNDERFLOW, 0.0, 0.0
    m0 = m1 = m2 = deaths = abandonments = services = 0.0
    death = rate(row, dying, x)
    while True:
        if depth == 0:
            m0 += term
            m1 += k * term
            m2 += k * (k * term)
            deaths += death * term
            if abandons:
                abandonments += rate(row, abandoning, x) * term
                services += rate(row, served, x) * term
        if k >= min(count - 1, most) or (reach != THROUGH and term <= enough):
            break
        if reach == THROUGH and term < 1e-150:
            term, depth = term * 1e150, depth + 1
        if rising:
            x -= 1
            term *= death / rate(row, born, x)
            death = rate(row, dying, x)
        else:
            death = rate(row, dying, x + 1)
            term *= rate(row, born, x) / death
            x += 1
        k += 1
        if k == 1 and reach == SUMS:
            enough = max(UNDERFLOW, term * VANISHING)
    runs[run + at.DEATHS], runs[run + at.ABANDONMENTS] = deaths, abandonments
    runs[run + at.SERVICES], runs[run + at.DEPTH] = services if abandons else deaths, -depth * log(1e150)
    return m0, m1, m2, term if k == count - 1 else 0.0, k


def slope(row: list[float], region: int, which: int) -> float:
    place = int(row[region + which])
    return row[place] * row[place + at.SLOPE]


def walk(row: list[float], runs: list[float], run: int, reach: int, moments: bool, most: float) -> float:
    """Fill in a run's sums. Returns the number of terms visited, which is `most` if that was too few."""
    region, rising = int(runs[run + at.REGION]), runs[run + at.RISING] != 0
    count = runs[run + at.TO] - runs[run + at.FROM]
    x = (runs[run + at.TO] if rising else runs[run + at.FROM] + 1) - runs[run + at.ORIGIN]
    birth, first_death = runs[run + at.FIRST_BIRTH], runs[run + at.FIRST_DEATH]
    entry = first_death / birth if rising else birth / first_death
    births, deaths = slope(row, region, at.BIRTH), slope(row, region, at.DEATH)
    constant = births == 0 and deaths == 0
    runs[run + at.DEPTH] = runs[run + at.ABANDONMENTS] = runs[run + at.SERVICES] = 0.0
    stepwise = count == 1 or not row[region + at.LINEAR] or (reach == THROUGH and not constant)
    if not stepwise and not rising and (births < 0 or deaths < 0):
        # Counting down to a rate that is far less than one step would lose its digits.
        stepwise = (
            linear_rate(row, region, at.BIRTH, x + count - 2) < -births / 2
            or linear_rate(row, region, at.DEATH, x + count - 1) < -deaths / 2
        )
    if stepwise:
        m0, m1, m2, last, terms = rational(row, runs, run, x, count, reach, most)
    elif not moments and births == 0 and 0 < deaths < 1e30 * birth and entry > 1e-30:
        change = deaths / birth
        start = (linear_rate(row, region, at.DEATH, x) if rising else first_death + deaths) / birth
        rest, m1, m2, last, terms = mass_only(
            start, -change if rising else change, not rising, count, reach, most
        )
        m0 = 1 + rest
        # The deaths from these states balance the births from the states one lower.
        runs[run + at.DEATHS] = (
            birth * rest + last * first_death if rising else birth * (m0 - last) + first_death
        )
    else:
        death = linear_rate(row, region, at.DEATH, x)
        onward = linear_rate(row, region, at.BIRTH, x - 1 if rising else x)
        up, down = (death, onward) if rising else (onward, death + deaths)
        if constant:
            m0, m1, m2, last, terms = geometric(up, down, count)
            if reach == THROUGH:
                last, runs[run + at.DEPTH] = 1.0, (1 - count) * decay(up, down)
        else:
            up_slope, down_slope = (-deaths, -births) if rising else (births, deaths)
            m0, m1, m2, last, terms = linear(up, up_slope, down, down_slope, count, reach, most)
        shift = -m1 if rising else m1
        runs[run + at.DEATHS] = death * m0 + deaths * shift
        if moments:
            for which, total in ((at.ABANDONMENT, at.ABANDONMENTS), (at.SERVICE, at.SERVICES)):
                runs[run + total] = (
                    linear_rate(row, region, which, x) * m0 + slope(row, region, which) * shift
                )
    runs[run + at.M0], runs[run + at.M1], runs[run + at.M2] = m0, m1, m2
    runs[run + at.PEAK], runs[run + at.DROP] = 1.0 if rising else entry, last * entry
    return terms
