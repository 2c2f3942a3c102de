"""Points at which a derivation is tested: every quantity summed state by state from the raw rates."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import islice

import mpmath
import sympy
from mpmath import mpf
from sympy import Basic, Expr, Symbol

from qsym._algebra import measures
from qsym._algebra.domains import usual_domain
from qsym._algebra.letters import Named, birth_rate, death_rate, pi, state_weight
from qsym._algebra.measures import SYMBOLS, averaged
from qsym._algebra.precise import Point, Scope, TooManyTerms, as_mpf, value_at
from qsym._algebra.sampling import ParameterSpace
from qsym._families.birth_death.derivation.worksheet import ChainSheet
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import Pair, partitions
from qsym._families.birth_death.rates.stability import Converges, stability
from qsym.symbols import n

MOST_STATES = 20_000
Rate = Callable[[int], mpf]


def sample_points(sheet: ChainSheet, fixed: Mapping[Symbol, Expr]) -> Iterator[Point]:
    """Yield a few valid points with the `fixed` values, one with long regions, and one at each ratio 1."""
    free = [each for each in sheet.chain.parameters if each not in fixed]
    if not free:
        yield from filter(None, [point_at(sheet, fixed, MOST_STATES)])
        return

    def first(count: int, candidates: Iterable[dict[Symbol, Expr] | None]) -> Iterator[Point]:
        fitting = (each for each in candidates if each is not None and fits(sheet, each))
        return islice(filter(None, (point_at(sheet, each, MOST_STATES // 10) for each in fitting)), count)

    draw = partial(candidate_values, sheet, fixed, free)
    yield from first(3, draw())
    yield from first(1, (each for each in draw() if _is_roomy(sheet, each)))
    for ratio in sheet.ratios_near_one:
        yield from first(1, (_tuned(sheet.plain(ratio), each, free) for each in draw()))


def points_where(sheet: ChainSheet, condition: Basic) -> Iterator[Point]:
    """A point at which some inequalities between the chain's whole numbers hold, such as K ≤ 2."""
    order = [(each.lts + int(each.rel_op in ("<", ">")), each.gts) for each in sympy.And.make_args(condition)]
    drawn = candidate_values(sheet, {}, list(sheet.chain.parameters), order)
    fitting = (each for each in drawn if condition.xreplace(each) == sympy.true and fits(sheet, each))
    return islice(filter(None, (point_at(sheet, each, MOST_STATES // 10) for each in fitting)), 1)


def _is_roomy(sheet: ChainSheet, values: Mapping[Symbol, Expr]) -> bool:
    """Whether each region of symbolic length holds several states, so that its balance is tested."""
    lengths = (region.high - region.low for region in sheet.regions)
    return all(length.is_number or length.xreplace(values) > 1 for length in lengths)


def candidate_values(
    sheet: ChainSheet, fixed: Mapping[Symbol, Expr], free: list[Symbol], order: Sequence[Pair] = ()
) -> Iterator[dict[Symbol, Expr]]:
    """Values of every parameter, which mostly put the thresholds in the derivation's order."""
    condition = stability(sheet.partition)
    regions = [(region.low + 1, region.high) for region in sheet.regions if region.high != sympy.oo]
    space = ParameterSpace(
        list(map(usual_domain, free)),
        fixed,
        [*sheet.chain.assumed, *sheet.partition.order, *regions, *order],
        sympy.true if condition.has(Converges) else condition.xreplace(fixed),
    )
    return ({**fixed, **drawn} for drawn in space.draws())


def _tuned(ratio: Expr, values: dict[Symbol, Expr], free: list[Symbol]) -> dict[Symbol, Expr] | None:
    """The same values with one of them moved so that a ratio is 1."""
    for symbol in (each for each in free if ratio.has(each)):
        others = {key: value for key, value in values.items() if key != symbol}
        for root in sympy.solve(ratio.xreplace(others) - 1, symbol):
            return {**others, symbol: root}
    return None


def fits(sheet: ChainSheet, values: Mapping[Symbol, Expr]) -> bool:
    """Whether the thresholds lie in the order that the derivation takes, and the chain is stable."""
    lengths = [(region.high - region.low).xreplace(values) for region in sheet.regions]
    if not all(length == sympy.oo or (length.is_Integer and length > 0) for length in lengths):
        return False
    condition = stability(sheet.partition)
    if not condition.has(Converges) and condition.xreplace(values) != sympy.true:
        return False
    # Where two thresholds tie, a sheet's own order may hold although another is found first.
    own = sheet.partition in partitions(sheet.chain) if sheet.partition.order else False
    if own and all(
        (high - low).xreplace(values) >= 0 for low, high in (*sheet.chain.assumed, *sheet.partition.order)
    ):
        return True
    return partitions(sheet.chain, values)[0].regions == sheet.regions


def point_at(sheet: ChainSheet, values: Mapping[Symbol, Expr], most_states: int) -> Point | None:
    """Every quantity at these values; None if the rates are invalid or need over `most_states` states."""
    chain = sheet.chain
    point = {symbol: as_mpf(value) for symbol, value in values.items()}
    ends = [int(end) for region in sheet.regions if (end := region.high.xreplace(values)).is_Integer]

    def rate(formula: Expr) -> Rate:
        return lambda state: value_at(formula, {**point, n: mpmath.mpf(state)})

    birth, death = rate(chain.birth), rate(chain.death)
    weights = _weights(birth, death, value_at(chain.capacity, point), max(ends, default=0), most_states)
    if weights is None:
        return None
    total = mpmath.fsum(weights)
    law = [weight / total for weight in weights]
    means = _measures(chain, point, law, birth, rate(chain.abandonment), death)
    for letter, meaning in sheet.definitions.items():
        if isinstance(letter, Named) and letter not in means and letter not in SYMBOLS.values():
            try:
                point[letter] = value_at(meaning, point)
            except ZeroDivisionError:
                return None
    states = {*range(8), *(end + step for end in ends for step in (-1, 0, 1, 2))}
    return {
        **point,
        **means,
        pi: lambda state: law[int(mpmath.nint(state))] if -0.5 < state < len(law) - 0.5 else mpmath.mpf(0),
        state_weight: lambda state: weights[int(mpmath.nint(state))],
        birth_rate: birth,
        death_rate: death,
        n: sorted(state for state in states if 0 <= state < len(law)),
    }


def _weights(birth: Rate, death: Rate, capacity: mpf, threshold: int, most_states: int) -> list[mpf] | None:
    """Each π_n/π_0, until the rest is negligible beside the states above the last `threshold`.

    A queue that hardly ever forms is made of those states alone, however small their share of the whole.
    """
    weights, peak = [mpmath.mpf(1)], mpmath.mpf(0)
    # A higher precision needs more states of the same chain.
    for state in range(most_states * max(mpmath.mp.dps, 40) // 40):
        negligible = state > threshold + 12 and weights[-1] * state**2 < peak * mpmath.eps**1.2
        if state >= capacity or negligible or (up := birth(state)) == 0:
            return weights
        if not (up > 0 and (down := death(state + 1)) > 0):
            return None
        weights.append(weights[-1] * up / down)
        peak = max(peak, weights[-1]) if state >= threshold else peak
    return None


def _measures(
    chain: Chain, point: Point, law: list[mpf], birth: Rate, abandonment: Rate, death: Rate
) -> dict[Expr, mpf]:
    states, last = range(len(law)), len(law) - 1
    admissions = [*map(birth, states[:-1]), 0]
    abandonments = [0, *map(abandonment, states[1:])]
    variables = {
        measures.PRESENT: states,
        measures.EMPTY: [1] + [0] * last,
        measures.ADMISSIONS: admissions,
        measures.REFUSALS: [0] * last + [birth(last) if last == value_at(chain.capacity, point) else 0],
        measures.SERVICES: [0, *(death(state) - abandonments[state] for state in states[1:])],
        measures.ABANDONMENTS: abandonments,
    }
    if chain.servers is not None:
        servers = value_at(chain.servers, point)
        variables[measures.WAITING] = [max(state - servers, 0) for state in states]
        variables[measures.BUSY] = [min(state, servers) / servers for state in states]
        variables[measures.DELAYS] = [
            rate if state >= servers else 0 for state, rate in enumerate(admissions)
        ]
    found = averaged(law, variables)
    del found[pi(0)]
    # With no arrivals, W is the stay of a customer who would be alone.
    return found if last else found | {SYMBOLS["W"]: 1 / death(1)}


def formula_values(sheet: ChainSheet, values: Mapping[Symbol, Expr]) -> dict[Expr, mpf]:
    """The measures derived so far, from the worksheet's own formulas; none if a sum is too long."""
    point: Scope = dict(values)

    @cache
    def value(quantity: Expr) -> mpf:
        formula = sheet.definitions[quantity].xreplace(sheet.special)
        if any(each.limits[0][2] == sympy.oo for each in formula.atoms(sympy.Sum)):
            raise TooManyTerms("Its terms are those that were too many to list.")
        inner = {each: sympy.Dummy() for each in sheet.definitions if formula.has(each)}
        return value_at(formula.xreplace(inner), point | {inner[each]: value(each) for each in inner})

    try:
        return {symbol: value(symbol) for symbol in SYMBOLS.values() if symbol in sheet.definitions}
    except (ArithmeticError, ValueError, mpmath.libmp.NoConvergence):
        return {}
