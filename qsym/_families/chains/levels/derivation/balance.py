"""The balance equations of a repeating chain: each state's own near the boundary, and then one to a phase."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import sympy
from sympy import Basic, Expr, S

from qsym._families.chains.chain import State
from qsym._families.chains.levels.structure import Levels, Phase


class Balance(NamedTuple):
    """The whole rate out of a state, and the rate into it from each other. The level may be the variable."""

    state: State
    outward: Expr
    inward: Mapping[State, Expr]
    where: Basic = sympy.true


def balance_of(levels: Levels, state: State) -> Balance:
    inward: dict[State, Expr] = {}
    for source in levels.below(max(state[levels.place], levels.first) + levels.reach + 1):
        for target, rate, _ in levels.steps(source):
            if target == state != source:
                inward[source] = inward.get(source, S.Zero) + rate
    return Balance(state, sympy.Add(*(x for target, x, _ in levels.steps(state) if target != state)), inward)


def _repeated(levels: Levels, phase: Phase, level: int | Expr) -> Balance:
    outward, inward = S.Zero, dict[State, Expr]()
    for source, jumps in levels.jumps.items():
        for rise, target, rate, _ in sorted(jumps, key=lambda each: -each.rise):
            if rise or target != source:
                outward += rate * int(source == phase)
                if target == phase:
                    origin = levels.at(source, level - rise)
                    inward[origin] = inward.get(origin, S.Zero) + rate
    return Balance(levels.at(phase, level), outward, inward)


def balances(levels: Levels) -> Iterator[Balance]:
    """Between them they cover each state once."""
    starts = dict.fromkeys(levels.jumps, levels.first + levels.reach)
    for phase in starts:
        while (state := levels.at(phase, starts[phase] - 1)) in levels and (
            balance_of(levels, state) == _repeated(levels, phase, starts[phase] - 1)
        ):
            starts[phase] -= 1
    for state in levels.below(levels.first + levels.reach):
        if levels.phase(state) not in starts or state[levels.place] < starts[levels.phase(state)]:
            yield balance_of(levels, state)
    for phase, start in starts.items():
        yield _repeated(levels, phase, levels.level)._replace(
            where=sympy.Ge(levels.level, start, evaluate=False)
        )
