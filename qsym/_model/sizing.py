"""The smallest or largest parameter that meets a target."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from qsym._algebra.parameters import described
from qsym._base.arrays import Floats
from qsym._base.errors import QsymError, listing
from qsym._model.definition import Definition
from qsym._model.goals import TIME, Goals, Limits
from qsym._model.ranges import parameter_range
from qsym._model.solution import Solution
from qsym._numeric.arguments import as_floats, point, position, typed
from qsym._numeric.targets import Question


def size(
    solution: Solution,
    method: str,
    parameter: str,
    at_most: Limits,
    at_least: Limits,
    service_level: object,
    values: Mapping[str, object],
) -> Floats:
    """The "smallest" or "largest" value of a parameter that meets the targets."""
    definition = solution.definition
    if not definition.measures:
        raise QsymError(definition.why_missing(""))
    name, values = definition.parameter(definition.keyword(parameter)), definition.keywords(values)
    given = _others(definition, method, name, values)
    goals = Goals(solution, at_most, at_least, service_level)
    if not goals.numbers:
        raise QsymError(f"{method} needs a target: at_most={{...}}, at_least={{...}} or service_level=(...).")
    arrays = as_floats({**given, **goals.numbers})
    shape = np.shape(next(iter(arrays.values())))
    flat = {key: np.ravel(value) for key, value in arrays.items()}
    targets = goals.targets(flat)
    others = {key: flat[key] for key in given}
    span = parameter_range(solution, name, others, math.prod(shape))
    valid = np.minimum(np.maximum(span.least, 0) + span.strict, np.maximum(span.most, span.least))
    solution.kernel.checked({**{key: arrays[key] for key in given}, name: valid.reshape(shape)})

    def measure(x: np.ndarray, points: np.ndarray) -> Sequence[np.ndarray]:
        at = {**{key: value[points] for key, value in others.items()}, name: x}
        return goals.measured(at, flat[TIME][points] if TIME in flat else None)

    def where(place: int) -> str:
        index = f" ({position(tuple(map(int, np.unravel_index(place, shape))))})" if shape else ""
        rest = definition.with_values({key: value for key, value in definition.values.items() if key != name})
        return f" in {rest.name}" + (f" at {typed(point(others, (place,)))}" if others else "") + index

    question = Question(name, span, targets, measure, where)
    answer = question.smallest() if method == "smallest" else question.largest()
    answer = answer.astype(np.int64 if span.whole else float).reshape(shape)
    return answer if shape else answer.item()


def _others(
    definition: Definition, method: str, name: str, values: Mapping[str, object]
) -> dict[str, object]:
    """A value for every parameter but the one sought."""
    given = {definition.parameter(keyword): value for keyword, value in values.items()}
    if len(given) < len(values):
        raise QsymError(f"A parameter is given twice among {listing(values)}.")
    if name in given:
        raise QsymError(f"{method} finds {described(name)}, so do not give it a value.")
    given = {**definition.floats, **given}
    if missing := [each for each in definition.domains if each != name and each not in given]:
        raise QsymError(f"{method} needs a value for {listing(missing)}.")
    return {each: given[each] for each in definition.domains if each != name}
