"""Split a chain's states into regions, in each of which the rates keep one formula."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import sympy
from sympy import Expr, Symbol

from qsym._algebra.letters import Listed
from qsym._base.errors import QsymError, listing
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.thresholds import switching
from qsym.symbols import n

MOST_ORDERS = 24
Pair = tuple[Expr, Expr]


@dataclass(frozen=True)
class Region:
    """The transitions between two states: births from low ≤ n < high, and deaths from low < n ≤ high.

    A region with symbolic ends may be empty. `high` may be infinite.
    """

    low: Expr
    high: Expr
    birth: Expr
    death: Expr
    abandonment: Expr
    queueing: bool = False
    """Whether it reaches above the number of servers, when that is more than 1."""

    @property
    def ratio(self) -> Expr:
        """π_n / π_{n−1}."""
        return self.birth.xreplace({n: n - 1}) / self.death


@dataclass(frozen=True)
class Partition:
    """The regions of a chain, for one order of its thresholds."""

    regions: tuple[Region, ...]
    turned_away: Expr
    """The rate of the attempts made in the last state."""
    order: tuple[Pair, ...]
    """Pairs (x, y): this partition is the right one when every x ≤ y."""

    @property
    def end(self) -> Expr:
        return self.regions[-1].high if self.regions else sympy.S.Zero

    @property
    def condition(self) -> sympy.Basic:
        return sympy.And(*(low <= high for low, high in self.order))


def partitions(chain: Chain, known: Mapping[Symbol, Expr] | None = None) -> tuple[Partition, ...]:
    """One partition for each order that the thresholds can take; `known` values settle the order.

    No region holds states both with and without a queue, unless its rates are the same for both.
    """
    return _partitions(chain, frozenset((known or {}).items()))


@cache
def _partitions(chain: Chain, known: frozenset[tuple[Symbol, Expr]]) -> tuple[Partition, ...]:
    found = tuple(islice(_Sweep(chain, dict(known)).walk(None, frozenset(), (), ()), MOST_ORDERS + 1))
    if len(found) > MOST_ORDERS:
        names = listing(each.name for each in chain.parameters if each.is_integer)
        raise QsymError(
            f"The thresholds of this chain can lie in more than {MOST_ORDERS} different orders. "
            f"Give numbers for some of {names}."
        )
    # An end such as λ/ν is a whole number only by accident, so the ordinary cases come first.
    return tuple(sorted(found, key=lambda each: each.end != sympy.oo and not each.end.is_integer))


class _Sweep:
    """Walks up the states from cut to cut, branching wherever the order of two symbolic cuts is unknown."""

    def __init__(self, chain: Chain, known: Mapping[Symbol, Expr]) -> None:
        self.chain = chain
        self.known = known
        self.birth = switching(chain.birth, birth=True)
        self.death = switching(chain.death, birth=False)
        self.abandonment = switching(chain.abandonment, birth=False)
        servers = () if chain.servers in (None, 1, sympy.oo) else (chain.servers,)
        self.cuts = tuple(dict.fromkeys((*servers, *self.death.cuts, *self.birth.cuts)))

    def walk(
        self, low: Expr | None, passed: frozenset[Expr], regions: tuple[Region, ...], order: tuple[Pair, ...]
    ) -> Iterator[Partition]:
        """`low` is None until state 0 is reached, because a cut may lie below it."""
        cuts = [cut for cut in self.cuts if cut not in passed]
        birth = self.birth.formula(passed)
        if low is None:
            stops = [("start", sympy.S.Zero)] + [("cut", cut) for cut in cuts]
        else:
            # The birth rate changes at a cut, so the chain ends under this formula only before the cut.
            changes = set(cuts) & set(self.birth.cuts)
            zeros = [zero for zero in self._zeros(birth, low, order) if sympy.ceiling(zero) not in changes]
            stops = [("cut", cut) for cut in cuts] + [("zero", zero) for zero in zeros]
            stops += [("full", self.chain.capacity)]
        for (kind, state), needs in self._first(stops, order):
            reached = regions
            if low is not None and state != low:
                rates = (birth, _collected(self.death.formula(passed)), self.abandonment.formula(passed))
                reached = _extended(regions, Region(low, state, *rates, self.chain.servers in passed))
            if kind == "start":
                yield from self.walk(state, passed, reached, order + needs)
            elif kind == "cut":
                yield from self.walk(None if low is None else state, passed | {state}, reached, order + needs)
            else:
                full = kind == "full" and state != sympy.oo
                yield Partition(reached, birth.xreplace({n: state}) if full else sympy.S.Zero, order + needs)

    def _first(
        self, stops: list[tuple[str, Expr]], order: tuple[Pair, ...]
    ) -> list[tuple[tuple[str, Expr], tuple[Pair, ...]]]:
        """The stops that may be reached first, each with the inequalities under which it is."""
        options = []
        for stop in stops:
            kind, state = stop
            ends = kind in ("zero", "full")
            pairs = [
                (state + int(ends and other_kind == "cut" and other in self.birth.cuts), other)
                for other_kind, other in stops
                if (other_kind, other) != stop
            ]
            needs = tuple(pair for pair in pairs if not self._at_most(*pair, order))
            if not needs:
                return [(stop, ())]
            if not any(self._at_most(high, low, order) for low, high in needs):
                options.append((stop, needs))
        return options

    def _at_most(self, low: Expr, high: Expr, order: tuple[Pair, ...]) -> bool:
        if sympy.oo in (low, high):
            return bool(high == sympy.oo)
        gaps = [(y - x).xreplace(self.known) for x, y in (*self.chain.assumed, *order)]
        return follows((high - low).xreplace(self.known), [gap for gap in gaps if gap.free_symbols])

    def _zeros(self, birth: Expr, low: Expr, order: tuple[Pair, ...]) -> list[Expr]:
        """The states from `low` on at which this formula for the birth rate vanishes."""
        if birth.is_zero:
            return [low]
        zeros = []
        for factor in sympy.Mul.make_args(birth):
            if isinstance(factor, Listed):
                zeros += [sympy.Integer(at) for at, rate in enumerate(factor.args[1]) if rate.is_zero][:1]
            elif factor.has(n):
                zeros += linear_roots(factor)
        # A root at a symbolic state is where a falling rate runs out; a rising one has it below zero.
        return [
            zero
            for zero in dict.fromkeys(zeros)
            if not zero.is_nonpositive or zero == 0
            if zero.xreplace(self.known).is_integer or zero.xreplace(self.known).free_symbols
            if not self._at_most(zero + 1, low, order)
            if zero.is_integer or not (zero + 1 - self.chain.capacity).is_positive
            if self._at_most(low, zero, order) or not _rises_through(birth, zero)
        ]


def _collected(rate: Expr) -> Expr:
    """A sum of rates as one term if it is one: cμ + (n − c)μ is nμ."""
    whole = sympy.expand_mul(rate) if rate.is_Add else rate
    return rate if whole.is_Add else whole


def _extended(regions: tuple[Region, ...], new: Region) -> tuple[Region, ...]:
    """The regions followed by a new one, which is merged with the last if their rates are the same."""
    if regions:
        last = regions[-1]
        if (last.birth, last.death, last.abandonment) == (new.birth, new.death, new.abandonment):
            return (*regions[:-1], replace(new, low=last.low))
    return (*regions, new)


def linear_roots(rate: Expr) -> list[Expr]:
    """The roots in n of the linear factors of a rate's numerator."""
    base, power = rate.as_base_exp()
    top = sympy.numer(sympy.together(base))
    if not power.is_positive or not top.is_polynomial(n) or not top.has(n):
        return []
    factors = (sympy.Poly(factor, n) for factor, _ in sympy.factor_list(top)[1])
    return [sympy.expand(-each.nth(0) / each.nth(1)) for each in factors if each.degree() == 1]


def _rises_through(birth: Expr, zero: Expr) -> bool:
    return bool(sympy.diff(birth, n).xreplace({n: zero}).is_positive)


def follows(gap: Expr, gaps: list[Expr]) -> bool:
    """Whether gap ≥ 0, given that each of `gaps` is."""
    if gap.is_nonnegative:
        return True
    return any(follows(gap - each, gaps[place + 1 :]) for place, each in enumerate(gaps) if gap.free_symbols)
