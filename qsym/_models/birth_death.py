"""A chain given by its rates."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Self

import sympy
from sympy import Expr, Symbol

from qsym._families.birth_death.rates.reading import as_count, as_rate, chain_from
from qsym._families.birth_death.rates.validity import check_rates
from qsym._models.times import Times


class BirthDeath(Times):
    """A birth–death chain on the states 0, 1, 2, ..., from its rates alone.

    Parameters
    ----------
    birth, death : SymPy expression, number or list
        The rates up and down from state ``n``. They may hold `Min`, `Max`, `Piecewise` and any symbols, each
        of which becomes a parameter. A list of births starts at state 0, and a list of deaths at state 1.
        The chain ends at the first state whose birth rate is zero.
    servers : int, SymPy expression or infinity, optional
        How many customers are served at once. `Lq`, `Wq`, `utilization` and `p_wait` need it.
    capacity : int or SymPy expression, optional
        The last state. Births attempted there are turned away, and counted by `p_block`.

    Notes
    -----
    Parameters are never negative, and one that marks a state, as in ``Min(n, m)``, is a whole number.
    Every death counts as a completed service.

    Examples
    --------
    >>> import qsym
    >>> from qsym.symbols import lam, mu, n
    >>> qsym.BirthDeath(birth=lam / (n + 1), death=mu, servers=1).L
    lam/mu
    >>> qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 3]).p0
    1/8
    """

    def __init__(
        self, birth: object, death: object, *, servers: object = None, capacity: object = None
    ) -> None:
        self._values = {}
        self._define(
            as_rate("birth", birth),
            as_rate("death", death),
            None if servers is None else as_count("servers", servers),
            as_count("capacity", math.inf if capacity is None else capacity),
        )
        self._validate()

    def _define(self, birth: Expr, death: Expr, servers: Expr | None, capacity: Expr) -> None:
        self._chain = chain_from(birth, death, servers, capacity)
        given = sympy.Tuple(birth, death, servers or 0, capacity)
        self._inexact = given.has(sympy.Float) or self._inexact
        written = {symbol.name: symbol for symbol in given.free_symbols}
        self._own_symbols = {
            each: written[each.name] for each in self._chain.parameters if written[each.name] != each
        }

    @property
    def name(self) -> str:
        """The model's name."""
        return "Birth–death chain"

    def _key(self) -> Hashable:
        return self._chain, self._discipline

    def _rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        chain, model = self._chain, self._copied()
        replacements = {**self._own_symbols, **expressions}
        birth, death, capacity = sympy.Tuple(chain.birth, chain.death, chain.capacity).xreplace(replacements)
        model._define(
            birth, death, None if chain.servers is None else chain.servers.xreplace(replacements), capacity
        )
        return model

    def _validate(self) -> None:
        super()._validate()
        check_rates(self._chain.substituted(self._exact_values))
