"""The smallest or largest parameter that meets a target."""

import math
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.measures import Measure
from qsym._algebra.parameters import described
from qsym._base.arrays import Floats
from qsym._base.errors import QsymError, listing
from qsym._model.definition import Definition
from qsym._model.solution import Solution
from qsym._numeric.arguments import as_floats, point, position, typed
from qsym._numeric.expressions import Formulas
from qsym._numeric.targets import Question, Range, Target

SERVICE_LEVEL = "the service level"
TIME = "The time in service_level"
Bounds = Mapping[str, object] | None


def size(
    solution: Solution,
    method: str,
    parameter: str,
    at_most: Bounds,
    at_least: Bounds,
    service_level: object,
    values: Mapping[str, object],
) -> Floats:
    """The "smallest" or "largest" value of a parameter that meets the targets."""
    definition = solution.definition
    if not definition.measures:
        raise QsymError(definition.why_missing(""))
    name, values = definition.parameter(definition.keyword(parameter)), definition.keywords(values)
    given = _others(definition, method, name, values)
    goals, numbers = _goals(definition, method, at_most, at_least, service_level)
    arrays = as_floats({**given, **numbers})
    shape = np.shape(next(iter(arrays.values())))
    flat = {key: np.ravel(value) for key, value in arrays.items()}
    for each, _, key in goals:
        _check_target(key, flat[key], definition.measures.get(each))
    if TIME in flat:
        _require(TIME, flat[TIME], (flat[TIME] >= 0) & (flat[TIME] < math.inf), "finite and at least 0")
    others = {key: flat[key] for key in given}
    span = _range(solution, name, others, math.prod(shape))
    valid = np.minimum(np.maximum(span.least, 0) + span.strict, np.maximum(span.most, span.least))
    solution.kernel.checked({**{key: arrays[key] for key in given}, name: valid.reshape(shape)})
    measures = tuple(dict.fromkeys(measure for measure, _, _ in goals if measure != SERVICE_LEVEL))

    def measure(x: np.ndarray, points: np.ndarray) -> Sequence[np.ndarray]:
        at = {**{key: value[points] for key, value in others.items()}, name: x}
        found = dict(solution.kernel.compute(measures, at)) if measures else {}
        if TIME in flat:
            found[SERVICE_LEVEL] = solution.service_level(at, flat[TIME][points])
        return [np.broadcast_to(found[each], x.shape) for each, _, _ in goals]

    def where(place: int) -> str:
        index = f" ({position(tuple(map(int, np.unravel_index(place, shape))))})" if shape else ""
        rest = definition.with_values({key: value for key, value in definition.values.items() if key != name})
        return f" in {rest.name}" + (f" at {typed(point(others, (place,)))}" if others else "") + index

    targets = [Target(each, sign, flat[key]) for each, sign, key in goals]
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


def _goals(
    definition: Definition, method: str, at_most: Bounds, at_least: Bounds, service_level: object
) -> tuple[list[tuple[str, int, str]], dict[str, object]]:
    """(measure, sign, key) for each target, and the numbers under those keys."""
    goals, numbers = [], {}
    for keyword, sign, bounds in (("at_most", -1, at_most), ("at_least", 1, at_least)):
        if not isinstance(bounds, Mapping | None):
            raise QsymError(f"{keyword} must map measures to bounds, as in {keyword}={{'W': 2}}.")
        for measure, bound in (bounds or {}).items():
            definition.require(measure, tuple(definition.measures))
            goals.append((measure, sign, f"{keyword}[{measure!r}]"))
            numbers[goals[-1][2]] = bound
    if service_level is not None:
        if not isinstance(service_level, tuple | list) or len(service_level) != 2:
            raise QsymError("service_level must be (share, time): (0.8, 20) is 80% within 20 time units.")
        goals.append((SERVICE_LEVEL, 1, "The share in service_level"))
        numbers[goals[-1][2]], numbers[TIME] = service_level
    if not goals:
        raise QsymError(f"{method} needs a target: at_most={{...}}, at_least={{...}} or service_level=(...).")
    return goals, numbers


def _range(solution: Solution, name: str, others: Mapping[str, np.ndarray], count: int) -> Range:
    """The values that a parameter may take at each point, as far as linear conditions tell."""
    definition = solution.definition
    domain = definition.domains[name]
    least = np.full(count, -np.inf if domain.least is None else float(domain.least))
    most, unstable, scale = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    rounded = (np.ceil, np.floor) if domain.whole else (np.asarray, np.asarray)
    for low, high, _ in definition.orderings:
        if line := _line(high - low, domain.symbol):
            slope, root = line.over(others)
            least = np.where(slope > 0, np.fmax(least, rounded[0](root)), least)
            most = np.where(slope < 0, np.fmin(most, rounded[1](root)), most)
    for condition in sympy.And.make_args(solution.condition):
        if line := _line(_slack(condition), domain.symbol):
            slope, root = line.over(others)
            unstable = np.where(slope > 0, np.fmax(unstable, root), unstable)
    for key, value in others.items():
        scale = scale if domain.whole or definition.domains[key].whole else np.fmax(scale, np.abs(value))
    return Range(least, most, unstable, np.where(scale > 0, scale, 1.0), domain.whole, domain.strict)


def _check_target(key: str, bounds: np.ndarray, measure: Measure | None) -> None:
    """A bound must be a value that its measure can take. The service level has no `measure`."""
    if measure is None:
        _require(key, bounds, (bounds > 0) & (bounds < 1), "above 0 and below 1, such as 0.8 for 80%")
        return
    _require(key, bounds, abs(bounds) < math.inf, "a finite number")
    if measure.unit == "any":
        return
    _require(key, bounds, bounds >= 0, f"at least 0, as the {measure.meaning} always is")
    if measure.unit == "probability":
        _require(key, bounds, bounds <= 1, "at most 1, since it is a probability (0.2 for 20%)")


def _require(key: str, values: np.ndarray, valid: np.ndarray, needs: str) -> None:
    if not valid.all():
        raise QsymError(f"{key} must be {needs}, not {values[~valid][0]:.15g}.")


def _slack(condition: Basic) -> Expr:
    """Positive where a strict inequality holds; 0 for any other condition."""
    strict = isinstance(condition, sympy.StrictLessThan | sympy.StrictGreaterThan)
    return condition.gts - condition.lts if strict else sympy.S.Zero


@cache
def _line(slack: Expr, symbol: Symbol) -> Formulas | None:
    """The slope and root of `slack`, if it has the sign of a linear function of `symbol`."""
    top, bottom = sympy.fraction(sympy.together(slack))
    slope = top.diff(symbol)
    if not bottom.is_positive or slope.has(symbol) or slope == 0 or not top.is_polynomial(symbol):
        return None
    return Formulas([slope, -top.xreplace({symbol: sympy.S.Zero}) / slope])
