"""Points at which a derivation is tested: every quantity summed state by state from the raw rates."""

import random
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

import mpmath
import sympy
from sympy import Expr, Symbol

from qsym._algebra.letters import Named, birth_rate, death_rate, pi
from qsym._algebra.measures import SECOND_MOMENT, SYMBOLS
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._families.birth_death.derivation.worksheet import ChainSheet
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import partitions
from qsym._families.birth_death.rates.stability import Converges, stability
from qsym.symbols import n

MOST_STATES = 20_000
_TRIES = 400


def sample_points(sheet: ChainSheet, fixed: Mapping[Symbol, Expr]) -> Iterator[Point]:
    """A few valid points with the `fixed` values, one with long regions, and one at the critical ratio."""
    free = [each for each in sheet.chain.parameters if each not in fixed]
    if not free:
        yield from filter(None, [point_at(sheet, fixed, MOST_STATES)])
        return

    def first(count: int, candidates: Iterable[dict[Symbol, Expr] | None]) -> Iterator[Point]:
        fitting = (each for each in candidates if each and fits(sheet, each))
        return islice(filter(None, (point_at(sheet, each, MOST_STATES // 10) for each in fitting)), count)

    draw = partial(candidate_values, sheet, fixed, free)
    yield from first(3, draw())
    yield from first(1, (each for each in draw() if _is_roomy(sheet, each)))
    if sheet.critical is not None:
        yield from first(1, (_tuned(sheet, each, free) for each in draw()))


def _is_roomy(sheet: ChainSheet, values: Mapping[Symbol, Expr]) -> bool:
    """Whether each range of states that can hold several does, so that its balance equation is tested."""
    lengths = (region.high - region.low for region in sheet.regions)
    return all(length.is_number or length.xreplace(values) > 1 for length in lengths)


def candidate_values(
    sheet: ChainSheet, fixed: Mapping[Symbol, Expr], free: list[Symbol]
) -> Iterator[dict[Symbol, Expr]]:
    rng = random.Random(0)
    literals = [int(region.high) for region in sheet.regions if region.high.is_Integer]
    reach = max([0, *literals, *(int(value) for symbol, value in fixed.items() if symbol.is_integer)])
    for attempt in range(_TRIES):
        # Later tries take whole rates, for chains that end at a ratio of two of them, and wider ranges.
        denominator, spread = (1 if attempt % 3 == 2 and attempt > 30 else 7), 10 ** (attempt // 100)
        drawn = {
            symbol: sympy.Integer(rng.randint(1, 9) + rng.choice([0, reach]))
            if symbol.is_integer
            else sympy.Rational(rng.randint(1, 20), denominator) * sympy.Integer(spread) ** rng.randint(-1, 1)
            for symbol in free
        }
        yield {**fixed, **drawn}


def _tuned(sheet: ChainSheet, values: dict[Symbol, Expr], free: list[Symbol]) -> dict[Symbol, Expr] | None:
    """The same values with one of them moved so that the critical ratio is 1."""
    ratio = sheet.plain(sheet.critical)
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
    """None if the rates are not valid there, or the chain needs more than `most_states` states."""
    chain = sheet.chain
    point: dict[Any, Any] = {symbol: as_mpf(value) for symbol, value in values.items()}
    ends = [int(end) for region in sheet.regions if (end := region.high.xreplace(values)).is_Integer]

    def rate(formula: Expr) -> Any:
        return lambda state: value_at(formula, {**point, n: mpmath.mpf(state)})

    birth, death = rate(chain.birth), rate(chain.death)
    weights = _weights(birth, death, value_at(chain.capacity, point), max(ends, default=0) + 12, most_states)
    if weights is None:
        return None
    total = mpmath.fsum(weights)
    law = [weight / total for weight in weights]
    measures = _measures(chain, point, law, birth, rate(chain.abandonment), death)
    for letter, meaning in sheet.definitions.items():
        if isinstance(letter, Named) and letter not in measures and letter not in SYMBOLS.values():
            try:
                point[letter] = value_at(meaning, point)
            except ZeroDivisionError:
                return None
    states = {*range(8), *(end + step for end in ends for step in (-1, 0, 1, 2))}
    return {
        **point,
        **measures,
        pi: lambda state: law[int(mpmath.nint(state))] if -0.5 < state < len(law) - 0.5 else mpmath.mpf(0),
        birth_rate: birth,
        death_rate: death,
        n: sorted(state for state in states if 0 <= state < len(law)),
    }


def _weights(birth: Any, death: Any, capacity: Any, at_least: int, most_states: int) -> list[Any] | None:
    weights, peak = [mpmath.mpf(1)], mpmath.mpf(1)
    for state in range(most_states):
        negligible = state > at_least and weights[-1] * state**2 < peak * mpmath.eps**1.2
        if state >= capacity or negligible or (up := birth(state)) == 0:
            return weights
        if not (up > 0 and (down := death(state + 1)) > 0):
            return None
        weights.append(weights[-1] * up / down)
        peak = max(peak, weights[-1])
    return None


def _measures(
    chain: Chain, point: Point, law: list[Any], birth: Any, abandonment: Any, death: Any
) -> dict[Expr, Any]:
    def mean(quantity: Any, first: Any = 0, stop: int = len(law)) -> Any:
        return mpmath.fsum(quantity(state) * law[state] for state in range(stop) if state >= first)

    last = len(law) - 1
    L, admitted = mean(lambda state: state), mean(birth, stop=last)
    refused = birth(last) * law[last] if last == value_at(chain.capacity, point) else 0
    found = {
        "L": L,
        "var_N": mean(lambda state: (state - L) ** 2),
        "lam_eff": admitted,
        "throughput": mean(lambda state: death(state) - abandonment(state), first=1),
    }

    def per_admission(rate: Any, alone: Any = 0) -> Any:
        return rate / admitted if admitted else alone

    found["W"] = per_admission(L, alone=0 if admitted else 1 / death(1))
    found["p_block"] = refused / (admitted + refused) if refused else 0
    found["p_abandon"] = per_admission(mean(abandonment, first=1))
    if chain.servers is not None:
        servers = value_at(chain.servers, point)
        found["Lq"] = mean(lambda state: state - servers, first=servers)
        found["Wq"] = per_admission(found["Lq"])
        found["utilization"] = mean(lambda state: min(state, servers)) / servers
        found["p_wait"] = per_admission(mean(birth, first=servers, stop=last))
    return {SYMBOLS[name]: value for name, value in found.items()} | {
        SECOND_MOMENT: mean(lambda state: state**2)
    }
