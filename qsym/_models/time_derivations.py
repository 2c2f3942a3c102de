"""The derivations and closed forms of a birth–death model's times."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import mpmath
import sympy
from sympy import Basic, Expr

from qsym._algebra.binding import with_values
from qsym._algebra.measures import SYMBOLS
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import WORKING_DIGITS, RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.steps import Step, say
from qsym._families.birth_death.derivation.reference import MOST_STATES, point_at
from qsym._families.birth_death.times.derivation import notation, reference
from qsym._families.birth_death.times.derivation.heavy_traffic import heavy_points, heavy_sheet
from qsym._families.birth_death.times.derivation.topics import time_sheet
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._models.wait_numbers import WaitNumbers
from qsym._probability.distribution import Distribution

_SUBJECTS = {
    "waiting_time": "the waiting time",
    "response_time": "the response time",
    "busy_period": "busy periods",
    "transient": "the transient",
    "heavy_traffic": "heavy traffic",
}
_STAYS = ("waiting_time", "response_time")


class TimeDerivations(WaitNumbers):
    @abstractmethod
    def _law(self, topic: str, level: Expr | None = None) -> Distribution: ...

    @property
    def _topics(self) -> tuple[str, ...]:
        return (*super()._topics, *_SUBJECTS)

    def _require_mmc(self, what: str) -> None:
        if not self._is_mmc:
            raise QsymError(
                f"{what} is for M/M/c, with steady arrivals, unlimited room and no abandonment, "
                f"so it is not available for {self.name}."
            )

    def _time_sheet(self, topic: str) -> TimeSheet:
        if topic == "heavy_traffic":
            self._require_mmc(topic)
            return heavy_sheet()
        if topic != "transient":
            self._require_stable()
        sheet = self._sheets[0]
        if not sheet.regions:
            raise QsymError(
                f"Nobody ever enters this chain, so there is nothing to derive of {_SUBJECTS[topic]}."
            )
        if topic in _STAYS:
            self._require_law(topic, waiting=topic == "waiting_time")
        return time_sheet(sheet, self._discipline if topic in _STAYS else "FCFS", topic)

    def _textbook(self, measure: str) -> Basic:
        return self._time_sheet(measure).headline if measure in _SUBJECTS else super()._textbook(measure)

    def _derive(self, topic: str | None) -> Derivation:
        if topic is None or topic not in _SUBJECTS:
            return super()._derive(topic)
        sheet = self._time_sheet(topic)
        title = say("{}: {}", "M/M/c" if topic == "heavy_traffic" else self.name, _SUBJECTS[topic])
        if topic == "heavy_traffic":
            return Derivation(title, sheet.all_steps(), heavy_points)
        if topic == "transient":
            return Derivation(title, sheet.all_steps(), lambda: reference.transient_points(sheet))
        numbers = self._time_numbers(sheet, topic)
        return Derivation(
            title, sheet.all_steps() + numbers, lambda: self._time_points(sheet, topic, bool(numbers))
        )

    def _time_numbers(self, sheet: TimeSheet, topic: str) -> tuple[Step, ...]:
        """The results at the model's own values, if it has them all and 40 digits can reach its states."""
        if self.parameters:
            return ()
        exact = not self._in_decimals
        with mpmath.workdps(WORKING_DIGITS):
            steady = point_at(sheet.chain, self._unshaped(self._exact_values), MOST_STATES)
            if steady is None or not steady[SYMBOLS["lam_eff"]]:
                return ()
            point = reference.with_times(sheet, steady, stays=topic in _STAYS)
            results = [
                (each, _shown(value_at(sheet.expanded(each), point), exact)) for each in sheet.reported
            ]
        return number_steps(self._unshaped(self._given_values), results)

    def _time_points(self, sheet: TimeSheet, topic: str, numbers: bool) -> Iterator[Point]:
        yield from reference.stay_points(sheet, stays=topic in _STAYS)
        if sheet.chain.critical is not None:
            yield from self._points()
        if not numbers:
            return
        known: dict[Any, Any] = {
            notation.passage_moment: lambda level, order: as_mpf(
                self._law("busy_period", sympy.Integer(int(level))).moment(int(order))
            )
        }
        if topic in _STAYS:
            law, waiting = self._law(topic), topic == "waiting_time"
            moment = notation.wait_moment if waiting else notation.response_moment
            variance = notation.WAIT_VARIANCE if waiting else notation.RESPONSE_VARIANCE
            known = {moment: lambda order: as_mpf(law.moment(int(order))), variance: law.var()}
            known |= {SYMBOLS["p_wait"]: float(law._positive())} if waiting else {}
        yield RoughPoint({**self._unshaped(self._exact_values), **known})

    def _with_own_values(self, formula: Expr | None) -> Expr | None:
        """A formula in the parameters and the chain's measures, in the parameters still open."""
        if formula is None:
            return None
        measures = {symbol: name for name, symbol in SYMBOLS.items() if formula.has(symbol)}
        filled = with_values(formula, self._exact_values)
        if self._in_decimals:
            filled = filled.xreplace(
                {each: sympy.Float(each) for each in filled.atoms(sympy.Rational) if each.q > 2}
            )
        filled = filled.xreplace(self._own_symbols)
        filled = filled.xreplace({symbol: self._formula(name) for symbol, name in measures.items()})
        return None if filled.has(sympy.nan, sympy.zoo) else filled


def _shown(value: Any, exact: bool) -> Expr:
    """A short fraction if the value is one, to 30 digits."""
    near = Fraction(float(value)).limit_denominator(10**5)
    if exact and abs(as_mpf(near) - value) <= 1e-30 * abs(value):
        return sympy.Rational(near.numerator, near.denominator)
    return sympy.Float(value, 20)
