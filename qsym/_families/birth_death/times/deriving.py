"""Assemble the derivation of a time topic: its steps, the numbers that end it, and its test points."""

from collections.abc import Iterator
from fractions import Fraction

import mpmath
import sympy
from sympy import Expr

from qsym._algebra.measures import SYMBOLS
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import WORKING_DIGITS, RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.steps import Step, say
from qsym._families.birth_death.derivation.reference import MOST_STATES, point_at
from qsym._families.birth_death.times.derivation import notation, reference
from qsym._families.birth_death.times.derivation.heavy_traffic import heavy_points
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._families.birth_death.times.laws import STAYS, SUBJECTS, TimeLaws


def derive_time(laws: TimeLaws, topic: str) -> Derivation:
    sheet = laws.sheet(topic)
    title = say("{}: {}", "M/M/c" if topic == "heavy_traffic" else laws.definition.name, SUBJECTS[topic])
    if topic == "heavy_traffic":
        return Derivation(title, sheet.all_steps(), heavy_points)
    if topic == "transient":
        return Derivation(title, sheet.all_steps(), lambda: reference.transient_points(sheet))
    numbers = _number_steps(laws, sheet, topic)
    return Derivation(title, sheet.all_steps() + numbers, lambda: _points(laws, sheet, topic, bool(numbers)))


def _number_steps(laws: TimeLaws, sheet: TimeSheet, topic: str) -> tuple[Step, ...]:
    """The results at the model's own values, if it has them all and 40 digits can reach its states."""
    if laws.definition.open:
        return ()
    exact = not laws.definition.in_decimals
    with mpmath.workdps(WORKING_DIGITS):
        steady = point_at(sheet.chain, laws.definition.unshaped(laws.definition.exact_values), MOST_STATES)
        if steady is None or not steady[SYMBOLS["lam_eff"]]:
            return ()
        point = reference.with_times(sheet, steady, stays=topic in STAYS)
        results = [(each, _shown(value_at(sheet.expanded(each), point), exact)) for each in sheet.reported]
    return number_steps(laws.definition.unshaped(laws.definition.given_values), results)


def _points(laws: TimeLaws, sheet: TimeSheet, topic: str, numbers: bool) -> Iterator[Point]:
    yield from reference.stay_points(sheet, stays=topic in STAYS)
    if sheet.chain.critical is not None:
        yield from laws.solution.points()
    if not numbers:
        return
    known: dict[object, object] = {
        notation.passage_moment: lambda level, order: as_mpf(
            laws.law("busy_period", sympy.Integer(int(level))).moment(int(order))
        )
    }
    if topic in STAYS:
        law, waiting = laws.law(topic), topic == "waiting_time"
        moment = notation.wait_moment if waiting else notation.response_moment
        variance = notation.WAIT_VARIANCE if waiting else notation.RESPONSE_VARIANCE
        known = {moment: lambda order: as_mpf(law.moment(int(order))), variance: law.var()}
        known |= {SYMBOLS["p_wait"]: float(law._positive())} if waiting else {}
    yield RoughPoint({**laws.definition.unshaped(laws.definition.exact_values), **known})


def _shown(value: mpmath.mpf, exact: bool) -> Expr:
    """A short fraction if the value is one, to 30 digits."""
    near = Fraction(float(value)).limit_denominator(10**5)
    if exact and abs(as_mpf(near) - value) <= 1e-30 * abs(value):
        return sympy.Rational(near.numerator, near.denominator)
    return sympy.Float(value, 20)
