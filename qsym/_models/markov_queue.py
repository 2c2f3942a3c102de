"""The M/M queues. Each supplies its rates; the engine does the rest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Self

import sympy
from sympy import Expr, S, Symbol

from qsym._algebra.parameters import exactly
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.reading import chain_from, is_infinite
from qsym._models.birth_death import BirthDeath
from qsym._parsing.kendall import Notation, spelled
from qsym._witnesses.simulation.systems import Duration, Station
from qsym.symbols import K, N, c, lam, mu, n, theta


class MarkovQueue(BirthDeath):
    """Poisson arrivals or finite sources, exponential service, and perhaps exponential patience."""

    def __init__(self, notation: Notation) -> None:
        counts = dict(zip((c, K, N), notation.counts, strict=True))
        self._values = {symbol.name: count for symbol, count in counts.items() if count.is_Integer}
        self._discipline = notation.discipline
        letters = (symbol if count.is_Integer else count for symbol, count in counts.items())
        self._build(notation.with_counts(letters), (lam, mu, theta))
        self._validate()

    def _build(self, notation: Notation, rates: tuple[Expr, ...]) -> None:
        self._notation, self._unit_rates = notation, rates
        arrival, service, patience = rates
        servers, capacity, population = notation.counts
        notation.check("M")
        abandonment = sympy.Max(n - servers, 0) * patience if notation.abandonment else S.Zero
        ordered = [count for count in notation.counts if count != S.Infinity]
        self._chain = Chain(
            birth=arrival if population == S.Infinity else (population - n) * arrival,
            death=sympy.Min(n, servers) * service + abandonment,
            servers=servers,
            capacity=capacity,
            abandonment=abandonment,
            assumed=tuple(pairwise(ordered)),
        )

    @property
    def name(self) -> str:
        """The model's Kendall notation, with the counts that have been given."""
        return spelled(self._notation.with_counts(map(self._exact, self._notation.counts)))

    def _substituted(self, values: Mapping[str, object]) -> Self:
        endless = {name for name in ("c", "K") if is_infinite(values.get(name))}
        model = self
        if endless:
            model = self._rewritten(
                {self._domains[self._parameter(name)].symbol: S.Infinity for name in endless}
            )
            model = model._with_values(
                {name: value for name, value in self._values.items() if name in model._domains}
            )
        return super(MarkovQueue, model)._substituted(
            {name: value for name, value in values.items() if name not in endless}
        )

    def _rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        replacements = {**self._own_symbols, **expressions}
        given = sympy.Tuple(*self._unit_rates, *self._notation.counts).xreplace(replacements)
        if given.has(n):
            raise QsymError(
                "A named queue's parameters cannot depend on the state n; use BirthDeath for such rates."
            )
        counts = sympy.Add(*(count for count in given[3:] if count != S.Infinity), 1)
        typed = chain_from(sympy.Add(*given[:3], evaluate=False), S.One, None, counts).parameters
        internal = {each: next(s for s in typed if s.name == each.name) for each in given.free_symbols}
        exact = exactly(given).xreplace(internal)
        model = self._copied()
        model._inexact = self._inexact or given.has(sympy.Float)
        model._own_symbols = {symbol: own for own, symbol in internal.items() if symbol != own}
        model._build(self._notation.with_counts(exact[3:]), tuple(exact[:3]))
        return model

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        # M/M/c/N/N has room for everyone, however many repairers there are.
        return () if self._notation.capacity == self._notation.population else super()._orderings

    def _validate(self) -> None:
        # With valid parameters these rates are always valid, so they need no state-by-state check.
        super(BirthDeath, self)._validate()
        if self._unit_rates != (lam, mu, theta):
            super()._validate()

    def _system(self) -> object:
        arrival, service, patience = (self._exact(rate) for rate in self._unit_rates)
        servers, capacity, population = (float(self._exact(count)) for count in self._notation.counts)
        impatient = self._chain.abandonment != 0 and patience != 0
        return Station(
            interarrival=Duration(float(1 / arrival) if arrival else math.inf),
            service=Duration(float(1 / service)),
            servers=servers,
            capacity=max(capacity, servers),
            population=population,
            discipline=self._notation.discipline,
            patience=Duration(float(1 / patience)) if impatient else None,
        )
