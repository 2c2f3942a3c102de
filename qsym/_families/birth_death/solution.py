"""The whole solution of a birth–death model: its steady state, and the topics about time beside it."""

from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property

import mpmath
import sympy
from sympy import Basic, Expr, S

from qsym._algebra.measures import SYMBOLS
from qsym._algebra.parameters import read_count
from qsym._algebra.precise import Point, as_mpf, value_at
from qsym._base.arrays import Floats, Values
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.exhibits import Generator
from qsym._derivation.line_checks import WORKING_DIGITS, RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.steps import Step, say
from qsym._families.birth_death.derivation.reference import MOST_STATES, point_at
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.derivation import reference
from qsym._families.birth_death.times.derivation.heavy_traffic import heavy_points
from qsym._families.birth_death.times.derivation.notation import Busy, Response, Wait
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._families.birth_death.times.laws import STAYS, SUBJECTS, TimeLaws

_LARGEST_GENERATOR = 200


class ChainSolution(SteadyState):
    @cached_property
    def times(self) -> TimeLaws:
        return TimeLaws(self)

    @property
    def topics(self) -> tuple[str, ...]:
        return (*super().topics, *SUBJECTS)

    def textbook(self, topic: str) -> Basic:
        return self.times.sheet(topic).headline if topic in SUBJECTS else super().textbook(topic)

    def derive(self, topic: str | None) -> Derivation:
        return _derive_time(self.times, topic) if topic in SUBJECTS else super().derive(topic)

    def service_level(self, values: Values, time: Floats) -> Floats:
        return self.times.stays.service_level(values, time)

    def generator(self, size: int | None) -> Generator:
        """The generator matrix in symbols, for display."""
        definition = self.definition
        ends = {definition.exact(sheet.end) for sheet in self.sheets}
        states = min(ends) + 1 if all(end.is_Integer for end in ends) else S.Infinity
        if size is None:
            size = states if states <= 12 else 6
        count = int(min(read_count("size", size), states))
        if count > _LARGEST_GENERATOR:
            raise QsymError(f"A symbolic generator has at most {_LARGEST_GENERATOR} rows, not {count}.")
        rows = sympy.zeros(count)
        for state in range(count):
            up = definition.rate_in(definition.chain.birth, state) if state + 1 < states else 0
            down = definition.rate_in(definition.chain.death, state) if state else 0
            for column, rate in ((state - 1, down), (state, -up - down), (state + 1, up)):
                if 0 <= column < count:
                    rows[state, column] = rate
        matrix = Generator(rows.xreplace(definition.own_symbols))
        matrix._lettering = definition.lettering
        matrix._goes_on = bool(count < states)
        return matrix


def _derive_time(laws: TimeLaws, topic: str) -> Derivation:
    """The steps of a time topic, the numbers that end it, and the points at which it is tested."""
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
    definition = laws.definition
    if definition.open:
        return ()
    exact = not definition.in_decimals
    with mpmath.workdps(WORKING_DIGITS):
        steady = point_at(sheet.chain, definition.unshaped(definition.exact_values), MOST_STATES)
        if steady is None or not steady[SYMBOLS["lam_eff"]]:
            return ()
        point = reference.with_times(sheet, steady, stays=topic in STAYS)
        results = [(each, _shown(value_at(sheet.expanded(each), point), exact)) for each in sheet.reported]
    return number_steps(definition.unshaped(definition.given_values), results)


def _points(laws: TimeLaws, sheet: TimeSheet, topic: str, numbers: bool) -> Iterator[Point]:
    yield from reference.stay_points(sheet, stays=topic in STAYS)
    if sheet.chain.critical is not None:
        yield from laws.solution.points()
    if not numbers:
        return

    def passage_moment(level: mpmath.mpf, order: mpmath.mpf) -> mpmath.mpf:
        return as_mpf(laws.law("busy_period", sympy.Integer(int(level))).moment(int(order)))

    known: dict[object, object] = {Busy.moment: passage_moment}
    if topic in STAYS:
        law, stay = laws.law(topic), Wait if topic == "waiting_time" else Response
        known = {stay.moment: lambda order: as_mpf(law.moment(int(order))), stay.variance: law.var()}
        known |= {SYMBOLS["p_wait"]: float(law._positive())} if stay is Wait else {}
    yield RoughPoint({**laws.definition.unshaped(laws.definition.exact_values), **known})


def _shown(value: mpmath.mpf, exact: bool) -> Expr:
    """A short fraction if the value is one, to 30 digits."""
    near = Fraction(float(value)).limit_denominator(10**5)
    if exact and abs(as_mpf(near) - value) <= 1e-30 * abs(value):
        return sympy.Rational(near.numerator, near.denominator)
    return sympy.Float(value, 20)
