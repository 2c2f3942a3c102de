"""The whole solution of a birth–death model: its steady state, and the topics about time beside it."""

from functools import cached_property

from sympy import Basic

from qsym._base.arrays import Floats, Values
from qsym._derivation.derivation import Derivation
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.deriving import derive_time
from qsym._families.birth_death.times.laws import SUBJECTS, TimeLaws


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
        return derive_time(self.times, topic) if topic in SUBJECTS else super().derive(topic)

    def service_level(self, values: Values, time: Floats) -> Floats:
        return self.times.stays.service_level(values, time)
