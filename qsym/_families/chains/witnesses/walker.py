"""Follow a chain's moves one state at a time, in plain Python, and keep what has been seen."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy
from sympy import Basic, Expr

from qsym._algebra.letters import Listed
from qsym._families.chains.chain import Chain, Listing, State

STAY = ""
"""The name of the move that is added to fill up a step, or to pass the time in an absorbing state."""


@dataclass(frozen=True)
class Walk:
    """A chain with numbers for all its parameters, and the functions of its state whose means are wanted."""

    chain: Chain
    discrete: bool
    watched: Mapping[str, Expr]


class Walker:
    """States are numbered as they are first seen. A state's moves are worked out when it is `opened`."""

    def __init__(self, walk: Walk) -> None:
        self.walk, chain = walk, walk.chain
        self.states: list[State] = []
        self.observed: list[list[float]] = []
        """The value of each watched function, in each state."""
        self.spans: dict[int, range] = {}
        """The transitions that leave each state that has been opened."""
        self.sources: list[int] = []
        self.targets: list[int] = []
        self.rates: list[float] = []
        self.names: list[str] = []
        self._numbers: dict[State, int] = {}
        self._observe = self._function(list(walk.watched.values()))
        self._moves = self._listed_moves(chain) if isinstance(chain, Listing) else self._typed_moves()
        self._number(tuple(map(int, chain.start)) or (0,))

    def _function(self, expressions: Sequence[Basic]) -> Callable[..., list[float]]:
        # Plain names, since a variable may be called e or gamma.
        plain = {
            x: sympy.Symbol(f"_{place}", integer=True) for place, x in enumerate(self.walk.chain.variables)
        }
        body = [each.xreplace(plain) for each in expressions]
        own = {Listed.__name__: lambda place, entries: entries[place]}
        return sympy.lambdify(list(plain.values()), body, [own, "math", "mpmath"], docstring_limit=0)

    @staticmethod
    def _listed_moves(chain: Listing) -> Callable[[State], Iterator[tuple[State, float, str]]]:
        leaving: dict[State, list[tuple[State, float, str]]] = {}
        for source, target, rate, name in zip(
            chain.sources, chain.targets, chain.rates, chain.moves, strict=True
        ):
            leaving.setdefault((source,), []).append(((target,), float(rate), name))
        return lambda state: iter(leaving.get(state, ()))

    def _typed_moves(self) -> Callable[[State], Iterator[tuple[State, float, str]]]:
        rules = [
            (
                each.name,
                self._function([each.guard]),
                self._function([sympy.together(each.rate), *each.updates]),
            )
            for each in self.walk.chain.moves
            if not isinstance(each, str)
        ]

        def moves(state: State) -> Iterator[tuple[State, float, str]]:
            for name, guard, outcome in rules:
                if guard(*state)[0]:
                    rate, *new = outcome(*state)
                    yield tuple(map(round, new)), float(rate), name

        return moves

    def _number(self, state: State) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self.states)
            self.states.append(state)
            self.observed.append([float(each) for each in self._observe(*state)])
        return self._numbers[state]

    def open(self, source: int) -> range:
        state, first = self.states[source], len(self.rates)
        moves = [each for each in self._moves(state) if each[1] > 0]
        rest = 1 - sum(rate for _, rate, _ in moves)
        if not moves or (self.walk.discrete and rest > 1e-12):
            moves.append((state, rest, STAY))
        for target, rate, name in moves:
            self.sources.append(source)
            self.targets.append(self._number(target))
            self.rates.append(rate)
            self.names.append(name)
        self.spans[source] = range(first, len(self.rates))
        return self.spans[source]

    def open_all(self, most: int) -> bool:
        """Open the states in turn, until more than `most` have been seen. True if none is left."""
        for source, _ in enumerate(self.states):
            if len(self.states) > most:
                return False
            if source not in self.spans:
                self.open(source)
        return True
