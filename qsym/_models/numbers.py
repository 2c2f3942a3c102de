"""Numbers from a model: `evaluate` and `lambdify`."""

import inspect
import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, NoReturn, Self

from qsym._algebra.domains import Domain
from qsym._algebra.measures import MEANINGS as MEASURES
from qsym._algebra.parameters import MEANINGS, as_expression
from qsym._base.errors import QsymError, UnstableQueueError
from qsym._models.core import ModelCore
from qsym._numeric.arguments import as_floats, by_name, first, inside, point, position, typed
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import Formulas, Values, is_scalar
from qsym.symbols import n

STATE = Domain(n)


class Numbers(ModelCore):
    # ---- What a subclass supplies, or may change.

    @abstractmethod
    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        """The measures at checked `values` of all the parameters, and NaN where the model is unstable."""

    @property
    def _functions(self) -> tuple[str, ...]:
        """What `lambdify` takes. For ``pi``, the values given to `_compute` include the state ``n``."""
        return self.measures

    @property
    def _meanings(self) -> Mapping[str, str]:
        """What each measure is, in a few words."""
        return MEASURES

    def _parts(self) -> Mapping[str, Sequence[Evaluation]]:
        """The results for each node or class, when every parameter has a number."""
        return {}

    def _notes(self) -> Sequence[str]:
        """Sentences to go under the table of results."""
        return ()

    # ---- Numbers.

    def evaluate(self, **values: object) -> Evaluation:
        """Every measure as a float.

        Parameters
        ----------
        **values
            A number for each parameter that has none yet.

        Returns
        -------
        Evaluation
            A read-only mapping that displays as a table; ``result["L"]`` is also ``result.L``.

        Raises
        ------
        UnstableQueueError
            If the model has no steady state at these values.
        """
        model = self._complete(values, "evaluate")
        model._require_stable()
        numbers = model._compute(model.measures, model._floats)
        if any(math.isnan(numbers[name]) for name in model.measures):
            model._raise_unstable({})
        return Evaluation(
            model._heading(),
            {name: numbers[name] for name in model.measures},
            parts=model._parts(),
            meanings=model._meanings,
            notes=model._notes(),
        )

    def lambdify(self, measure: str) -> Callable[..., Any]:
        """A fast numerical function for a measure, accurate where the printed formula would overflow.

        Parameters
        ----------
        measure : str
            One of `measures`. A birth–death model also takes ``"pi"``, whose function takes the state ``n``.

        Returns
        -------
        callable
            A function of the `parameters`, by position or keyword. Numbers give a float, and raise
            `UnstableQueueError` if there is no steady state. Lists, arrays and pandas columns broadcast
            and give an array, with NaN at unstable points and one warning.
        """
        self._require(measure, self._functions)
        self._require_stable()
        names = (*self.parameters, "n") if measure == "pi" else self.parameters

        def function(*positional: object, **keywords: object) -> Any:
            given = by_name(measure, names, positional, keywords)
            values = self._checked(given)
            result = self._compute((measure,), values)[measure]
            if is_scalar(values):
                return self._raise_unstable(values) if math.isnan(result) else float(result)
            return self._as_array(result, values)

        function.__name__ = function.__qualname__ = measure
        function.__doc__ = self._documentation(measure, names)
        function.__annotations__ = {}
        vars(function)["__signature__"] = inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
        )
        return function

    def _documentation(self, measure: str, names: tuple[str, ...]) -> str:
        meaning = "probability of state n" if measure == "pi" else self._meanings.get(measure, measure)
        meanings = {**MEANINGS, "n": "the state"}
        lines = [f"{self._heading()}: the {meaning}."]
        lines += ["", "Parameters", "----------"] if names else []
        for name in names:
            lines.append(
                f"{name} : {'int' if self._domains.get(name, STATE).whole else 'float'} or array_like"
            )
            lines += [f"    {meanings[name].capitalize()}."] if name in meanings else []
        lines += ["", "Returns", "-------", "float or numpy.ndarray"]
        lines += ["    Arrays broadcast, and give NaN where there is no steady state."]
        return "\n".join(lines)

    # ---- Arguments.

    @cached_property
    def _floats(self) -> dict[str, float]:
        return as_floats(self._values)

    @cached_property
    def _slack(self) -> Formulas | None:
        """None of these may be negative."""
        return Formulas([high - low for low, high, _ in self._orderings]) if self._orderings else None

    def _checked(self, given: Mapping[str, object]) -> dict[str, Any]:
        """The model's own numbers and the given ones, as `_compute` takes them."""
        values = as_floats({**self._floats, **given})
        scalar, domains = is_scalar(values), self._domains
        valid: Any = True
        for name in given:
            valid = valid & inside(domains.get(name, STATE), values[name])
        if self._slack is not None:
            for slack in self._slack.at(values) if scalar else self._slack.over(values):
                valid = valid & (slack >= 0)
        if scalar and not valid:
            self._at(values)
        elif not scalar and not valid.all():
            index = first(~valid)
            try:
                self._at(point(values, index))
            except QsymError as error:
                raise QsymError(f"At {position(index)}: {error}") from None
        return values

    def _at(self, values: Mapping[str, float]) -> Self:
        """The model at one point. Making it raises the usual error for a bad value."""
        whole = {
            name: int(value) for name, value in values.items() if value.is_integer() and abs(value) < 1e15
        }
        given = {**values, **whole}
        for name, value in given.items():
            self._domains.get(name, STATE).checked(as_expression(name, value))
        return self.subs(**{name: value for name, value in given.items() if name != "n"})

    # ---- Instability.

    def _raise_unstable(self, values: Mapping[str, float]) -> NoReturn:
        model = self._at(values)
        model._require_stable()
        raise UnstableQueueError(
            f"{model.name} has no steady state{model._at_values()}, "
            "or is within rounding error of having none."
        )

    def _as_array(self, result: Any, values: Values) -> Any:
        import numpy as np

        shape = next(iter(values.values())).shape
        if np.shape(result) != shape or any(result is value for value in values.values()):
            result = np.broadcast_to(result, shape).astype(float)
        unstable = np.isnan(result)
        if unstable.any():
            warnings.warn(
                f"{self.name} has no steady state at {unstable.sum()} of {unstable.size} points, which give "
                f"NaN. The first is {typed(point(values, first(unstable)))}.",
                RuntimeWarning,
                stacklevel=3,
            )
        return result
