"""Recognise moves that form a birth–death chain, and solve them with that engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice, product
from typing import Self

import sympy
from sympy import Basic, Expr, S, Symbol

from qsym._algebra.averages import Average
from qsym._algebra.domains import Domain, usual_domain
from qsym._algebra.measures import MEASURES, PRESENT, WAITING, Measure
from qsym._algebra.parameters import in_symbols
from qsym._base.arrays import Array, Values
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._families.birth_death.definition import ChainDefinition
from qsym._families.birth_death.numbers.kernel import ChainKernel
from qsym._families.birth_death.solution import ChainSolution
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.witnesses import MarkovWitnesses
from qsym._families.chains.witnesses.walker import Walker
from qsym._model.witnesses import MatrixResult
from qsym._parsing.moves import Move, Moves
from qsym.symbols import n

_SWITCHES, _MOST_SWITCHES = (sympy.Rel, sympy.Min, sympy.Max), 3


class SteppingDefinition(ChainDefinition):
    """The birth–death chain of some moves. It has their parameters and their measures."""

    def __init__(
        self, moves: MarkovDefinition, birth: Expr, death: Expr, servers: Expr | None, capacity: Expr
    ) -> None:
        self.moves, self.inexact = moves, moves.inexact
        self.lettering, self.aliases = moves.lettering, moves.aliases
        super().__init__(birth, death, servers, capacity)

    @cached_property
    def domains(self) -> Mapping[str, Domain]:
        return {**self.moves.domains, **{each.name: usual_domain(each) for each in self.chain.parameters}}

    @cached_property
    def measures(self) -> Mapping[str, Measure]:
        return {
            name: MEASURES.get(name) or replace(MEASURES["L"], name=name, meaning=x.meaning)
            for name, x in self.moves.measures.items()
        }

    def why_missing(self, measure: str) -> str | None:
        return self.moves.why_missing(measure)

    @property
    def name(self) -> str:
        return self.moves.name

    @property
    def variables(self) -> Mapping[str, Expr]:
        return dict.fromkeys(self.moves.variables, n)

    def move_rate(self, name: str) -> Expr:
        self.moves.move_rate(name)
        chain = self.moves.chain
        rate = _rate([move for move in chain.moves if isinstance(move, Move) and move.name == name])
        return in_symbols(rate.xreplace({chain.variables[0]: n}), self.symbols)

    def rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        changed = super().rewritten(expressions)
        changed.moves = self.moves.rewritten(
            {self.moves.domains[x.name].symbol: y for x, y in expressions.items()}
        )
        return changed


def _own(measure: str) -> str:
    """The engine's name for a measure. Without `present`, the mean of the variable is still its L."""
    return "L" if measure.startswith("E[") else measure


class SteppingKernel(ChainKernel):
    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        found = super().compute(tuple(map(_own, measures)), values)
        return {name: found[_own(name)] for name in measures}


class SteppingSolution(ChainSolution):
    definition: SteppingDefinition
    kernel_class = SteppingKernel

    @property
    def topics(self) -> tuple[str, ...]:
        return ("pi", *self.definition.measures)

    def formula(self, measure: str) -> Expr:
        return super().formula(_own(measure))

    def textbook(self, topic: str) -> Basic:
        return super().textbook(_own(topic))

    def derive(self, topic: str | None) -> Derivation:
        return super().derive(topic and _own(topic))


class SteppingWitnesses(MarkovWitnesses):
    """The moves are simulated as they were typed. The engine's own matrix can cut off a chain with no end."""

    @cached_property
    def _line(self) -> ChainWitnesses:
        line = as_birth_death(self.definition)
        assert line is not None
        return ChainWitnesses(line)

    def matrix(self) -> MatrixResult:
        found, note = self._line.matrix()
        return found and {name: found[_own(name)] for name in self.definition.measures}, note

    def average(self, average: Average, values: Values) -> float | None:
        return self._line.average(average, values)

    def random_variables(self, walker: Walker) -> dict[str, Array]:
        return {"n": super().random_variables(walker)[self.definition.chain.variables[0].name]}


def as_birth_death(definition: MarkovDefinition) -> SteppingDefinition | None:
    """None unless the moves are those of a birth–death chain on 0, 1, 2, ..., whose variable is `present`."""
    chain = definition.chain
    if (
        definition.discrete
        or not isinstance(chain, Moves)
        or len(chain.variables) > 1
        or "n" in definition.domains
    ):
        return None
    (variable,), (start,) = chain.variables, chain.start
    steps = [move.updates[0] - variable for move in chain.moves]
    if not {-1, 1} <= set(steps) <= {-1, 0, 1} or definition.functions.get(PRESENT, variable) != variable:
        return None
    moves = chain.map(lambda each: each.xreplace({variable: n})).moves
    ups, downs = ([move for move, step in zip(moves, steps, strict=True) if step == way] for way in (1, -1))
    # The engine tries every order of the symbolic thresholds, which is slow if they are many.
    switches = sympy.Tuple(*(x for move in ups + downs for x in (move.rate, move.guard))).atoms(*_SWITCHES)
    if (
        sum(x.free_symbols > {n} for x in switches) > _MOST_SWITCHES
        and definition.is_sized
        and definition.space
    ):
        return None
    with suppress(QsymError):
        waiting = definition.functions.get(WAITING)
        servers = None if waiting is None else _servers(waiting.xreplace({variable: n}))
        limit, capacity = _capacity(ups)
        if not _comes_down(definition, _rate(downs), capacity):
            return None
        line = SteppingDefinition(definition, _rate(ups, limit), _rate(downs, *_NOT_EMPTY), servers, capacity)
        line = line.with_values(definition.values)
        ends = [line.exact(each.end - start) for each in line.orders(line.shaping)]
        if start == 0 or all(each.is_extended_nonnegative for each in ends):
            return line
    return None


def _comes_down(definition: MarkovDefinition, death: Expr, capacity: Expr) -> bool:
    """Whether there is a death rate in the first few states but 0. Open counts are tried small and large.

    The engine takes that for granted, but a server that waits for T customers breaks it.
    """
    sizes = [each for each in definition.sizes if each.name in definition.open]
    for counts in islice(product(map(S, (2, 5)), repeat=len(sizes)), 8):
        values = definition.exact_values | dict(zip(sizes, counts, strict=True))
        rate, last = death.xreplace(values), min(capacity.xreplace(values), 6)
        if any((rate.xreplace({n: S(state)}) == 0) != (state == 0) for state in range(int(last) + 1)):
            return False
    return True


_NOT_EMPTY = (n > 0, n >= 1, sympy.Ne(n, 0))


def _rate(moves: Sequence[Move], *understood: Basic) -> Expr:
    """The whole rate of these moves, leaving out conditions that the engine takes for granted."""
    guards = [
        sympy.And(*(x for x in sympy.And.make_args(move.guard) if x not in understood)) for move in moves
    ]
    parts = (
        sympy.Piecewise((move.rate, guard), (0, True)) for move, guard in zip(moves, guards, strict=True)
    )
    return sympy.piecewise_fold(sympy.Add(*parts))


def _capacity(ups: Sequence[Move]) -> tuple[Basic, Expr]:
    """A condition such as n < K that every step up has, and the last state that it sets."""
    shared = set.intersection(*(set(sympy.And.make_args(move.guard)) for move in ups))
    for each in sympy.ordered(shared):
        if isinstance(each, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge):
            last = each.gts - each.lts + n + int(isinstance(each, sympy.Le | sympy.Ge))
            if last.is_integer and not last.has(n):
                return each, last
    return sympy.true, S.Infinity


def _servers(waiting: Expr) -> Expr:
    """The c for which the number waiting is max(n − c, 0)."""
    for bound in waiting.atoms(sympy.Min, sympy.Max):
        for count in (x for each in bound.args for x in (each, n - each) if not x.has(n) and x != 0):
            if waiting in (sympy.Max(n - count, 0), n - sympy.Min(n, count)):
                return count
    raise QsymError("The number waiting is not that of a line before some servers.")
