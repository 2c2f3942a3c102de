"""The targets that `smallest`, `largest`, `minimize` and `maximize` take."""

import math
from collections.abc import Mapping

import numpy as np

from qsym._algebra.measures import Measure
from qsym._base.errors import QsymError
from qsym._model.solution import Solution
from qsym._numeric.targets import Target

SERVICE_LEVEL = "the service level"
TIME = "The time in service_level"
Limits = Mapping[str, object] | None


class Goals:
    """Targets as a user gives them. `numbers` holds their bounds, each under the words that name it."""

    def __init__(self, solution: Solution, at_most: Limits, at_least: Limits, service_level: object) -> None:
        self._solution, definition = solution, solution.definition
        self._goals: list[tuple[str, int, str]] = []
        self.numbers: dict[str, object] = {}
        for keyword, sign, bounds in (("at_most", -1, at_most), ("at_least", 1, at_least)):
            if not isinstance(bounds, Mapping | None):
                raise QsymError(f"{keyword} must map measures to bounds, as in {keyword}={{'W': 2}}.")
            for measure, bound in (bounds or {}).items():
                definition.require(measure, tuple(definition.measures))
                self._add(measure, sign, f"{keyword}[{measure!r}]", bound)
        if service_level is not None:
            if not isinstance(service_level, tuple | list) or len(service_level) != 2:
                raise QsymError("service_level must be (share, time): (0.8, 20) is 80% within 20 time units.")
            self._add(SERVICE_LEVEL, 1, "The share in service_level", service_level[0])
            self.numbers[TIME] = service_level[1]

    def _add(self, measure: str, sign: int, key: str, bound: object) -> None:
        self._goals.append((measure, sign, key))
        self.numbers[key] = bound

    def targets(self, flat: Mapping[str, np.ndarray]) -> list[Target]:
        """The checked targets, given a flat array for each of the `numbers`."""
        for measure, _, key in self._goals:
            _check_target(key, flat[key], self._solution.definition.measures.get(measure))
        if TIME in flat:
            _require(TIME, flat[TIME], (flat[TIME] >= 0) & (flat[TIME] < math.inf), "finite and at least 0")
        return [Target(measure, sign, flat[key]) for measure, sign, key in self._goals]

    def measured(
        self, at: Mapping[str, np.ndarray], time: np.ndarray | None, *first: str
    ) -> list[np.ndarray]:
        """The `first` measures and then each target's, at flat arrays of every parameter."""
        names = [*first, *(measure for measure, _, _ in self._goals)]
        measures = tuple(dict.fromkeys(name for name in names if name != SERVICE_LEVEL))
        found = dict(self._solution.kernel.compute(measures, at)) if measures else {}
        if time is not None:
            found[SERVICE_LEVEL] = self._solution.service_level(at, time)
        return [np.broadcast_to(found[name], next(iter(at.values())).shape) for name in names]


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
