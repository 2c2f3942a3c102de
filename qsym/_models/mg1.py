"""M/G/1, with M/D/1 and M/Ek/1."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import mpmath
import sympy
from sympy import Expr, Rational, S, Symbol

from qsym._algebra import measures as _measures
from qsym._algebra.held import release
from qsym._algebra.measures import LOAD
from qsym._algebra.parameters import exactly
from qsym._algebra.precise import Point, as_mpf
from qsym._base.errors import QsymError, unknown_name
from qsym._derivation.line_checks import RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.steps import Step
from qsym._derivation.tidying import tidy
from qsym._families.general_service.derivation import reference
from qsym._families.general_service.derivation.mg1 import MG1Sheet
from qsym._families.general_service.derivation.worksheet import MOMENTS, z
from qsym._models.core import measure_property
from qsym._models.single_server import SingleServer
from qsym._numeric.expressions import Formulas, Values, is_scalar
from qsym._probability.laws import letters as symbols
from qsym._probability.laws.standard import Moments
from qsym.symbols import lam, mu

if TYPE_CHECKING:
    from qsym._probability.distribution import Distribution

_MEANINGS = {
    **_measures.MEANINGS,
    "Wq_given_wait": "mean wait of those who wait",
    "var_Wq": "variance of the time waiting",
    "var_W": "variance of the time present",
    "mean_busy_period": "mean length of a busy period",
}
_IN_ORDER = ("var_Wq", "var_W")
_ORDERS = {
    **dict.fromkeys(("L", "Lq", "W", "Wq", "Wq_given_wait"), 2),
    **dict.fromkeys(("var_N", *_IN_ORDER), 3),
}
"""The highest moment of the service time that a measure needs, if it is not the mean."""
_TRIALS = (
    {"lam": Rational(2, 3), "mu": Rational(5, 4), "k": 3, "scv": Rational(7, 3), "third_moment": 40},
    {"lam": Rational(1, 9), "mu": Rational(1, 7), "k": 5, "scv": Rational(1, 4), "third_moment": 900},
)
_MIXTURES = ((0.5, (0.25, 0.75), (3, 0.5)), (3, (0.5, 0.25, 0.25), (0.125, 0.25, 0.5)))
"""Where derivations are tested: an arrival rate, and the chances and means of exponential phases."""
_MOST_EXACT_STATE, _MOST_SYMBOLIC_STATE = 20, 5
_MOST_CHAIN_STATES = 4096
_WITHIN = "the time"
"""A key that no parameter can have."""


@lru_cache(maxsize=32)
def _worksheet(moments: tuple[Expr, ...], transform: Expr | None, in_order: bool) -> MG1Sheet:
    return MG1Sheet(dict(zip(MOMENTS, moments, strict=False)), transform, in_order=in_order)


@cache
def _general(measure: str) -> Expr:
    """In λ, ρ and the moments."""
    return _worksheet((), None, True).formula(measure)


@cache
def _function(measures: tuple[str, ...]) -> Formulas:
    return Formulas([_general(name) for name in measures])


class MG1(SingleServer):
    """Poisson arrivals and one server with any service law. The means need only two moments of it."""

    Wq_given_wait = measure_property("Wq_given_wait", _MEANINGS["Wq_given_wait"])
    var_Wq = measure_property("var_Wq", _MEANINGS["var_Wq"])
    var_W = measure_property("var_W", _MEANINGS["var_W"])
    mean_busy_period = measure_property("mean_busy_period", _MEANINGS["mean_busy_period"])

    _moments_used = 3
    _meanings = _MEANINGS
    _has_numbers = True

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(name for name in _MEANINGS if self._why_missing(name) is None)

    @property
    def _topics(self) -> tuple[str, ...]:
        in_order = self._notation.discipline == "FCFS"
        return ("pi", *(name for name in _MEANINGS if in_order or name not in _IN_ORDER))

    @property
    def _checkable(self) -> tuple[str, ...]:
        return self.measures

    def _why_missing(self, measure: str) -> str | None:
        if measure in _IN_ORDER and self._notation.discipline != "FCFS":
            return self._needs_order(measure)
        if _ORDERS.get(measure, 1) > self._service.known_moments:
            return self._needs_moment(_ORDERS[measure], measure)
        if measure == "pi" and self._service.is_complete:
            return "π_n has no closed form in n here; pi(3) gives one state, and lambdify('pi') all of them."
        return super()._why_missing(measure)

    @cached_property
    def _moments(self) -> tuple[Expr, ...]:
        return tuple(
            self._service.moment(order) for order in (1, 2, 3) if order <= self._service.known_moments
        )

    def _notes(self) -> list[str]:
        return [*super()._notes(), *self._cautions()]

    def _cautions(self) -> list[str]:
        infinite = [self._exact(moment) == S.Infinity for moment in self._moments]
        if infinite[1]:
            return [
                "The mean wait is infinite because E[S²] is: an arrival is so likely to land in a very long "
                "service that the rest of it has no finite mean. The queue is still stable."
            ]
        if not self._service.is_complete and len(infinite) < 3:
            return [
                "The variances need the third moment of the service time: pass third_moment= or service=."
            ]
        return ["The variances are infinite because E[S³] is."] * infinite[2]

    # ---- Formulas.

    def _formula(self, measure: str) -> Expr:
        moments = [self._exact(exactly(each)) for each in self._moments[: _ORDERS.get(measure, 1)]]
        if moments[-1] == S.Infinity:
            return S.Infinity
        letters = {lam: self._exact(exactly(self._rate)), LOAD: self._load}
        formula = _general(measure).xreplace({**letters, **dict(zip(MOMENTS, moments, strict=False))})
        short = formula.free_symbols and formula.is_rational_function() and not self._inexact
        return self._as_given(release(tidy(formula)) if short else formula)

    def _probability(self, state: Expr) -> Expr:
        self._require_law("service", "π_n")
        law, rate = self._law("service"), self._exact(exactly(self._rate))
        if law.stages == 1:
            return self._as_given((1 - self._load) * self._load**state)
        during = law.closed_transform(rate * (1 - z))
        numeric = state.is_Integer and not self.parameters
        if numeric and (during is None or self._in_decimals or state > _MOST_EXACT_STATE):
            return sympy.Float(self.lambdify("pi")(int(state)))
        if during is None:
            raise QsymError(
                f"This service law has no closed transform, so π_n needs a number for the state and for each "
                f"parameter of {self.name}; lambdify('pi') takes them all."
            )
        if not state.is_Integer or (self.parameters and state > _MOST_SYMBOLIC_STATE):
            generating = (1 - self._load) * (1 - z) * during / (during - z)
            return sympy.Subs(sympy.Derivative(generating, (z, state)), z, 0) / sympy.factorial(state)
        return self._as_given(_by_recurrence(during, 1 - self._load, int(state)))

    # ---- Derivations.

    @property
    def _sheet(self) -> MG1Sheet:
        law, moments = self._service, ()
        if self._named_law or (
            self._rate == lam and law == Moments(1 / mu, symbols.scv, getattr(law, "third", None))
        ):
            moments = self._moments[: 3 if self._named_law else 2]
        return _worksheet(moments, self._written_transform, self._notation.discipline == "FCFS")

    def _inputs(self, steps: tuple[Step, ...]) -> dict[Symbol, Expr]:
        used = sympy.Tuple(*(line.equation for line in steps)).free_symbols
        if self._sheet.is_special:
            return self._given_values
        moments = {each: value for each, value in zip(MOMENTS, self._moments, strict=False) if each in used}
        return {each: self._shown(value) for each, value in {lam: self._rate, **moments}.items()}

    def _results(self, measures: Any) -> list[tuple[Expr, Expr]]:
        in_order = self._notation.discipline == "FCFS"
        kept = (name for name in measures if in_order or name not in _IN_ORDER)
        return [(LOAD, self._as_given(self._load)), *super()._results(kept)]

    def _partly_filled(self, topic: str | None) -> tuple[Step, ...]:
        if not self._sheet.is_special or topic not in self.measures:
            return ()
        value = self._in_fractions._formula(topic)
        short = [(self._sheet.symbols[topic], tidy(value))] if value.count_ops() < 20 else []
        return number_steps(self._given_values, short)

    def _points(self) -> Iterator[Point]:
        if self._sheet.is_special:
            for trial in _TRIALS:
                numbers = {domain.symbol: S(trial[name]) for name, domain in self._domains.items()}
                yield self._point(numbers)
                if self._values and self.parameters:
                    yield RoughPoint(self._point({**numbers, **self._exact_values}))
        else:
            for rate, *phases in _MIXTURES:
                yield reference.mg1_point(mpmath.mpf(rate), *([*map(mpmath.mpf, each)] for each in phases))
        if not self.parameters:
            # Only for the last step: near ρ = 1 the series would converge too slowly to sum.
            yield RoughPoint(self._point(self._exact_values))

    def _point(self, values: Mapping[Symbol, Expr]) -> dict[Any, Any]:
        """A chain whose service time has this model's moments. A huge one stands for an infinite one."""
        given = [self._as_shown_exactly(each, values) for each in (self._rate, *self._moments)]
        infinite = S.Infinity in given
        with mpmath.workdps(400 if infinite else 120):
            rate, *moments = map(as_mpf, given)
            mean = moments[0]
            finite = [min(each, (mean * 10**40) ** order) for order, each in enumerate(moments, 1)]
            point = reference.mg1_point(
                rate or mpmath.mpf(10) ** -45 / mean, *reference.phases_matching(finite)
            )
        point |= {**values, lam: rate}
        if not infinite:
            return point
        huge = {key for key, x in point.items() if isinstance(x, mpmath.mpf) and x > 10**40 * max(1, mean**3)}
        return point | dict.fromkeys(huge, mpmath.inf)

    def _as_shown_exactly(self, value: Expr, values: Mapping[Symbol, Expr]) -> Expr:
        """The last step claims its lines for the decimals that it shows."""
        exact = exactly(value).xreplace(values)
        return exact if self._sheet.is_special or exact == S.Infinity else exactly(self._shown(value))

    # ---- Numbers.

    @cached_property
    def _ingredients(self) -> Formulas:
        return Formulas([self._rate, *self._moments])

    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        if measures == ("pi",):
            from qsym._families.general_service.numbers.transforms import pointwise

            return pointwise(self._probabilities, measures, values)
        scalar = is_scalar(values)
        rate, *moments = self._ingredients.at(values) if scalar else self._ingredients.over(values)
        load = rate * moments[0]
        letters = {
            "lam": rate,
            LOAD.name: load,
            **{x.name: m for x, m in zip(MOMENTS, moments, strict=False)},
        }
        stable = self._is_stable(load)
        found: list[Any]
        # With no arrivals an infinite moment gives 0 × ∞; the limit is infinite.
        if scalar:
            found = _function(measures).at(letters) if stable else [math.nan] * len(measures)
            found = [math.inf if stable and math.isnan(x) else x for x in found]
        else:
            import numpy as np

            found = [np.where(stable, np.fmin(x, np.inf), np.nan) for x in _function(measures).over(letters)]
        return dict(zip(measures, found, strict=True))

    def _probabilities(self, point: Mapping[str, float], states: Any) -> dict[str, Any]:
        from qsym._families.general_service.numbers.transforms import mg1_probabilities

        load = math.prod(self._scales.at(point))
        if not self._is_stable(load):
            return {"pi": math.nan}
        return {"pi": mg1_probabilities(self._law_at("service", point).shape(), load, states)}

    def _service_level(self, values: Values, time: Any) -> Any:
        from qsym._families.general_service.numbers.transforms import pointwise
        from qsym._families.general_service.times.waits import wait_tail

        self._in_order_of_arrival({}, "the wait")._require_law("service", "the service level")

        def level(point: Mapping[str, float], _: Any) -> dict[str, float]:
            rate, mean = self._scales.at(point)
            if not self._is_stable(rate * mean):
                return {"level": math.nan}
            shape = self._law_at("service", point).shape()
            return {"level": 1 - wait_tail(shape, rate * mean, point[_WITHIN] / mean)}

        return pointwise(level, ["level"], {**values, _WITHIN: time})["level"]

    # ---- Witnesses.

    def _claims(self) -> Mapping[str, float]:
        """An estimate has an honest interval only if it has a variance, which takes a higher moment still."""
        return {name: value for name, value in super()._claims().items() if name not in self._untestable}

    @property
    def _untestable(self) -> list[str]:
        law = self._law("service")
        if not law.is_complete:
            return ["var_N"] * (law.known_moments == 3)
        heavy = (name for name, order in _ORDERS.items() if law.moment(2 * order) == S.Infinity)
        return [name for name in heavy if name in _measures.MEANINGS]

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        from qsym._families.general_service.witnesses.embedded_chains import left_behind, read_off

        law, left_out = self._law("service"), ", ".join(self._untestable)
        if not law.is_complete:
            return None, left_out and "var_N is left out: the gamma law does not have the third moment given."
        if left_out:
            return (
                None,
                f"Left out, since the service time's tail is too long for an honest interval: {left_out}.",
            )
        count = 64
        while count <= _MOST_CHAIN_STATES:
            weights = left_behind(law.shape(), float(self._load), count)
            if weights[-1] * count**3 < 1e-12 * weights[2]:
                measures = read_off(weights / weights.sum(), float(self._exact(self._rate)))
                note = f"The matrix is that of the chain at departures, cut off at {count:,} states."
                return {**measures, "p_wait": measures["utilization"]}, note
            count *= 4
        return None, f"The chain at departures would need more than {_MOST_CHAIN_STATES:,} states."

    # ---- Times.

    def _time(self, kind: Any, what: str) -> Distribution:
        rate = self._exact(exactly(self._rate))
        return kind(f"{self._label}: {what}", self._law("service"), self._moment_or_ask, rate)

    def waiting_time(self, **values: object) -> Distribution:
        """The law of the wait before service, in order of arrival.

        Its moment of order k needs k + 1 moments of the service time; probabilities need the whole law.
        """
        from qsym._families.general_service.times.waits import Wait

        return self._in_order_of_arrival(values, "the wait")._time(Wait, "the wait")

    def response_time(self, **values: object) -> Distribution:
        """The law of the time present, in order of arrival: the wait and then the service."""
        from qsym._families.general_service.times.waits import Response

        return self._in_order_of_arrival(values, "the time present")._time(Response, "the time present")

    def busy_period(self, kind: str = "partial", **values: object) -> Distribution:
        """The law of the time from an arrival at an empty system until it is next empty.

        With one server, the ``"full"`` and the ``"partial"`` busy periods are the same.
        """
        from qsym._families.general_service.times.busy_period import BusyPeriod

        if kind not in ("full", "partial"):
            raise QsymError(unknown_name("kind of busy period", kind, ("full", "partial")))
        model = self.subs(**values)
        model._require_stable()
        return model._time(BusyPeriod, "the busy period")


def _by_recurrence(during: Expr, empty: Expr, state: int) -> Expr:
    """π_state from the balance of the chain at departures; `during` generates the arrivals in a service."""
    arrivals, slope = [], during
    for count in range(state):
        arrivals.append(slope.subs(z, 0) / sympy.factorial(count))
        slope = slope.diff(z)
    weights = [S.One]
    for at in range(state):
        inflow = arrivals[at] + sum(weights[each] * arrivals[at + 1 - each] for each in range(1, at + 1))
        weights.append(
            sympy.expand((weights[at] - inflow) / arrivals[0], power_base=False, multinomial=False)
        )
    return empty * weights[-1]
