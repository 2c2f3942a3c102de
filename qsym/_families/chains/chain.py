"""A chain as data, and the names of its states."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.letters import Named, named, pi
from qsym._base.errors import listing
from qsym._base.tables import latex_text
from qsym._parsing.moves import Moves

State: TypeAlias = tuple[int, ...]
"""The values of a chain's variables."""

PLACE = Symbol("_place", integer=True, nonnegative=True)
"""The one variable of a chain of labelled states: the place of a state in their list."""
STATE = named("state", r"\text{state}")
"""What a quantity calls that variable, as in P(state = up)."""


@dataclass(frozen=True)
class Listing:
    """Labelled states, and the transitions between their places. A rate that was a float stays one."""

    labels: tuple[Hashable, ...]
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    rates: tuple[Expr | float, ...]
    moves: tuple[str, ...]
    """The name of each transition, often empty."""
    start: tuple[Expr, ...] = ()
    """If there is one, the states are those that can be reached from this place. Otherwise all are."""

    variables = (PLACE,)

    @cached_property
    def expressions(self) -> list[Basic]:
        return list({each: None for each in self.rates if isinstance(each, Expr)})

    @cached_property
    def names(self) -> list[str]:
        return list(filter(None, dict.fromkeys(self.moves)))

    @cached_property
    def places(self) -> dict[Hashable, int]:
        return {label: place for place, label in enumerate(self.labels)}

    def map(self, change: Callable[[Basic], Basic]) -> Self:
        changed = {each: new for each in self.expressions if (new := change(each)) != each}
        return replace(self, rates=tuple(changed.get(each, each) for each in self.rates)) if changed else self


Chain: TypeAlias = Moves | Listing


class Flow(sympy.Symbol):
    """As a function of the state, the rate at which the moves of this name happen there."""

    __slots__ = ()

    @classmethod
    def of(cls, move: str) -> Self:
        return cls(f"rate({move})")


class Word(Named):
    """A label as a subscript, set upright."""

    __slots__ = ()

    def _latex(self, printer: object, **_: object) -> str:
        return rf"\text{{{latex_text(self.name)}}}"


def label_of(chain: Chain, state: Sequence[int]) -> Hashable:
    """A state as a user knows it: its label, its one number, or its tuple."""
    if isinstance(chain, Listing):
        return chain.labels[state[0]]
    return int(state[0]) if len(state) == 1 else tuple(map(int, state))


def spoken(label: Hashable) -> str:
    """A label for a sentence: up, 3 or (1, b)."""
    return f"({', '.join(map(spoken, label))})" if isinstance(label, tuple) else str(label)


def some(labels: Sequence[Hashable], most: int = 12) -> str:
    """A few states in a sentence."""
    words = [spoken(each) for each in labels[:most]]
    return listing(words if len(labels) <= most else [*words[:-1], f"{len(labels) - most + 1:,} more"])


def subscripts(label: Hashable) -> tuple[Expr, ...]:
    parts = label if isinstance(label, tuple) and label else (label,)
    return tuple(sympy.Integer(each) if type(each) is int else Word(spoken(each)) for each in parts)


def probability_of(label: Hashable) -> Expr:
    """The symbol of a state's long-run probability."""
    return pi(*subscripts(label))


def keyword_of(label: Hashable) -> str:
    """How that probability is typed: pi(up) or pi(1, 0)."""
    return f"pi{spoken(label if isinstance(label, tuple) else (label,))}"


def is_in(chain: Chain, state: State) -> Basic:
    """The condition that the chain is in this state."""
    return sympy.And(*(sympy.Eq(*pair) for pair in zip(chain.variables, state, strict=True)))


def indicator(condition: Basic) -> Expr:
    return sympy.Piecewise((1, condition), (0, True))
