"""Reference values for testing the derivations of time distributions, computed directly from the rates.

Transforms and moments come from linear systems. Functions of time come from uniformization (Jensen, 1953),
and a tick is one jump of the uniformized chain.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import islice
from typing import cast

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr, S, Symbol

from qsym._algebra.letters import birth_rate, death_rate, pi
from qsym._algebra.precise import Point, Scope, as_mpf, function_in, value_at
from qsym._families.birth_death.derivation import reference as steady
from qsym._families.birth_death.rates.regions import partitions
from qsym._families.birth_death.times.derivation import notation
from qsym._families.birth_death.times.derivation.notation import Among, Busy, Response, Turn, Wait
from qsym._families.birth_death.times.derivation.transient import BESSEL_RATE, mean_present, state_probability
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym.symbols import n

_TICKS = 56
"""Enough for 40 digits up to 3 ticks on average."""
_BITS = 400
_FEW_STATES = 170
_MARGIN = 40

Row = list[mpf]
"""One number for each state."""


class Leaving:
    """The time to absorption of a birth–death chain, which exits at rates `out` or below its first state."""

    def __init__(self, up: Sequence[mpf], down: Sequence[mpf], out: Sequence[mpf]) -> None:
        self._up, self._down = [*up[:-1], 0], list(down)
        self._out = [out[0] + down[0], *out[1:]]
        self._total = [sum(rates) for rates in zip(self._up, down, out, strict=True)]
        self.rate = max(self._total)
        self.transforms, self.moments, self.ticks = map(cache, (self._transforms, self._moments, self._ticks))

    def solved(self, at: mpf, right: Sequence[mpf]) -> list[mpf]:
        """Solve (sI − G)x = `right` at s = `at`. No pivot needs a subtraction, so no digits cancel."""
        ratios, values, escape = [0], [0], 0
        for up, down, out, known in zip(self._up, self._down, self._out, right, strict=True):
            leak = at + out + down * escape
            pivot = up + leak
            escape = leak / pivot
            ratios.append(up / pivot)
            values.append((known + down * values[-1]) / pivot)
        for place in range(len(right) - 1, 0, -1):
            values[place] += ratios[place] * values[place + 1]
        return values[1:]

    def _transforms(self, at: mpf) -> list[mpf]:
        return self.solved(at, self._out)

    def _moments(self, order: int) -> list[mpf]:
        if order == 0:
            return [mpf(1)] * len(self._up)
        return self.solved(0, [order * each for each in self.moments(order - 1)])

    @cached_property
    def _powers(self) -> list[list[int]]:
        """The survival probability from each state after each tick, in fixed point for speed."""
        chances = [
            [_fixed(rate / self.rate) for rate in (down, self.rate - total, up)]
            for up, down, total in zip(self._up, self._down, self._total, strict=True)
        ]
        rows = [[_fixed(1)] * len(chances)]
        for _ in range(_TICKS):
            now = [0, *rows[-1], 0]
            moved = (
                down * now[at] + stay * now[at + 1] + up * now[at + 2]
                for at, (down, stay, up) in enumerate(chances)
            )
            rows.append([each >> _BITS for each in moved])
        return rows

    def _ticks(self, state: int) -> list[mpf]:
        return [mpmath.ldexp(row[state], -_BITS) for row in self._powers]

    def tail(self, state: mpf, time: mpf) -> mpf:
        return _at_time(self.ticks(int(state)), self.rate * time)

    def mixed_ticks(self, shares: Sequence[mpf]) -> list[mpf]:
        weights = list(map(_fixed, shares))
        return [mpmath.ldexp(sum(map(operator.mul, weights, row)), -2 * _BITS) for row in self._powers]


Passages = Callable[[int], Leaving]


def _fixed(value: mpf) -> int:
    return int(mpmath.ldexp(value, _BITS))


def _at_time(ticks: Sequence[mpf], mean: mpf) -> mpf:
    total = mpf(0)
    for count in range(len(ticks), 0, -1):
        total = ticks[count - 1] + total * mean / count
    return total * mpmath.exp(-mean)


def light_points(sheet: TimeSheet) -> Iterator[Point]:
    """Lightly loaded steady states, and one at which the wait and the service decay at the same rate."""
    chain = sheet.chain
    free = list(chain.chain.parameters)

    def points(candidates: Iterable[Mapping[Symbol, Expr]], most: int) -> Iterator[Point]:
        fitting = (each for each in candidates if each and steady.fits(chain, each))
        return filter(None, (steady.point_at(chain, each, most) for each in fitting))

    light = list(islice(points(steady.candidate_values(chain, {}, free), _FEW_STATES), 2)) if free else []
    yield from light or islice(steady.sample_points(chain, {}), 1)
    if sheet.definitions.get(Response.tail(notation.t), S.One).is_Piecewise:
        few = {sheet.servers: S(2)} if sheet.servers.is_Symbol else {}
        tuned = (
            {**each, symbol: root}
            for each in steady.candidate_values(chain, few, [one for one in free if one not in few])
            for symbol in free
            for root in sympy.solve(
                (sheet.gap - sheet.service_rate).xreplace({one: each[one] for one in free if one != symbol}),
                symbol,
            )
        )
        yield from islice(points(tuned, steady.MOST_STATES), 1)


def with_times(sheet: TimeSheet, point: Point, *, stays: bool) -> Scope:
    """A steady-state point with the busy periods and, if `stays`, the waits and response times."""
    law, birth_in, death_in = (function_in(point, each) for each in (pi, birth_rate, death_rate))
    last = 0
    while law(last + 1):
        last += 1
    end = value_at(sheet.end, point)
    top = int(min(end, last + _MARGIN))
    births = [birth_in(state) for state in range(top)] + [0]
    deaths = [0] + [death_in(state) for state in range(1, top + 1)]

    @cache
    def passage(level: mpf) -> Leaving:
        return Leaving(births[int(level) :], deaths[int(level) :], [0] * (top + 1 - int(level)))

    fastest = max(map(sum, zip(births, deaths, strict=True)))
    found: Scope = {
        **point,
        notation.t: [1 / (2 * fastest), 5 / (2 * fastest)],
        notation.s: [deaths[1] / 3, 2 * deaths[1]],
        notation.j: [0, 1, 2, 3],
        notation.k: [0, 1, 3],
        notation.r: [1, 2, 3],
        Busy.transform: lambda level, at: passage(level).transforms(at)[0],
        Busy.moment: lambda level, order: passage(level).moments(int(order))[0],
        Busy.density: lambda level, at: -mpmath.diff(lambda u: passage(level).tail(0, u), at),
    }
    if not stays:
        return found
    admitted = mpmath.fsum(birth * law(state) for state, birth in enumerate(births))
    shares = [birth * law(state) / admitted for state, birth in enumerate(births[:-1])]
    found[notation.seen] = lambda state: shares[int(state)] if state < top else mpf(0)
    return found | _Stay(sheet, point, births, deaths, shares, passage).laws()


class _Stay:
    """The waiting and response times of a tagged admitted customer under the queue's discipline."""

    def __init__(
        self, sheet: TimeSheet, point: Point, births: Row, deaths: Row, shares: Row, passage: Passages
    ) -> None:
        self._sheet, self._service, self._passage = sheet, deaths[1], passage
        self._sharing = sheet.discipline == "PS" and bool(sheet.chain.queueing)
        self._base = 0 if self._sharing else int(min(value_at(sheet.servers, point), len(shares)))
        self._shares = shares[self._base :]
        self._patience = value_at(sheet.chain.impatience, point)
        self._births, self._deaths = births[self._base + 1 :], deaths

    @cached_property
    def _turn(self) -> Leaving:
        """Under FCFS, the pure-death chain of the customers ahead of the tagged one."""
        nothing = [0] * len(self._shares)
        return Leaving(nothing, self._deaths[self._base : -1], nothing)

    @cached_property
    def _chain(self) -> Leaving:
        if self._sheet.discipline == "FCFS":
            count = len(self._shares)
            return Leaving([0] * count, self._deaths[self._base : -1], [self._patience] * count)
        exits = [death / place for place, death in enumerate(self._deaths[self._base + 1 :], 1)]
        return Leaving(self._births, [others * each for others, each in enumerate(exits)], exits)

    def _averaged(self, values: Callable[[Leaving], Sequence[mpf]]) -> mpf:
        if not self._shares:
            return mpf(0)
        if self._sheet.discipline != "LCFS":
            return mpmath.fdot(self._shares, values(self._chain))
        if not self._sheet.chain.finite:
            # In M/M/c the rates above the customer's state are the same, whichever state it is.
            return mpmath.fsum(self._shares) * values(self._passage(self._base + 1))[0]
        levels = range(self._base + 1, self._base + 1 + len(self._shares))
        return mpmath.fdot(self._shares, [values(self._passage(level))[0] for level in levels])

    @cached_property
    def _ticks(self) -> tuple[mpf, list[mpf]]:
        return self._chain.rate, self._chain.mixed_ticks(self._shares)

    def _tail(self, time: mpf) -> mpf:
        if self._sheet.discipline == "LCFS" or not self._shares:
            return self._averaged(lambda chain: [chain.tail(0, time)])
        return _at_time(self._ticks[1], self._ticks[0] * time)

    def _transform(self, at: mpf) -> mpf:
        return 1 - mpmath.fsum(self._shares) + self._averaged(lambda chain: chain.transforms(at))

    def _moment(self, order: mpf) -> mpf:
        return self._averaged(lambda chain: chain.moments(int(order)))

    def _response_transform(self, at: mpf) -> mpf:
        service = self._service / (self._service + at)
        if not self._patience:
            return self._transform(at) * service
        exits = [self._patience] * len(self._shares)
        exits[0] += self._deaths[self._base] * service
        waited = self._averaged(lambda chain: chain.solved(at, exits))
        return (1 - mpmath.fsum(self._shares)) * service + waited

    def _response_moment(self, order: mpf) -> mpf:
        return (-1) ** int(order) * mpmath.diff(self._response_transform, 0, int(order))

    def _response_tail(self, time: mpf) -> mpf:
        late = mpmath.quad(
            lambda u: mpmath.exp(-self._service * u) * self._tail(time - u),
            [0, time],
            method="gauss-legendre",
        )
        return mpmath.exp(-self._service * time) + self._service * late

    def laws(self) -> Scope:
        def place(state: mpf) -> int:
            return min(int(state) - self._base, len(self._shares) - 1)

        def among(others: mpf) -> int:
            return place(max(others, 0) + self._base)

        ahead = [*{*range(min(4, len(self._shares))), len(self._shares) - 1}]
        return {
            Turn.tail: lambda state, at: self._turn.tail(place(state), at),
            Turn.transform: lambda state, at: self._turn.transforms(at)[place(state)],
            Among.tail: lambda others, at: self._chain.tail(among(others), at),
            Among.moment: lambda others, order: self._chain.moments(int(order))[among(others)],
            Wait.tail: self._tail,
            Wait.density: lambda at: -mpmath.diff(self._tail, at),
            Wait.transform: self._transform,
            Wait.moment: self._moment,
            Response.tail: self._tail if self._sharing else cache(self._response_tail),
            Response.transform: self._response_transform,
            Response.moment: self._moment if self._sharing else cache(self._response_moment),
            **({notation.j: ahead} if self._sheet.chain.finite else {}),
        }


def stay_points(sheet: TimeSheet, *, stays: bool) -> Iterator[Point]:
    for light in light_points(sheet):
        point = with_times(sheet, light, stays=stays)
        for stay in (Wait, Response):
            if stay.variance in sheet.definitions:
                moment = function_in(point, stay.moment)
                point[stay.variance] = moment(2) - moment(1) ** 2
        if Wait.percentile in sheet.definitions:
            time = cast(list[mpf], point[notation.t])[1]
            point |= {Wait.percentile: time, notation.q: function_in(point, Wait.tail)(time)}
        yield point


def transient_points(sheet: TimeSheet) -> Iterator[Point]:
    """Transient distributions from a few initial states, by uniformization. The chain may be unstable."""
    chain = sheet.chain
    ends = [region.high for region in chain.regions if region.high != S.Infinity]
    fitting = (
        values
        for values in steady.candidate_values(chain, {}, list(chain.chain.parameters))
        if all((region.high - region.low).xreplace(values) > 0 for region in chain.regions)
        and all(end.xreplace(values).is_Integer for end in ends)
        and partitions(chain.chain, values)[0].regions == chain.regions
    )
    for values in islice(fitting, 3):
        edges = {0, *(int(end.xreplace(values)) for end in ends)}
        low = int(min(2, sheet.end.xreplace(values)))
        for start in {max(edge - 1, 0) if edge else low for edge in edges}:
            yield _followed(sheet, {symbol: as_mpf(value) for symbol, value in values.items()}, start)


def _followed(sheet: TimeSheet, point: Scope, start: int) -> Point:
    chain, end = sheet.chain.chain, value_at(sheet.end, point)
    birth, death = (
        cache(lambda state, rate=rate: value_at(rate, {**point, n: mpf(state)}))
        for rate in (chain.birth, chain.death)
    )
    states = range(max(start - _TICKS, 0), int(min(start + _TICKS, end)) + 1)
    up = {state: birth(state) if state < end else 0 for state in states}
    down = {state: death(state) if state else 0 for state in states}
    rate = max(up[state] + down[state] for state in states)
    rows = [{start: mpf(1)}]
    for _ in range(_TICKS):
        row: dict[int, mpf] = {}
        for state, chance in rows[-1].items():
            for step, speed in ((1, up[state]), (-1, down[state]), (0, rate - up[state] - down[state])):
                if speed:
                    row[state + step] = row.get(state + step, 0) + chance * speed / rate
        rows.append(row)
    means = [mpmath.fdot(row.keys(), row.values()) for row in rows]
    bessel = BESSEL_RATE in sheet.definitions
    letters = dict.fromkeys(sheet.chain.form.letters if bessel else (), birth(0) / death(1))
    return {
        **point,
        **letters,
        BESSEL_RATE: 2 * mpmath.sqrt(birth(0) * death(1)),
        birth_rate: birth,
        death_rate: death,
        notation.i: start,
        n: [state for state in states if abs(state - start) <= 3],
        notation.t: [5 / (2 * rate)],
        state_probability: lambda state, at: _at_time([row.get(int(state), 0) for row in rows], rate * at),
        mean_present: lambda at: _at_time(means, rate * at),
    }
