"""Exact parameter values at which to test a formula, whether a student's answer or a derivation's line."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from random import Random

import sympy
from sympy import Basic, Expr, Rational, Symbol

from qsym._algebra.domains import Domain

Sample = Mapping[Symbol, Expr]


@dataclass(frozen=True)
class _Row:
    """The outline of a point, from which values for any model's parameters are made."""

    size: int
    """The first count, usually the servers."""
    gap: int
    """How far a count lies above the one that it may not fall below."""
    load: Rational
    rate: Rational
    small: int | None = None
    """The value of each further count that may be 0, if it is not to lie near the first."""


_PLANNED = [
    *[(1, 1, "1/3", "3"), (2, 1, "1/2", "2"), (2, 2, "3/4", "4"), (3, 0, "2/3", "5"), (1, 0, "1/2", "4")],
    *[(1, 2, "2", "3"), (3, 2, "3/2", "2"), (2, 3, "1", "3"), (1, 1, "1", "2")],
    *[(1, 3, "999999/1000000", "1"), (3, 0, "1", "1")],
    *[(5, 4, "2/5", "1/3"), (4, 7, "9/10", "10"), (14, 9, "4/5", "7/2"), (7, 1, "1/50", "1/100")],
    *[(37, 5, "7/8", "8"), (2, 45, "5/6", "600"), (6, 3, "5", "3/7"), (9, 20, "21/20", "5")],
    *[(1, 12, "999/1000", "1"), (120, 30, "19/20", "1/6")],
]
_RANDOM_ROWS = 14
_OTHER_VALUES = [Rational(each) for each in ("1", "1/2", "3", "1/4", "2", "2/3", "5", "1/10", "3/2", "1/7")]
_SMALL_VALUES = [Rational(1, each) for each in (4, 5, 10, 3, 8, 6, 20, 7, 12, 9, 15)]
_NEAR = [Rational(each) for each in ("3", "1/3", "1", "1001/1000", "999/1000")]
_MOST_GAUGES = 4
_DRAWS, _MOVES, _MOST_FAILED_DESCENTS = 400, 600, 4
_FACTORS = [Rational(each) for each in ("1/50", "1/7", "1/2", "4/5", "5/4", "2", "7", "50")]


@dataclass(frozen=True)
class ParameterSpace:
    """The values that the `open` parameters may take, beside the `fixed` values of the others.

    Each of the `orderings` (x, y) needs x ≤ y. `ratios` are further measures of the load, at whose value 1
    a formula changes. Every search is seeded, so it visits the same points each time.
    """

    open: Sequence[Domain]
    fixed: Sample
    orderings: Sequence[tuple[Expr, Expr]]
    stability: Basic
    ratios: Sequence[Expr] = ()
    accepts: Callable[[Sample], bool] = lambda values: True

    def __contains__(self, values: Sample) -> bool:
        everything = {**self.fixed, **values}
        try:
            ordered = all((high - low).xreplace(everything) >= 0 for low, high in self.orderings)
            stable = ordered and self.stability.xreplace(everything) == sympy.true
        except TypeError:
            # A condition divides by zero here.
            return False
        return stable and self.accepts(values)

    def tour(self, sizes: Iterable[int], pinned: Sample) -> Iterator[Sample]:
        """Points of the space: small ones first, then edges, far corners and some at random.

        The counts also take each of the `sizes`. `pinned` gives some parameters in terms of the others.
        """
        random = Random(0)
        rows = [_Row(size, gap, Rational(load), Rational(rate)) for size, gap, load, rate in _PLANNED]
        rows += [_Row(size, size, Rational(3, 5), Rational(2)) for size in sizes]
        for _ in range(_RANDOM_ROWS):
            load = Rational(random.randint(5, random.choice([96, 96, 250])), 97)
            rows.append(
                _Row(random.randint(1, 11), random.randint(0, 8), load, Rational(random.randint(1, 99), 13))
            )
        counts = [each for each in self.open if each.whole]
        if len(counts) > 1 and any(not each.least for each in counts):
            # A bound such as the k of P(n > k) must also lie far below the number of servers.
            rows += [_Row(5 + small, 2, Rational(2, 3), Rational(2), small) for small in range(3)]
        return self._visit(rows, pinned, random)

    def around(self, constant: Rational) -> Iterator[Sample]:
        """Points on both sides of a positive constant: in the load, in each parameter, and in the measures.

        A measure passes the constant where the load is near its reciprocal, or that near to 1.
        """
        random, large = Random(0), max(constant, 1 / constant)
        near = [constant * factor for factor in _NEAR]
        loads = [
            *near,
            (1 + constant) / 2,
            3 * large,
            1 / (3 * large),
            1 - 1 / (3 * large),
            1 - 1 / (3 * large**2),
        ]
        rows = [_Row(size, 2, load, Rational(1)) for load in loads for size in (1, 3)]
        rows += [_Row(2, 2, Rational(1, 2), rate) for rate in (*near, 10 * large, 1 / (10 * large))]
        count = int(constant) + 1
        rows += [
            _Row(size, count, load, Rational(1))
            for size in (1, count)
            for load in (1 - 1 / large, Rational(1))
        ]
        yield from self._visit(rows, {}, random)
        for domain in self.open:
            for value in () if domain.whole else near:
                yield from self._visit(
                    [_Row(2, 2, Rational(1, 2), Rational(1))], {domain.symbol: value}, random
                )

    def _visit(self, rows: Sequence[_Row], pinned: Sample, random: Random) -> Iterator[Sample]:
        gauges, seen = self._gauges(), []
        for place, row in enumerate(rows):
            counts = self._counts(row, random, pinned)
            turn = place % len(gauges) if row.load == 1 else 0
            # Small values are the second try: they suit parameters that are probabilities.
            tries = (
                counts | self._rates(row, place, pool, counts, gauge, pinned)
                for pool in (_OTHER_VALUES, _SMALL_VALUES)
                for gauge in (gauges[turn:] + gauges[:turn])[:_MOST_GAUGES]
            )
            values = next((each for each in tries if each in self), None)
            if values is not None and values not in seen:
                seen.append(values)
                yield values

    def draws(self) -> Iterator[Sample]:
        """Generic values at moderate loads, moved into the space where a short search can do that."""
        random, gauge, failures = Random(0), self._gauges()[0], 0
        for place in range(_DRAWS if self.open else 1):
            # Later draws take whole rates, for chains that end at a ratio of two of them, and wider ranges.
            whole, spread = place % 3 == 2 and place > 30, sympy.Integer(10) ** (place // 100)
            rate, *pool = (
                Rational(random.randint(1, 12) if whole else random.randint(5, 90), 1 if whole else 97)
                * spread ** random.randint(-1, 1)
                for _ in range(12)
            )
            load = Rational(random.randint(1, 6)) if whole else Rational(random.randint(8, 70), 89)
            row = _Row(random.randint(2, 6), random.randint(2, 4), load, rate)
            values = self._counts(row, random, {})
            values |= self._rates(row, 0, pool, values, sympy.S.One if whole else gauge, {})
            if failures < _MOST_FAILED_DESCENTS:
                values = self._descended(values, random)
                failures = failures + 1 if any(self._faults(values)) else 0
            yield values

    def _gauges(self) -> list[Expr]:
        """Ratios that measure the load: where one is 1, the steady state ends or the formula changes."""
        limits = sympy.ordered(self.stability.atoms(sympy.Lt, sympy.Gt))
        ratios = [*(each.lts / each.gts for each in limits if each.gts != 0), *self.ratios]
        rates = {domain.symbol for domain in self.open if not domain.whole}
        return [ratio for ratio in ratios if ratio.free_symbols & rates] or [sympy.S.One]

    def _counts(self, row: _Row, random: Random, pinned: Sample) -> dict[Symbol, Expr]:
        values = dict(self.fixed)
        counts = sorted((each for each in self.open if each.whole), key=lambda each: each.symbol.name != "c")
        for place, domain in enumerate(counts):
            symbol, least = domain.symbol, domain.least or 0
            bounds = [(low.xreplace(values), high.xreplace(values)) for low, high in self.orderings]
            lows = [low for low, high in bounds if high == symbol and low.is_number]
            highs = [high for low, high in bounds if low == symbol and high.is_number]
            if symbol in pinned:
                value = pinned[symbol].xreplace(values)
            elif lows:
                value = max(lows) + row.gap
            elif place and row.small is not None and not least:
                value = row.small
            elif place:
                value = row.size + random.choice([row.gap, row.gap, row.gap + 2, -1, -2])
            else:
                value = least if (row.size, row.gap) == (1, 0) else row.size
            values[symbol] = sympy.Integer(max(least, min([value, *highs])))
        return {domain.symbol: values[domain.symbol] for domain in counts}

    def _rates(
        self, row: _Row, place: int, pool: list[Rational], counts: Sample, gauge: Expr, pinned: Sample
    ) -> dict[Symbol, Expr]:
        """Values from the pool, with one of them then set so that the gauge equals the row's load."""
        symbols = [domain.symbol for domain in self.open if not domain.whole]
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

    def _descended(self, values: dict[Symbol, Expr], random: Random) -> dict[Symbol, Expr]:
        """Change one value at a time, and keep each change that brings the point nearer to the space."""
        least = self._faults(values)
        for _ in range(_MOVES if values else 0):
            if not any(least):
                break
            symbol = random.choice(list(values))
            moved = values[symbol] * random.choice(_FACTORS)
            if symbol.is_integer:
                moved = max(1, random.choice([sympy.ceiling(moved), values[symbol] + random.choice([-1, 1])]))
            trial = values | {symbol: sympy.S(moved)}
            if (found := self._faults(trial)) < least:
                values, least = trial, found
        return values

    def _faults(self, values: Sample) -> tuple[Expr, Expr]:
        """By how much a point breaks the orderings, and by how much its loads exceed 0.95."""
        limits = self.stability.atoms(sympy.Lt, sympy.Gt)
        margins = [(each.lts, each.gts * Rational(19, 20)) for each in limits]
        return _excess(self.orderings, {**self.fixed, **values}), _excess(margins, {**self.fixed, **values})


def _excess(pairs: Sequence[tuple[Expr, Expr]], values: Sample) -> Expr:
    gaps = (sympy.S((low - high).xreplace(values)) for low, high in pairs)
    return sympy.Add(*(max(gap, 0) if gap.is_extended_real else sympy.oo for gap in gaps))
