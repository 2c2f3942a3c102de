"""A finite chain's measures in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeAlias

import sympy
from sympy import Expr

from qsym._algebra.averages import Average
from qsym._algebra.measures import ADMISSIONS, PRESENT, Mean
from qsym._algebra.parameters import exactly
from qsym._base.arrays import Array, Floats, Values
from qsym._base.errors import QsymError
from qsym._families.chains.chain import Flow, State, label_of, spoken
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.space import too_likely
from qsym._families.chains.structure import no_single_distribution
from qsym._model.kernel import Kernel
from qsym._numeric.arguments import point
from qsym._numeric.expressions import is_scalar

if TYPE_CHECKING:
    from qsym._families.chains.numbers.table import Table

_MOST_SEARCHED = 2000
Point: TypeAlias = Values
"""Values that are all plain floats."""


class TableKernel(Kernel):
    """A kernel that works point by point on the table of a chain, and keeps the table between points."""

    definition: MarkovDefinition

    def table(self, values: Point) -> Table:
        """The table for the sizes among these values."""
        return self._tables(tuple(float(values[each.name]) for each in self.definition.sizes))

    @cached_property
    def _tables(self) -> Callable[[tuple[float, ...]], Table]:
        from qsym._families.chains.numbers.table import tabulated

        definition = self.definition

        @lru_cache(maxsize=4)
        def table(sizes: tuple[float, ...]) -> Table:
            exact = (sympy.Integer(int(x)) if x % 1 == 0 else exactly(sympy.Float(x)) for x in sizes)
            shaping = dict(zip(definition.sizes, exact, strict=True))
            shaping |= {key: x for key, x in definition.exact_values.items() if x == 0 and key not in shaping}
            return tabulated(
                definition.chain.map(lambda x: x.xreplace(shaping)), definition.stop.xreplace(shaping)
            )

        return table

    def most_searched(self, name: str, values: Values) -> float:
        """Each value of a size is a chain of its own to solve, so a search keeps to the small ones."""
        sizes = [each.name for each in self.definition.sizes]
        for count in (round(2 ** (step / 2)) for step in range(4, 24) if name in sizes):
            with suppress(QsymError):
                at = {**dict.fromkeys(sizes, float(count)), **values, name: float(count)}
                if len(self.table(at).states) > _MOST_SEARCHED:
                    return count
        return _MOST_SEARCHED if name in sizes else math.inf

    def require_end(self) -> None:
        """Raise if the states do not end. Without NumPy, as in a browser, that is left unsaid."""
        with suppress(ImportError):
            self.table(self.definition.floats)

    def rates(self, table: Table, values: Point) -> Array:
        """The rate of each transition, once it is known to be valid."""
        import numpy as np

        rates = table.rates(values)
        totals = np.bincount(table.sources, rates, len(table.states))
        if self.definition.discrete and totals.max() > 1 + 1e-9:
            raise QsymError(f"{too_likely(table.chain, table.states[totals.argmax()])}: {totals.max():g}.")
        return rates

    def each(self, values: Values, count: int, solve: Callable[[Point], Sequence[float]]) -> list[Floats]:
        """`count` results at every point of the values, with the points of one size taken together."""
        if is_scalar(values):
            return list(map(float, solve(point(values))))
        import numpy as np

        from qsym._base.progress import progress_bar

        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        points = {index: point(values, index) for index in np.ndindex(shape)}
        results = np.empty((*shape, count))
        with progress_bar(len(points), None, "chains") as update:
            for index in sorted(points, key=lambda at: [points[at][x.name] for x in self.definition.sizes]):
                results[index] = solve(points[index])
                if update:
                    update(1)
        return [results[..., place] for place in range(count)]


class MarkovKernel(TableKernel):
    _solved: tuple[Point, Array, Array] | None = None

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        def solve(at: Point) -> Iterator[float]:
            for name in measures:
                if name == "var_N":
                    # About the mean, so that nothing cancels.
                    present, centre = self.definition.functions[PRESENT], sympy.Symbol("_centre")
                    at = {**at, centre.name: self.mean(present, at)}
                    yield self.mean((present - centre) ** 2, at)
                    continue
                top, bottom = sympy.fraction(self.definition.measures[name].average)
                assert isinstance(top, Mean)
                share = 1.0 if bottom == 1 else self.mean(bottom.args[0], at)
                # A mean over customers is 0 if there are none.
                yield self.mean(top.args[0], at) / share if share else 0.0

        return dict(zip(measures, self.each(values, len(measures), lambda at: list(solve(at))), strict=True))

    def average(self, average: Average, values: Values) -> float:
        return self.mean(self.definition.in_variables(average.function), point(values))

    def mean(self, weight: Expr, values: Point) -> float:
        """The time average of a function of the state."""
        import numpy as np

        table, (rates, probabilities) = self.table(values), self.distribution(values)
        flows = {}
        for flow in weight.atoms(Flow) | (weight.free_symbols & {ADMISSIONS}):
            if flow == ADMISSIONS:
                present = table.values(self.definition.functions[PRESENT], values)
                counted = np.maximum(present[table.targets] - present[table.sources], 0)
            else:
                counted = table.named(flow)
            flows[flow.name] = np.bincount(table.sources, rates * counted, len(table.states))
        amounts = table.values(weight, {**values, **flows})
        likely = probabilities > 0
        for state in table.states[likely & ~np.isfinite(amounts)][:1]:
            raise QsymError(f"What is averaged has no value in state {spoken(label_of(table.chain, state))}.")
        return float(probabilities[likely] @ amounts[likely])

    def closed_class(self, values: Point) -> tuple[Array, Array]:
        """The rate of each transition, and the states of the one closed class."""
        table = self.table(values)
        rates = self.rates(table, values)
        closed = table.closed_classes(table.matrix(rates))
        if len(closed) > 1:
            raise no_single_distribution(
                [[label_of(table.chain, x) for x in table.states[each]] for each in closed]
            )
        return rates, closed[0]

    def distribution(self, values: Point) -> tuple[Array, Array]:
        """The rate of each transition, and the probability of each state."""
        import numpy as np

        from qsym._families.chains.numbers.elimination import stationary

        values = {name: values[name] for name in self.definition.domains}
        if self._solved is None or self._solved[0] != values:
            rates, members = self.closed_class(values)
            matrix = self.table(values).matrix(rates)
            probabilities = np.zeros(matrix.shape[0])
            whole = len(members) == len(probabilities)
            probabilities[members] = stationary(matrix if whole else matrix[members][:, members])
            self._solved = values, rates, probabilities
        return self._solved[1:]

    # ---- The structure of a large chain.

    def _generic(self) -> tuple[Table, Array]:
        """The table, and rates that are 0 only where the model's own numbers make them so."""
        import numpy as np

        definition = self.definition
        definition.require_sizes()
        table = self.table(definition.floats)
        return table, np.ones(len(table.moves)) if definition.open else self.rates(table, definition.floats)

    def states(self) -> list[State]:
        table, rates = self._generic()
        return list(map(tuple, table.states[table.reached(table.matrix(rates))].tolist()))

    def graph(self) -> list[list[int]]:
        """The states that can follow each of `states`, which in discrete time may include itself."""
        if self.definition.discrete:
            self.definition.require_numbers("The structure of a large chain in discrete time")
        table, rates = self._generic()
        matrix = table.matrix(rates)
        kept = table.reached(matrix)
        matrix = matrix[kept][:, kept]
        stays = (matrix.sum(axis=1) < 1 - 1e-12).tolist()
        return [[*row, *[state] * stays[state]] for state, row in enumerate(matrix.tolil().rows)]

    def within(self, members: Sequence[int]) -> list[float]:
        """The stationary distribution of a closed class, given by its places among `states`."""
        from qsym._families.chains.numbers.elimination import stationary

        table, rates = self._generic()
        matrix = table.matrix(rates)
        kept = table.reached(matrix)[list(members)]
        return stationary(matrix[kept][:, kept]).tolist()
