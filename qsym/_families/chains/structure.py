"""Which states of a chain reach which: its communicating classes, and their periods."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sympy import Expr
from sympy.utilities.iterables import strongly_connected_components

from qsym._base.errors import QsymError
from qsym._base.tables import Table, Tabular
from qsym._families.chains.chain import some, spoken

Graph = Sequence[Collection[int]]
"""For each state, the places of those that can come next."""
_SHOWN = 12


def classes(graph: Graph) -> list[list[int]]:
    edges = [(source, target) for source, targets in enumerate(graph) for target in targets]
    return sorted(map(sorted, strongly_connected_components((range(len(graph)), edges))))


def closed_classes(graph: Graph) -> list[list[int]]:
    return [each for each in classes(graph) if {x for state in each for x in graph[state]} <= set(each)]


def distances(graph: Graph, sources: Collection[int]) -> dict[int, int]:
    """The fewest steps from the sources to each state that they reach, nearest first."""
    found, pending = dict.fromkeys(sources, 0), list(sources)
    for state in pending:
        for target in graph[state]:
            if target not in found:
                found[target] = found[state] + 1
                pending.append(target)
    return found


def period(graph: Graph, members: Sequence[int]) -> int:
    """The greatest common divisor of the lengths of the cycles in a closed class."""
    depth = distances(graph, members[:1])
    return math.gcd(*(depth[state] + 1 - depth[target] for state in members for target in graph[state])) or 1


def no_single_distribution(closed: Sequence[Sequence[Hashable]]) -> QsymError:
    shown = "; ".join(some(each, 4) for each in closed[:4]) + "; and more" * (len(closed) > 4)
    return QsymError(
        f"The chain has {len(closed):,} closed classes ({shown}), so it has no single stationary "
        "distribution: the long run depends on the class that it enters. structure() gives each class's "
        "distribution, and passage() the probability of entering it."
    )


@dataclass(frozen=True, repr=False, eq=False)
class Structure(Tabular):
    """The communicating classes of a chain. It displays as a table.

    Attributes
    ----------
    classes : tuple of tuples of states
        Within a class, every state can be reached from every other.
    closed : tuple of tuples of states
        The classes that the chain never leaves. The states of the others are transient.
    periods : tuple of int
        The period of each closed class. In continuous time it is 1.
    """

    classes: tuple[tuple[Hashable, ...], ...]
    closed: tuple[tuple[Hashable, ...], ...]
    periods: tuple[int, ...]
    _solve: Callable[[int], Sequence[Expr | float]]

    @property
    def irreducible(self) -> bool:
        """Whether every state can be reached from every other."""
        return len(self.classes) == 1

    @property
    def absorbing(self) -> tuple[Hashable, ...]:
        """The states that the chain never leaves."""
        return tuple(each[0] for each in self.closed if len(each) == 1)

    @property
    def period(self) -> int:
        """The least common multiple of the `periods`: the chain's own period, if it is irreducible."""
        return math.lcm(*self.periods)

    @cached_property
    def distributions(self) -> tuple[Mapping[Hashable, Expr | float], ...]:
        """The stationary distribution of each closed class: formulas, or floats if it is too large."""
        return tuple(dict(zip(each, self._solve(at), strict=True)) for at, each in enumerate(self.closed))

    def _table(self) -> Table:
        rows, periods = [], dict(zip(self.closed, self.periods, strict=True))
        for members in self.classes[:_SHOWN]:
            kind = "transient" if members not in periods else "closed" if members[1:] else "absorbing"
            rows.append(
                [some(members, 8), kind + f", period {periods.get(members)}" * (periods.get(members, 1) > 1)]
            )
        notes = [f"{_SHOWN} of {len(self.classes):,} classes are shown."] * (len(self.classes) > _SHOWN)
        if len(self.closed) > 1:
            notes.append("With several closed classes there is no single stationary distribution.")
            notes += [
                "In the long run, within one: "
                + ", ".join(
                    f"π({spoken(state)}) = {x}" for state, x in zip(each, self._solve(at), strict=True)
                )
                for at, each in enumerate(self.closed[:_SHOWN])
                if 1 < len(each) <= 4
            ]
        title = "An irreducible chain" if self.irreducible else f"{len(self.classes):,} communicating classes"
        return Table(title, ("states", "class"), rows, "ll", notes)
