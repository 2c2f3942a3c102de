"""A chain's measures from a simulation of its moves, and from the limit of its transition matrix.

Both read the moves through ``walker``, which shares nothing with the solvers but the parsed text.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from qsym._algebra.averages import Average
from qsym._algebra.measures import MEASURES, PRESENT, WAITING
from qsym._base.arrays import Array, Values
from qsym._base.errors import BeyondMatrixError
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.witnesses.walker import Walk, Walker
from qsym._model.witnesses import MatrixResult, Witnesses
from qsym._numeric.expressions import Formulas

if TYPE_CHECKING:
    from qsym._witnesses.simulation.intervals import Ratio
    from qsym._witnesses.simulation.process import Report


class MarkovWitnesses(Witnesses):
    definition: MarkovDefinition

    def walk(self) -> Walk:
        definition = self.definition
        counts = {
            key.name: definition.functions[key] for key in (PRESENT, WAITING) if key in definition.functions
        }
        others = {name: x.average.args[0] for name, x in definition.measures.items() if name not in MEASURES}  # type: ignore[union-attr]
        watched = {name: definition.exact(each) for name, each in (counts | others).items()}
        return Walk(definition.chain.map(definition.exact), definition.discrete, watched)

    def system(self) -> object:
        # Importing the simulator registers it.
        import qsym._families.chains.witnesses.simulation  # noqa: F401

        return self.walk()

    @property
    def title(self) -> str:
        unit = "step" if self.definition.discrete else "move"
        return f"{self.definition.heading} (each {unit} counts as a customer)"

    @cached_property
    def _limit(self) -> tuple[Walker, Array, str]:
        from qsym._families.chains.witnesses.generator import limit

        walker = Walker(self.walk())
        return walker, *limit(walker)

    def matrix(self) -> MatrixResult:
        from qsym._families.chains.witnesses.generator import measures

        try:
            walker, shares, note = self._limit
        except BeyondMatrixError as reason:
            return None, str(reason)
        return measures(walker, shares), note

    def random_variables(self, walker: Walker) -> dict[str, Array]:
        """What a quantity may be a function of, in each of the walker's states."""
        import numpy as np

        from qsym._families.chains.witnesses.totals import columns_of

        columns, typed = columns_of(walker), self.definition.typed
        values = Formulas(list(typed.values())).over({**self.definition.floats, **columns})
        return columns | {
            x.name: np.broadcast_to(y, len(walker.states)) for x, y in zip(typed, values, strict=True)
        }

    def average(self, average: Average, values: Values) -> float | None:
        walker, shares, _ = self._limit
        (weights,) = Formulas([average.function]).over({**values, **self.random_variables(walker)})
        return _weighted(shares, weights)

    def observed(self, function: Callable[[Mapping[str, Array]], Array], report: Report) -> Ratio | None:
        import numpy as np

        from qsym._families.chains.witnesses.simulation import WalkReport
        from qsym._witnesses.simulation.intervals import Ratio

        assert isinstance(report, WalkReport)
        weights = function(self.random_variables(report.walker))
        totals = [_weighted(times, weights[: len(times)]) for times in report.times]
        return Ratio(np.array(totals), np.array([times.sum() for times in report.times]))


def _weighted(times: Array, weights: Array) -> float:
    """A state in which no time is spent counts for nothing, even if its weight is undefined."""
    import numpy as np

    return float(times @ np.where(times > 0, weights, 0))
