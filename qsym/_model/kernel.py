"""The role that computes a model's measures in floating point, for one point or for arrays of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

from qsym._algebra.averages import Average
from qsym._algebra.domains import Domain
from qsym._algebra.parameters import as_expression
from qsym._base.arrays import Array, Floats, Values
from qsym._base.caching import Caching
from qsym._base.errors import QsymError
from qsym._model.definition import Definition
from qsym._numeric.arguments import as_floats, first, inside, point, position
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import Formulas
from qsym.symbols import n

STATE = Domain(n)


class Kernel(Caching, ABC):
    """A family's stable numerical method. It loads NumPy only when it is given arrays or a large job."""

    def __init__(self, definition: Definition) -> None:
        self.definition = definition

    @abstractmethod
    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        """The measures at checked `values` of all the parameters, and NaN where the model is unstable."""

    @property
    def functions(self) -> tuple[str, ...]:
        """What `lambdify` takes. For ``pi``, the values given to `compute` include the state ``n``."""
        return tuple(self.definition.measures)

    def average(self, average: Average, values: Values) -> float:
        """An average over the states, at one point. As it stands, it is a sum over the kernel's own π_n."""
        import numpy as np

        from qsym._model.state_sums import state_sum

        if "pi" not in self.functions:
            lacking = f"qsym has no distribution of the number present in {self.definition.name}"
            raise QsymError(self.definition.why_missing("pi") or f"{lacking}, so it has no {average.symbol}.")
        own = {name: values[name] for name in self.definition.domains}
        spread = "var_N" if "var_N" in self.definition.measures else "L"
        moments = self.compute(("L", spread), own)
        if math.isnan(mean := float(moments["L"])):
            return mean

        def pi(states: Array) -> Array:
            return np.asarray(self.compute(("pi",), as_floats({**own, "n": states}))["pi"])

        heavy = not math.isfinite(moments[spread])
        return state_sum(
            average, values, pi, 0 if heavy else mean, 0 if heavy else math.sqrt(moments[spread])
        )

    def most_searched(self, name: str, values: Values) -> float:
        """How far a search with no bound may take a count, at one point of some of the other parameters."""
        return math.inf

    def parts(self) -> Mapping[str, Sequence[Evaluation]]:
        """The results for each node or class, when every parameter has a number."""
        return {}

    def notes(self) -> Sequence[str]:
        """Sentences to go under the table of results."""
        return ()

    def checked(self, given: Mapping[str, object]) -> Values:
        """The model's own numbers and the given ones, as `compute` takes them."""
        values = as_floats({**self.definition.floats, **given})
        domains = self.definition.domains
        valid: Floats = True
        for name in given:
            valid = valid * inside(domains.get(name, STATE), values[name])
        for slack in self._slack(values) if self._slack else ():
            valid = valid * (slack >= 0)
        if isinstance(valid, int | float):
            if not valid:
                self.definition_at(values)
        elif not valid.all():
            index = first(valid == 0)
            try:
                self.definition_at(point(values, index))
            except QsymError as error:
                raise QsymError(f"At {position(index)}: {error}") from None
        return values

    def definition_at(self, values: Values) -> Definition:
        """The definition at one point. Making it raises the usual error for a bad value."""
        given = {name: int(x) if x % 1 == 0 and abs(x) < 1e15 else x for name, x in point(values).items()}
        for name, value in given.items():
            self.definition.domains.get(name, STATE).checked(as_expression(name, value))
        return self.definition.substituted({name: value for name, value in given.items() if name != "n"})

    @cached_property
    def _slack(self) -> Formulas | None:
        """The difference y − x for each ordering x ≤ y. Valid values make none of them negative."""
        gaps = [high - low for low, high, _ in self.definition.orderings]
        return Formulas(gaps) if gaps else None
