"""A birth–death chain as its rates: the user's own, or those of an M/M queue."""

import copy
from collections.abc import Hashable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Self

import sympy
from sympy import Expr, S, Symbol

from qsym._algebra.domains import Domain, usual_domain
from qsym._algebra.letters import birth_rate, death_rate
from qsym._algebra.measures import MEASURES, Measure
from qsym._algebra.parameters import exactly
from qsym._base.errors import QsymError
from qsym._derivation.clashes import unambiguous
from qsym._derivation.steps import say
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.reading import chain_from, is_infinite
from qsym._families.birth_death.rates.regions import Partition, partitions
from qsym._families.birth_death.rates.thresholds import switching
from qsym._families.birth_death.rates.validity import check_rates
from qsym._model.definition import Definition, Ordering
from qsym._parsing.kendall import ROOM_FOR_SERVERS, Notation, spelled
from qsym.symbols import K, N, c, lam, mu, n, theta

_LARGEST_WRITTEN_COUNT = 60
"""A larger count keeps its letter until the last step of a derivation."""
_NEED_SERVERS = ("Lq", "Wq", "utilization", "p_wait")


class ChainDefinition(Definition):
    discipline = "FCFS"

    def __init__(self, birth: Expr, death: Expr, servers: Expr | None, capacity: Expr) -> None:
        self._define(birth, death, servers, capacity)
        self.validate()

    def _define(self, birth: Expr, death: Expr, servers: Expr | None, capacity: Expr) -> None:
        self.chain = chain_from(birth, death, servers, capacity)
        given = sympy.Tuple(birth, death, servers or 0, capacity)
        self.inexact = given.has(sympy.Float) or self.inexact
        written = {symbol.name: symbol for symbol in given.free_symbols}
        self.own_symbols = {
            each: written[each.name] for each in self.chain.parameters if written[each.name] != each
        }

    @property
    def name(self) -> str:
        return "Birth–death chain"

    @property
    def key(self) -> Hashable:
        return self.chain, self.discipline

    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        chain, changed = self.chain, copy.copy(self)
        replacements = {**self.own_symbols, **expressions}
        birth, death, capacity = sympy.Tuple(chain.birth, chain.death, chain.capacity).xreplace(replacements)
        servers = None if chain.servers is None else chain.servers.xreplace(replacements)
        changed._define(birth, death, servers, capacity)
        return changed

    def validate(self) -> None:
        super().validate()
        check_rates(self.chain.substituted(self.exact_values))

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        return {name: each for name, each in MEASURES.items() if self.why_missing(name) is None}

    @property
    def queued(self) -> Expr | None:
        return None if self.chain.servers is None else sympy.Max(n - self.chain.servers, 0)

    def why_missing(self, measure: str) -> str | None:
        if self.chain.servers is None and measure in _NEED_SERVERS:
            return f"{measure} needs the number of servers, which rates do not tell: pass servers=."
        if self.chain.servers == S.Infinity and measure == "utilization":
            return "With infinitely many servers there is no utilization; L is the mean number busy."
        return None

    @cached_property
    def domains(self) -> Mapping[str, Domain]:
        return {symbol.name: usual_domain(symbol) for symbol in self.chain.parameters}

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        servers, capacity = self.chain.servers, self.chain.capacity
        if servers is None or capacity == S.Infinity or servers == capacity:
            return ()
        return ((servers, capacity, ROOM_FOR_SERVERS),)

    # ---- The chain, shaped by the values given.

    @cached_property
    def shaping(self) -> dict[Symbol, Expr]:
        """The values substituted before deriving: small counts, zeros, and those that move a threshold."""
        chain = self.chain
        cuts = [*switching(chain.birth, birth=True).cuts, *switching(chain.death, birth=False).cuts]
        located = sympy.Tuple(*cuts).free_symbols
        if not all(symbol.is_integer for symbol in self.exact_values):
            located |= {symbol for each in partitions(chain, self._counts) for symbol in self._shapers(each)}

        def shapes(symbol: Symbol, value: Expr) -> bool:
            if symbol.is_integer:
                return value <= _LARGEST_WRITTEN_COUNT
            # With no arrivals at all there is nothing to derive, so that is a limit of the general case.
            idle = symbol == lam and self.exact(chain.birth).is_zero
            return symbol in located or (value == 0 and not idle)

        return {symbol: value for symbol, value in self.exact_values.items() if shapes(symbol, value)}

    def unshaped(self, values: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
        """The values that go in only at the last step of a derivation."""
        return {symbol: value for symbol, value in values.items() if symbol not in self.shaping}

    @staticmethod
    def _shapers(partition: Partition) -> set[Symbol]:
        """Parameters that decide where the chain ends, or that sit in a switch that could not be located."""
        rates = sympy.Tuple(*(region.ratio for region in partition.regions))
        switches = rates.atoms(sympy.Min, sympy.Max, sympy.Piecewise)
        return sympy.Tuple(partition.end, *switches).free_symbols

    @property
    def _counts(self) -> dict[Symbol, Expr]:
        return {symbol: value for symbol, value in self.exact_values.items() if symbol.is_integer}

    def orders(self, shaping: Mapping[Symbol, Expr]) -> list[Partition]:
        """The regions of the chain, for each order that its thresholds can still take."""
        # A derivation takes the first, and an order such as T ≤ 1 is too narrow to be worth reading.
        return sorted(
            partitions(self.chain.substituted(shaping), self._counts),
            key=lambda each: any(high.is_Integer and high <= 3 for _, high in each.order),
        )

    def rate_in(self, rate: Expr, state: int | Expr) -> Expr:
        """A rate in one state, with the values as they were given."""
        value = rate.xreplace({**self.exact_values, n: S(state)})
        return sympy.nfloat(value) if self.in_decimals and not value.is_Integer else value

    def description(self) -> list[str]:
        chain, (first, *others) = self.chain.substituted(self.shaping), self.orders(self.shaping)
        # min(1, n)μ is just μ.
        death = first.regions[0].death if len(first.regions) == 1 and not others else chain.death
        rates = [
            sympy.Eq(*pair, evaluate=False) for pair in ((birth_rate(n), chain.birth), (death_rate(n), death))
        ]
        said: list[str] = [say("Birth rate {} and death rate {}.", *map(unambiguous(rates), rates))]
        return said + [say("The last state is {}.", chain.capacity)] * (chain.capacity != S.Infinity)


class QueueDefinition(ChainDefinition):
    """An M/M queue: Poisson arrivals or finite sources, exponential service, and perhaps abandonment."""

    def __init__(self, notation: Notation) -> None:
        counts = dict(zip((c, K, N), notation.counts, strict=True))
        self.values = {symbol.name: count for symbol, count in counts.items() if count.is_Integer}
        self.discipline = notation.discipline
        letters = (symbol if count.is_Integer else count for symbol, count in counts.items())
        self._build(notation.with_counts(letters), (lam, mu, theta))
        self.validate()

    def _build(self, notation: Notation, rates: tuple[Expr, ...]) -> None:
        self.notation, self.unit_rates = notation, rates
        arrival, service, patience = rates
        servers, capacity, population = notation.counts
        notation.check("M")
        abandonment = sympy.Max(n - servers, 0) * patience if notation.abandonment else S.Zero
        ordered = [count for count in notation.counts if count != S.Infinity]
        self.chain = Chain(
            birth=arrival if population == S.Infinity else (population - n) * arrival,
            death=sympy.Min(n, servers) * service + abandonment,
            servers=servers,
            capacity=capacity,
            abandonment=abandonment,
            assumed=tuple(pairwise(ordered)),
        )

    @property
    def name(self) -> str:
        return spelled(self.notation.with_counts(map(self.exact, self.notation.counts)), self.lettering)

    def substituted(self, values: Mapping[str, object]) -> Self:
        sizes = {"c", "K"} - {str(self.notation.population)} | set(map(str, self.notation.counts[:2]))
        endless = {name for name in sizes if is_infinite(values.get(name))}
        changed = self
        if endless:
            infinite = {self.domains[self.parameter(name)].symbol: S.Infinity for name in endless}
            changed = self.rewritten(infinite).with_values(self.values)
        return Definition.substituted(changed, {name: x for name, x in values.items() if name not in endless})

    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        replacements = {**self.own_symbols, **expressions}
        given = sympy.Tuple(*self.unit_rates, *self.notation.counts).xreplace(replacements)
        if given.has(n):
            raise QsymError(
                "A named queue's parameters cannot depend on the state n; use BirthDeath for such rates."
            )
        counts = sympy.Add(*(count for count in given[3:] if count != S.Infinity), 1)
        typed = chain_from(sympy.Add(*given[:3], evaluate=False), S.One, None, counts).parameters
        internal = {each: next(s for s in typed if s.name == each.name) for each in given.free_symbols}
        exact = exactly(given).xreplace(internal)
        changed = copy.copy(self)
        changed.inexact = self.inexact or given.has(sympy.Float)
        changed.own_symbols = {symbol: own for own, symbol in internal.items() if symbol != own}
        changed._build(self.notation.with_counts(exact[3:]), tuple(exact[:3]))
        return changed

    @property
    def orderings(self) -> tuple[Ordering, ...]:
        # M/M/c/N/N has room for everyone, however many repairers there are.
        return () if self.notation.capacity == self.notation.population else super().orderings

    def validate(self) -> None:
        # With valid parameters these rates are always valid, so they need no state-by-state check.
        Definition.validate(self)
        if self.unit_rates != (lam, mu, theta):
            super().validate()
