"""The average of any function of the state, such as P(n > k) or E[zⁿ], by the chain's own series rules."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import count, product, takewhile

import mpmath
import sympy
from sympy import Basic, Expr, Rational, S, Symbol

from qsym._algebra.averages import Average
from qsym._algebra.held import Factors, Terms
from qsym._algebra.letters import pi
from qsym._algebra.precise import Point, as_mpf, function_in, value_at
from qsym._derivation.line_checks import RoughPoint, TopicPoint
from qsym._derivation.printing.width import width
from qsym._derivation.steps import say
from qsym._derivation.tidying import loosen, merge_powers, narrowest
from qsym._derivation.worksheet import Worksheet
from qsym._families.birth_death.derivation.product_form import Stretch
from qsym._families.birth_death.derivation.reference import points_where
from qsym._families.birth_death.derivation.sums import Span, Total, over_states, total
from qsym._families.birth_death.derivation.worksheet import ChainSheet, rounded
from qsym._families.birth_death.rates.periodic import in_class, period
from qsym._families.birth_death.rates.segments import Case, by_base, cases
from qsym._families.birth_death.rates.series import Factorials, Geometric
from qsym.symbols import n

_MOST_TRIALS = 12


class AverageSheet(Worksheet):
    """One topic, named as the average is, which follows the chain's derivation of π_0 and only reads it."""

    def __init__(self, chain: ChainSheet, average: Average) -> None:
        super().__init__()
        chain.need("p0")
        self.chain, self.average, self.topic = chain, average, average.symbol.name
        # The sums have an index j of their own, which gives way if the average has a j.
        offset = chain.form.offset
        clash = {
            each: sympy.Dummy(integer=True, nonnegative=True)
            for each in average.free_symbols
            if each.name == offset.name
        }
        self._hidden = clash
        self._restored = (
            {offset: Symbol("m", integer=True), **{x: each for each, x in clash.items()}} if clash else {}
        )
        self.orders: list[Basic] = []
        """The condition for each order of the average's bounds among the chain's."""
        self.solvers[self.topic] = self._write
        self.need(self.topic)

    def write(self, reason: str, left: Expr, *sides: Expr, where: Basic = sympy.true, note: str = "") -> None:
        self._last_side = sides[-1] if sides else None
        left, *shown = (rounded(each).xreplace(self._restored) for each in (left, *sides))
        super().write(reason, left, *shown, where=where.xreplace(self._restored), note=note)

    def _cases(self, function: Expr) -> list[Case]:
        chain = self.chain
        bounds = [*(each.low for each in chain.form.pieces), chain.end + 1]
        return cases(function.xreplace(self._hidden), bounds, (*chain.chain.assumed, *chain.partition.order))

    def _write(self) -> None:
        average, chain = self.average, self.chain
        if not chain.regions:
            self.conclude(
                "The chain stays in state 0.", average.symbol, average.function.xreplace({n: S.Zero})
            )
            return
        reason = _opening(average)
        found = self._cases(average.function)
        if opposite := average.weight == 1 and any(map(self._stays_infinite, found)):
            others = self._cases(sympy.Piecewise((0, average.condition), (1, True)))
            if opposite := not any(map(self._stays_infinite, others)):
                found, reason = others, "Take the other states away from 1, since they are fewer."
        self.orders = [case.when for case in found]
        results = [each for case in found for each in self._write_case(reason, case, opposite=opposite)]
        formula = sympy.Piecewise(*results[:-1], (results[-1][0], True))
        self.define(average.symbol, formula.xreplace(self._restored))

    def _stays_infinite(self, case: Case) -> bool:
        sums = Terms(*total(self.chain, self._spans(case)).closed).atoms(sympy.Sum)
        return any(each.limits[0][2] == S.Infinity for each in sums)

    def _spans(self, case: Case) -> list[Span]:
        return [
            Span(self.chain.form.pieces[each.region], each.first, each.last, each.weight)
            for each in case.segments
        ]

    def _write_case(self, reason: str, case: Case, *, opposite: bool) -> Iterator[tuple[Expr, Basic]]:
        """Write the lines of one order of the bounds, and give each result with the condition for it."""
        chain, symbol, plain = self.chain, self.average.symbol, self._spans(case)

        def whole(inside: Expr) -> Expr:
            return Terms(1, Factors(-1, inside)) if opposite else inside

        def in_p0(pieces: list[Expr]) -> Expr:
            inside = Terms(*pieces)
            return whole(Factors(pi(0), *(inside.args if isinstance(inside, Factors) else [inside])))

        if not plain:
            self.write("There is no such state.", symbol, whole(S.Zero), where=case.when)
            yield whole(S.Zero), case.when
            return
        parts = [each for span in plain for part in _by_residue(span) for each in _tilted(part)]
        result = total(chain, parts)
        self.write(reason, symbol, whole(_as_defined(plain)), in_p0(result.written), where=case.when)
        ratios = {
            each.stretch.series.x: each.last
            for each in parts
            if isinstance(each.stretch.series, Geometric) and each.stretch not in chain.form.pieces
        }
        converges = sympy.And(*(ratio < 1 for ratio, last in ratios.items() if last == S.Infinity))
        singular = [
            sympy.Ne(ratio, 1) for ratio, last in ratios.items() if last != S.Infinity and result.rules
        ]
        usual = sympy.And(case.when, *singular, chain.off_critical if result.has_cases else sympy.true)
        closing = self._write_identities(result, usual & converges) or reason
        yield self._finish(closing, in_p0(result.closed), usual & converges), usual
        if result.has_cases and not singular:
            equal = sympy.Eq(chain.critical, 1)
            at_one = in_p0(result.at_one).xreplace({chain.critical: S.One})
            yield (
                self._finish(say("At {} the powers are all 1 instead.", equal), at_one, case.when & equal),
                case.when,
            )
        elif singular:
            # Where a ratio is 1 the closed form is 0/0, but the sum as it was written still holds.
            yield in_p0(result.written), case.when

    def _write_identities(self, result: Total, where: Basic) -> str:
        """Write the standard series that were used, and return the reason for closing the sums."""
        series = " and ".join(dict.fromkeys(each.name for each in result.rules))
        reason = f"{'Differentiate' if result.identities else 'Sum'} the {series} series." if series else ""
        for standard, (value, _) in result.identities.items():
            self.write(reason, standard, value, where=where)
        return reason

    def _finish(self, reason: str, closed: Expr, where: Basic) -> Expr:
        """Write a closed form, and then the same with π_0 put in if that is no longer."""
        chain, sides = self.chain, [closed]
        for p0, when in chain.branches(chain.definitions[pi(0)]):
            decided = when == sympy.true or when in sympy.And.make_args(where)
            if decided and not p0.has(sympy.Sum) and (chain.closed or len(chain.regions) == 1):
                filled = merge_powers(loosen(closed.xreplace({pi(0): p0})))
                joined = filled.replace(sympy.exp, lambda power: sympy.exp(sympy.factor(power)))
                short = narrowest(joined, filled, chain.polished(filled))
                sides += [short] if width(short) <= width(closed) + 8 else []
        new = (each for each in sides if each != self._last_side)
        self.write(reason, self.average.symbol, *new, where=where)
        return sides[-1]


def _opening(average: Average) -> str:
    if average.weight == 1:
        return say("Add up the probabilities of the states with {}.", average.condition)
    if average.condition == sympy.true:
        return "Average over the states."
    return say("Average over the states, counting only those with {}.", average.condition)


def _as_defined(spans: list[Span]) -> Expr:
    """The sum in π_n, with a single state as its own term."""

    def term(each: sympy.Sum) -> Expr:
        ((_, first, last),) = each.limits
        return each.function.xreplace({n: first}) if first == last else each

    whole = over_states(spans)
    return Terms(*map(term, whole.args if isinstance(whole, Terms) else [whole]))


def _by_residue(span: Span) -> Iterator[Span]:
    """A geometric tail with a weight that repeats, as in P(n even), is one series for each residue class."""
    length, series = period(span.weight) if span.weight.has(sympy.Mod) else 1, span.stretch.series
    if length == 1 or not (
        isinstance(series, Geometric) and span.first.is_Integer and span.last == S.Infinity
    ):
        yield span
        return
    cycles = replace(series, region=replace(series.region, low=S.Zero), x=series.x**length)
    for first in (span.first + step for step in range(length)):
        if (weight := in_class(span.weight, first).xreplace({n: first + length * n})) != 0:
            yield Span(Stretch(cycles, loosen(span.stretch.weight(first))), S.Zero, S.Infinity, weight, False)


def _tilted(span: Span) -> Iterator[Span]:
    """A factor bⁿ in the weight joins the series, whose ratio it multiplies."""
    stretch, series = span.stretch, span.stretch.series
    for base, weight in by_base(span.weight).items():
        if base != 1 and isinstance(series, Factorials):
            tilted = Stretch(replace(series, x=series.x * base), stretch.anchor * base**stretch.low)
            yield replace(span, stretch=tilted, weight=weight)
        else:
            yield replace(span, weight=weight * base**n)


average_sheet = lru_cache(maxsize=128)(AverageSheet)


def average_points(sheet: AverageSheet, points: Iterable[Point]) -> Iterator[Point]:
    """The chain's points, and each again with values for the average and for its letters."""
    average, function = sheet.average, sheet.average.function
    own_letters = average.free_symbols - {*sheet.chain.chain.parameters}
    rare = (each for each in sheet.orders if each.free_symbols and not each.free_symbols & own_letters)
    for point in itertools.chain(points, *(points_where(sheet.chain, each) for each in rare)):
        yield point
        if isinstance(point, RoughPoint):
            continue
        law, states = function_in(point, pi), point[n]
        shares = list(takewhile(bool, map(law, count())))
        letters = sorted(average.free_symbols - point.keys() - {n}, key=str)
        assert isinstance(states, list)
        choices = [
            [*states, len(shares) + 1][:: 1 + (len(letters) > 1)]
            if each.is_integer
            else [Rational(2, 7), Rational(9, 10)]
            for each in letters
        ]
        trials = list(product(*choices))
        for values in [*trials[: -1 : len(trials) // _MOST_TRIALS + 1], trials[-1]]:
            own = {**point, **dict(zip(letters, map(as_mpf, values), strict=True))}
            inputs = {each: own[each] for each in average.free_symbols}
            terms = (share * value_at(function, {**inputs, n: state}) for state, share in enumerate(shares))
            yield TopicPoint([sheet.topic], {**own, average.symbol: mpmath.fsum(terms)})
