"""The smallest or largest parameter that meets a target."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.parameters import described
from qsym._base.errors import QsymError, listing
from qsym._models.numbers import Numbers
from qsym._numeric.arguments import as_floats, point, position, typed
from qsym._numeric.expressions import Formulas, Values

if TYPE_CHECKING:
    from qsym._numeric.targets import Range

SERVICE_LEVEL = "the service level"
TIME = "The time in service_level"
Bounds = Mapping[str, object] | None


class Sizing(Numbers):
    def _service_level(self, values: Values, time: Any) -> Any:
        """The share of admitted customers whose service starts within `time`; NaN where unstable.

        `time` is a float, or an array shaped like the `values`.
        """
        raise QsymError(
            f"service_level needs the distribution of the wait, which qsym does not have for {self.name}. "
            "Set a target for the mean instead: at_most={'Wq': ...}."
        )

    def smallest(
        self,
        parameter: str,
        /,
        *,
        at_most: Bounds = None,
        at_least: Bounds = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Any:
        """The smallest value of a parameter at which the queue is stable and meets every target.

        Parameters
        ----------
        parameter : str
            What to choose, such as ``"c"``, ``"K"`` or ``"mu"``. A number that it already has is ignored.
        at_most, at_least : dict, optional
            Bounds on measures, such as ``{"p_wait": 0.01}``.
        service_level : (share, time), optional
            At least this share of the admitted customers must wait no longer than `time`.
        **values
            The other parameters. They, and the targets, may be arrays, which broadcast.

        Returns
        -------
        int, float or numpy.ndarray
            Whole numbers for a count. A rate is found to the last digit that the measures resolve.

        Raises
        ------
        QsymError
            If no value meets the targets. The message says how near they can be approached.

        Notes
        -----
        Each measure may rise or fall with the parameter, and may turn once. Counts are sought up to 10⁹,
        and rates within a factor of 10⁹ of the other rates.
        """
        return self._size("smallest", parameter, at_most, at_least, service_level, values)

    def largest(
        self,
        parameter: str,
        /,
        *,
        at_most: Bounds = None,
        at_least: Bounds = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Any:
        """The largest value of a parameter at which the queue is stable and meets every target.

        Parameters
        ----------
        parameter : str
            What to choose, such as ``"lam"`` or ``"N"``.
        at_most, at_least, service_level, **values
            The targets and the other parameters, as for `smallest`.

        Returns
        -------
        int, float or numpy.ndarray

        Raises
        ------
        QsymError
            If no value meets the targets, or if they set no upper limit.
        """
        return self._size("largest", parameter, at_most, at_least, service_level, values)

    def _size(
        self,
        method: str,
        parameter: str,
        at_most: Bounds,
        at_least: Bounds,
        service_level: object,
        values: Mapping[str, object],
    ) -> Any:
        import numpy as np

        from qsym._numeric.targets import Question, Target

        name = self._parameter(parameter)
        given = self._others(method, name, values)
        goals, numbers = self._goals(method, at_most, at_least, service_level)
        arrays = as_floats({**given, **numbers})
        shape = np.shape(next(iter(arrays.values())))
        flat = {key: np.ravel(value) for key, value in arrays.items()}
        for key in numbers:
            _check_target(key, flat[key], is_share=any(goal[::2] == (SERVICE_LEVEL, key) for goal in goals))
        others = {key: flat[key] for key in given}
        span = self._range(name, others, math.prod(shape))
        valid = np.minimum(np.maximum(span.least, 0) + span.strict, np.maximum(span.most, span.least))
        self._checked({**{key: arrays[key] for key in given}, name: valid.reshape(shape)})
        measures = tuple(dict.fromkeys(measure for measure, _, _ in goals if measure != SERVICE_LEVEL))

        def measure(x: Any, points: Any) -> Sequence[Any]:
            at = {**{key: value[points] for key, value in others.items()}, name: x}
            found = dict(self._compute(measures, at)) if measures else {}
            if TIME in flat:
                found[SERVICE_LEVEL] = self._service_level(at, flat[TIME][points])
            return [np.broadcast_to(found[each], x.shape) for each, _, _ in goals]

        def where(place: int) -> str:
            index = f" ({position(tuple(map(int, np.unravel_index(place, shape))))})" if shape else ""
            rest = self._with_values({key: value for key, value in self._values.items() if key != name})
            return f" in {rest.name}" + (f" at {typed(point(others, (place,)))}" if others else "") + index

        targets = [Target(each, sign, flat[key]) for each, sign, key in goals]
        question = Question(name, span, targets, measure, where)
        answer = question.smallest() if method == "smallest" else question.largest()
        answer = answer.astype(np.int64 if span.whole else float).reshape(shape)
        return answer if shape else answer.item()

    def _others(self, method: str, name: str, values: Mapping[str, object]) -> dict[str, object]:
        """A value for every parameter but the one sought."""
        given = {self._parameter(keyword): value for keyword, value in values.items()}
        if len(given) < len(values):
            raise QsymError(f"A parameter is given twice among {listing(values)}.")
        if name in given:
            raise QsymError(f"{method} finds {described(name)}, so do not give it a value.")
        given = {**self._floats, **given}
        if missing := [each for each in self._domains if each != name and each not in given]:
            raise QsymError(f"{method} needs a value for {listing(missing)}.")
        return {each: given[each] for each in self._domains if each != name}

    def _goals(
        self, method: str, at_most: Bounds, at_least: Bounds, service_level: object
    ) -> tuple[list[tuple[str, int, str]], dict[str, object]]:
        """(measure, sign, key) for each target, and the numbers under those keys."""
        goals, numbers = [], {}
        for keyword, sign, bounds in (("at_most", -1, at_most), ("at_least", 1, at_least)):
            if not isinstance(bounds, Mapping | None):
                raise QsymError(f"{keyword} must map measures to bounds, as in {keyword}={{'W': 2}}.")
            for measure, bound in (bounds or {}).items():
                self._require(measure, self.measures)
                goals.append((measure, sign, f"{keyword}[{measure!r}]"))
                numbers[goals[-1][2]] = bound
        if service_level is not None:
            if not isinstance(service_level, tuple | list) or len(service_level) != 2:
                raise QsymError("service_level must be (share, time): (0.8, 20) is 80% within 20 time units.")
            goals.append((SERVICE_LEVEL, 1, "The share in service_level"))
            numbers[goals[-1][2]], numbers[TIME] = service_level
        if not goals:
            raise QsymError(
                f"{method} needs a target: at_most={{...}}, at_least={{...}} or service_level=(...)."
            )
        return goals, numbers

    def _range(self, name: str, others: Values, count: int) -> "Range":
        import numpy as np

        from qsym._numeric.targets import Range

        domain = self._domains[name]
        least = np.full(count, -np.inf if domain.least is None else float(domain.least))
        most, unstable, scale = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
        rounded = (np.ceil, np.floor) if domain.whole else (np.asarray, np.asarray)
        for low, high, _ in self._orderings:
            if line := _line(high - low, domain.symbol):
                slope, root = line.over(others)
                least = np.where(slope > 0, np.fmax(least, rounded[0](root)), least)
                most = np.where(slope < 0, np.fmin(most, rounded[1](root)), most)
        for condition in sympy.And.make_args(self._stability):
            if line := _line(_slack(condition), domain.symbol):
                slope, root = line.over(others)
                unstable = np.where(slope > 0, np.fmax(unstable, root), unstable)
        for key, value in others.items():
            scale = scale if domain.whole or self._domains[key].whole else np.fmax(scale, np.abs(value))
        return Range(least, most, unstable, np.where(scale > 0, scale, 1.0), domain.whole, domain.strict)


def _check_target(key: str, values: Any, *, is_share: bool) -> None:
    if is_share:
        valid, needs = (values > 0) & (values < 1), "above 0 and below 1, such as 0.8 for 80%"
    elif key == TIME:
        valid, needs = (values >= 0) & (values < math.inf), "finite and at least 0"
    else:
        valid, needs = abs(values) < math.inf, "a finite number"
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
