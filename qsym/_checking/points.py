"""Exact parameter values at which to compare two formulas: small ones first, then edges and far corners."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from random import Random

import sympy
from sympy import Expr, Rational, Symbol

from qsym._checking.evaluation import Values, thresholds
from qsym._checking.question import Question
from qsym.symbols import n


@dataclass(frozen=True)
class _Row:
    size: int
    """The first count, usually the servers."""
    gap: int
    """How far a count lies above the one that it may not fall below."""
    load: Rational
    rate: Rational


def _rows(*rows: tuple[int, int, str, str]) -> list[_Row]:
    return [_Row(size, gap, Rational(load), Rational(rate)) for size, gap, load, rate in rows]


_PLANNED = _rows(
    *[(1, 1, "1/3", "3"), (2, 1, "1/2", "2"), (2, 2, "3/4", "4"), (3, 0, "2/3", "5"), (1, 0, "1/2", "4")],
    *[
        (1, 2, "2", "3"),
        (3, 2, "3/2", "2"),
        (2, 3, "1", "3"),
        (1, 1, "1", "2"),
        (1, 3, "999999/1000000", "1"),
    ],
    (3, 0, "1", "1"),
    *[(5, 4, "2/5", "1/3"), (4, 7, "9/10", "10"), (14, 9, "4/5", "7/2"), (7, 1, "1/50", "1/100")],
    *[(37, 5, "7/8", "8"), (2, 45, "5/6", "600"), (6, 3, "5", "3/7"), (9, 20, "21/20", "5")],
    *[(1, 12, "999/1000", "1"), (120, 30, "19/20", "1/6")],
)
_RANDOM_ROWS = 14
_OTHER_VALUES = [Rational(each) for each in ("1", "1/2", "3", "1/4", "2", "2/3", "5", "1/10", "3/2", "1/7")]
_SMALL_VALUES = [Rational(1, each) for each in (4, 5, 10, 3, 8, 6, 20, 7, 12, 9, 15)]
_MOST_GAUGES = 4
_LARGEST_THRESHOLD = 300


def points(
    question: Question, marks: Iterable[int] = (), pinned: Mapping[Symbol, Expr] | None = None
) -> Iterator[Values]:
    """Valid and stable values. Counts also visit `marks`; `pinned` gives some parameters in the others."""
    random = Random(0)
    marks = sorted(each for each in {*marks, *thresholds(question.formula(question.measure))} if each > 3)
    near = [mark + step for mark in marks[:6] if mark <= _LARGEST_THRESHOLD for step in (0, 1)]
    rows = [*_PLANNED, *(_Row(size, size, Rational(3, 5), Rational(2)) for size in near)]
    for _ in range(_RANDOM_ROWS):
        load = Rational(random.randint(5, random.choice([96, 96, 250])), 97)
        rows.append(
            _Row(random.randint(1, 11), random.randint(0, 8), load, Rational(random.randint(1, 99), 13))
        )
    gauges, seen = _gauges(question), []
    for place, row in enumerate(rows):
        counts = _counts(question, row, random, pinned or {})
        turn = place % len(gauges) if row.load == 1 else 0
        # Small values are the second try: they suit parameters that are probabilities.
        tries = (
            counts | _rates(question, row, place, pool, counts, gauge, pinned or {})
            for pool in (_OTHER_VALUES, _SMALL_VALUES)
            for gauge in (gauges[turn:] + gauges[:turn])[:_MOST_GAUGES]
        )
        values = next((each for each in tries if _allowed(question, each)), None)
        if values is not None and values not in seen:
            seen.append(values)
            yield from _with_states(question, values, marks)


def _counts(question: Question, row: _Row, random: Random, pinned: Values) -> dict[Symbol, Expr]:
    values = dict(question.fixed)
    counts = sorted((each for each in question.open if each.whole), key=lambda each: each.symbol.name != "c")
    for place, domain in enumerate(counts):
        symbol, least = domain.symbol, domain.least or 0
        bounds = [(low.xreplace(values), high.xreplace(values)) for low, high in question.orderings]
        lows = [low for low, high in bounds if high == symbol and low.is_number]
        highs = [high for low, high in bounds if low == symbol and high.is_number]
        if symbol in pinned:
            value = pinned[symbol].xreplace(values)
        elif lows:
            value = max(lows) + row.gap
        elif place:
            value = row.size + random.choice([row.gap, row.gap, row.gap + 2, -1, -2])
        else:
            value = least if (row.size, row.gap) == (1, 0) else row.size
        values[symbol] = sympy.Integer(max(least, min([value, *highs])))
    return {domain.symbol: values[domain.symbol] for domain in counts}


def _gauges(question: Question) -> list[Expr]:
    """Ratios that measure the load: the formula changes, or the steady state ends, where one of them is 1."""
    special = question.formula(question.measure).atoms(sympy.Eq, sympy.Ne)
    limits = question.stability.atoms(sympy.Lt, sympy.Gt)
    ratios = [each.lts / each.gts for each in sympy.ordered(limits) if each.gts != 0]
    ratios += [question.shorthands["rho"]] if "rho" in question.shorthands else []
    ratios += [each.lhs / each.rhs for each in sympy.ordered(special) if each.rhs != 0]
    rates = {domain.symbol for domain in question.open if not domain.whole}
    return [ratio for ratio in ratios if ratio.free_symbols & rates] or [sympy.S.One]


def _rates(
    question: Question,
    row: _Row,
    place: int,
    pool: list[Rational],
    counts: Values,
    gauge: Expr,
    pinned: Values,
) -> dict[Symbol, Expr]:
    symbols = [domain.symbol for domain in question.open if not domain.whole]
    values = {
        symbol: pool[(place * (2 * order + 1) + order) % len(pool)]
        for order, symbol in enumerate(reversed(symbols))
    }
    usual = {"mu": row.rate, "lam": row.rate * row.load}
    values = {symbol: pinned.get(symbol, usual.get(symbol.name, values[symbol])) for symbol in symbols}
    for lever in (symbol for symbol in symbols if symbol not in pinned):
        others = {symbol: value for symbol, value in {**counts, **values}.items() if symbol != lever}
        scale, power = gauge.xreplace(others).as_coeff_exponent(lever)
        if scale.is_Rational and scale > 0 and power in (1, -1):
            return values | {lever: (row.load / scale) ** power}
    return values


def _allowed(question: Question, values: Values) -> bool:
    everything = {**question.fixed, **values}
    try:
        ordered = all((high - low).xreplace(everything) >= 0 for low, high in question.orderings)
        stable = ordered and question.stability.xreplace(everything) == sympy.true
    except TypeError:
        # A condition divides by zero here.
        return False
    return stable and question.is_valid(values)


def _with_states(question: Question, values: Values, marks: list[int]) -> Iterator[Values]:
    if question.measure != "pi":
        yield values
        return
    counts = [int(value) for symbol, value in {**question.fixed, **values}.items() if symbol.is_integer]
    near = {edge + step for edge in (1, *counts, *marks[:6]) for step in (-1, 0, 1)}
    states = near | {max(near) + 7} | set(range(0 if question.open else 60))
    for state in sorted(each for each in states if each >= 0):
        yield {**values, n: sympy.Integer(state)}
