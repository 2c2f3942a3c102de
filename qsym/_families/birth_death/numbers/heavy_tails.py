"""Chains whose ratio π_n / π_{n−1} tends to 1, so that π_n falls only as a power n^(−s).

The states up to some far one are summed as usual. Beyond it, Σ_{m>n} w(m) π_m = g(n) π_n, where
g(n − 1) = (π_n / π_{n−1}) (w(n) + g(n)). That fixes g's expansion in falling powers of n, term by term.
"""

from math import inf, prod

from qsym._families.birth_death.numbers.rows import Layout
from qsym._families.birth_death.numbers.summation import places as at
from qsym._families.birth_death.numbers.summation.runs import expand_about, leading, next_factor
from qsym._families.birth_death.numbers.summing import MOST_TERMS, sum_row
from qsym._numeric.expressions import ROUNDING

ORDER = 16
MARGIN = 32
"""The far state is this many times as far as any root, so each term is about that much less than the last."""

Series = tuple[int, list[float]]
"""(d, [a₀, a₁, …]) is a₀ yᵈ + a₁ yᵈ⁻¹ + …, where y = x / far."""


def sum_heavy_tail(layout: Layout, row: list[float], start: float, needs: int) -> list[float]:
    """The kernel's result for a chain whose last run begins at `start`. A divergent moment is inf."""
    region = at.HEADER + (int(row[at.REGIONS]) - 1) * at.RECORD
    origin = row[region - at.RECORD + at.HIGH] if region > at.HEADER else 0.0
    gap, below = int(row[region + at.GAP]), int(row[region + at.BELOW])
    rates = [int(row[region + which]) for which in (at.DEATH, at.ABANDONMENT, at.SERVICE)]
    power = -leading(row, gap)[1] / leading(row, below)[1]
    polynomials = [gap, below, *(place for rate in rates for place, _ in _factors(row, rate))]
    reach = MARGIN * max(ORDER, power, *(_root_bound(row, place) for place in polynomials))
    far = float(int(min(max(reach, start - origin + 1), 2 * MOST_TERMS)))
    result = sum_row(
        layout, [*row[: at.CAPACITY], origin + far, *row[at.CAPACITY + 1 :]], needs | at.NEEDS_FULL
    )
    if result[at.STATUS] != at.DONE:
        return result
    excess = _product(_series(row, gap, far), _series(row, below, far), -1)

    def beyond(weight: Series) -> float:
        if not any(weight[1]):
            return 0.0
        if power <= (weight[0] + 1) * (1 + 4 * ROUNDING):
            return inf
        return result[at.FULL] * _tail(excess, weight, far)

    mass, first, second = (beyond((k, [far**k] + [0.0] * (ORDER - 1))) for k in range(3))
    deaths, abandonments, services = (beyond(_rate_series(row, rate, far)) for rate in rates)
    offset, queueing = origin - result[at.MODE], row[at.SERVERS] <= origin
    present = origin * mass + first
    for place, added in {
        at.MASS: mass,
        at.PRESENT: present,
        at.OFFSET: offset * mass + first if second < inf else 0.0,
        at.SQUARE: offset * (offset * mass + 2 * first) + second if second < inf else inf,
        at.WAITING: (origin - row[at.SERVERS]) * mass + first if queueing else 0.0,
        at.BUSY: row[at.SERVERS] * mass if queueing else present,
        at.ADMITTED: deaths,
        at.DELAYED: deaths if queueing else 0.0,
        at.ABANDONED: abandonments,
        at.SERVED: services,
    }.items():
        result[place] += added
    result[at.END], result[at.FULL], result[at.REFUSALS] = inf, 0.0, 0.0
    return result


def _tail(excess: Series, weight: Series, far: float) -> float:
    """g(far), given that the ratio is 1 + `excess`, which starts at 1/y."""
    top, terms = weight
    # What g must still account for, from yᵗᵒᵖ down: g(n − 1) − ratio · g(n) = ratio · w(n).
    rest = [a + b for a, b in zip(terms, [0.0, *_product(excess, weight)[1]], strict=False)]
    total = 0.0
    for place in range(ORDER):
        power, binomial, effect = top + 1 - place, 1.0, []
        for k in range(ORDER - place):
            binomial *= -(power - k) / ((k + 1) * far)
            effect.append(binomial - excess[1][k])
        coefficient = rest[place] / effect[0]
        for k, each in enumerate(effect):
            rest[place + k] -= coefficient * each
        total += coefficient
    return total


def _factors(row: list[float], rate: int) -> list[tuple[int, int]]:
    """The places and powers of a rate's polynomials."""
    found, place = [], rate + 2
    for _ in range(int(row[rate + 1])):
        found.append((place + 1, int(row[place])))
        place = next_factor(row, place)
    return found


def _falling(row: list[float], place: int) -> list[float]:
    """A polynomial's coefficients, from its leading one down."""
    expanded = row + [0.0] * ORDER
    expand_about(expanded, place, 0.0, len(row))
    return expanded[len(row) : len(row) + leading(row, place)[0] + 1][::-1] or [0.0]


def _root_bound(row: list[float], place: int) -> float:
    lead, *others = _falling(row, place)
    return 2 * max((abs(each / lead) ** (1 / k) for k, each in enumerate(others, 1)), default=0.0)


def _series(row: list[float], place: int, far: float) -> Series:
    terms = _falling(row, place)
    top = len(terms) - 1
    return top, [each * far ** (top - k) for k, each in enumerate(terms)] + [0.0] * (ORDER - len(terms))


def _rate_series(row: list[float], rate: int, far: float) -> Series:
    series = 0, [row[rate]] + [0.0] * (ORDER - 1)
    for place, power in _factors(row, rate):
        for _ in range(abs(power)):
            series = _product(series, _series(row, place, far), 1 if power > 0 else -1)
    return series


def _product(left: Series, right: Series, power: int = 1) -> Series:
    """left · right, or with `power` −1, left / right."""
    terms: list[float] = []
    for k in range(ORDER):
        if power > 0:
            terms.append(sum(map(prod, zip(left[1], right[1][k::-1], strict=False))))
        else:
            known = sum(map(prod, zip(terms, right[1][k:0:-1], strict=False)))
            terms.append((left[1][k] - known) / right[1][0])
    return left[0] + power * right[0], terms
