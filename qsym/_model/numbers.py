"""Numbers from a model: the work behind `evaluate` and `lambdify`."""

import inspect
import math
import warnings
from collections.abc import Callable

from qsym._algebra.parameters import MEANINGS
from qsym._base.arrays import Floats, Values
from qsym._base.locking import exclusive
from qsym._model.definition import Definition
from qsym._model.kernel import STATE
from qsym._model.solution import Solution
from qsym._numeric.arguments import by_name, first, point, typed
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import is_scalar


def evaluate(solution: Solution) -> Evaluation:
    """Every measure of a model whose parameters all have numbers."""
    definition, kernel = solution.definition, solution.kernel
    solution.require_stable()
    computed = kernel.compute(tuple(definition.measures), definition.floats)
    numbers = {name: float(computed[name]) for name in definition.measures}
    if any(map(math.isnan, numbers.values())):
        solution.raise_unstable({})
    meanings = {name: each.meaning for name, each in definition.measures.items()}
    return Evaluation(
        definition.heading, numbers, parts=kernel.parts(), meanings=meanings, notes=kernel.notes()
    )


def numeric_function(solution: Solution, measure: str, *, stacklevel: int = 4) -> Callable[..., Floats]:
    """A measure as a function of the open parameters, with a signature and a docstring of its own."""
    definition, kernel = solution.definition, solution.kernel
    definition.require(measure, kernel.functions)
    solution.require_stable()
    names = (*definition.open, "n") if measure == "pi" else definition.open

    @exclusive
    def function(*positional: object, **keywords: object) -> Floats:
        values = kernel.checked(by_name(measure, names, positional, definition.keywords(keywords)))
        return finished(solution, kernel.compute((measure,), values)[measure], values, stacklevel)

    function.__name__ = function.__qualname__ = measure
    function.__doc__ = _documentation(definition, measure, names)
    function.__annotations__ = {}
    vars(function)["__signature__"] = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    )
    return function


def finished(solution: Solution, result: Floats, values: Values, stacklevel: int) -> Floats:
    """A kernel's result as users get it: a float, or an array of its own with a warning for any NaN."""
    if is_scalar(values):
        return solution.raise_unstable(values) if math.isnan(result) else float(result)
    import numpy as np

    shape = np.shape(next(iter(values.values())))
    if np.shape(result) != shape or any(result is value for value in values.values()):
        result = np.broadcast_to(result, shape).astype(float)
    unstable = np.asarray(np.isnan(result))
    if unstable.any():
        warnings.warn(
            f"{solution.definition.name} has no steady state at {unstable.sum()} of {unstable.size} points, "
            f"which give NaN. The first is {typed(point(values, first(unstable)))}.",
            RuntimeWarning,
            stacklevel=stacklevel,
        )
    return result


def _documentation(definition: Definition, measure: str, names: tuple[str, ...]) -> str:
    meaning = "probability of state n" if measure == "pi" else definition.measures[measure].meaning
    meanings = {**MEANINGS, "n": "the state"}
    lines = [f"{definition.heading}: the {meaning}."]
    lines += ["", "Parameters", "----------"] if names else []
    for name in names:
        lines.append(
            f"{name} : {'int' if definition.domains.get(name, STATE).whole else 'float'} or array_like"
        )
        lines += [f"    {meanings[name].capitalize()}."] if name in meanings else []
    lines += ["", "Returns", "-------", "float or numpy.ndarray"]
    lines += ["    Arrays broadcast, and give NaN where there is no steady state."]
    return "\n".join(lines)
