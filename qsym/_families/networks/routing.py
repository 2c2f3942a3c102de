"""A network of queues as plain data. A large one holds floats, and SymPy only where there is a symbol."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import Expr, S

from qsym._model.composite.kernel import ROUNDING

MOST_SYMBOLIC_NODES = 12

Entries = tuple[Expr | float, ...]


def node_label(index: int) -> str:
    """A node as an error message names it: textbooks count from 1, and Python from 0."""
    return f"node {index + 1} (index {index})"


def all_floats(entries: Sequence[Expr | float]) -> bool:
    return set(map(type, entries)) <= {float}


def total(entries: Entries) -> Expr | float:
    return math.fsum(entries) if entries and all_floats(entries) else sympy.cancel(sympy.Add(*entries))


@dataclass(frozen=True)
class Network:
    """Node i sends `shares[i][k]` of its customers to node `targets[i][k]`.

    A closed network has a `population`, no arrivals, and counts its cycles at the node `reference`.
    """

    arrivals: Entries
    mu: Entries
    servers: Entries
    targets: tuple[tuple[int, ...], ...]
    shares: tuple[Entries, ...]
    population: Expr | None = None
    reference: int = 0

    @property
    def size(self) -> int:
        return len(self.mu)

    @property
    def amounts(self) -> list[Expr]:
        return _expressions(self.arrivals, self.mu, *self.shares)

    @property
    def counts(self) -> list[Expr]:
        return _expressions(self.servers, (self.population,))

    def map(self, change: Callable[[Expr], Expr]) -> Network:
        def changed(entries: Entries) -> Entries:
            if all_floats(entries):
                return entries
            return tuple(change(each) if isinstance(each, Expr) else each for each in entries)

        return replace(
            self,
            arrivals=changed(self.arrivals),
            mu=changed(self.mu),
            servers=changed(self.servers),
            shares=tuple(map(changed, self.shares)),
            population=changed((self.population,))[0],
        )

    def links(self) -> Iterator[tuple[int, int, Expr | float]]:
        """(from, to, share) for each route that is not known to be unused."""
        for source, (targets, shares) in enumerate(zip(self.targets, self.shares, strict=True)):
            for target, share in zip(targets, shares, strict=True):
                if share:
                    yield source, target, share

    @cached_property
    def exits(self) -> Entries:
        """The share of each node's customers who leave the network."""
        rests = [1 - total(row) for row in self.shares]
        return tuple(0.0 if isinstance(rest, float) and abs(rest) <= ROUNDING else rest for rest in rests)

    def without_rounding(self) -> Network:
        """Rows of decimals such as 0.333..., 0.666... rescaled to sum to exactly 1."""

        def rescaled(row: Entries, rest: Expr | float) -> Entries:
            rounded = isinstance(rest, Expr) and rest.is_number and rest != 0 and abs(rest) <= ROUNDING
            return tuple(share / (1 - rest) for share in row) if rounded else row

        return replace(self, shares=tuple(map(rescaled, self.shares, self.exits)))

    def is_delay(self, node: int) -> bool:
        """Whether a node has infinitely many servers."""
        return self.servers[node] is S.Infinity or self.servers[node] == math.inf


def _expressions(*rows: Entries) -> list[Expr]:
    return [each for row in rows if not all_floats(row) for each in row if isinstance(each, Expr)]
