"""The whole solution of a birth–death model: its steady state, and the topics about time beside it."""

from functools import cached_property

import sympy
from sympy import Basic, S

from qsym._algebra.parameters import read_count
from qsym._base.arrays import Floats, Values
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.exhibits import Generator
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.deriving import derive_time
from qsym._families.birth_death.times.laws import SUBJECTS, TimeLaws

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
        return derive_time(self.times, topic) if topic in SUBJECTS else super().derive(topic)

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
        matrix._goes_on = bool(count < states)
        return matrix
