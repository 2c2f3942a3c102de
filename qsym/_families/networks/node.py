"""One node of an open network as an M/M/c queue of its own, solved by the birth–death family."""

import math
from dataclasses import dataclass
from functools import cache

import sympy
from sympy import Expr, S

from qsym._algebra.averages import Average
from qsym._base.arrays import Values
from qsym._derivation.printing import to_text
from qsym._families.birth_death.definition import QueueDefinition
from qsym._families.birth_death.steady_state import SteadyState
from qsym._parsing.kendall import parse
from qsym.symbols import c, lam, mu, n


@cache
def general_queue(notation: str) -> SteadyState:
    return SteadyState(QueueDefinition(parse(notation)))


@dataclass(frozen=True)
class NodeQueue:
    servers: Expr

    @property
    def name(self) -> str:
        return f"M/M/{to_text(self.servers)}"

    @property
    def _general(self) -> SteadyState:
        return general_queue({S.One: "M/M/1", S.Infinity: "M/M/inf"}.get(self.servers, "M/M/c"))

    def textbook(self, measure: str) -> Expr:
        return self._general.textbook(measure).rhs

    def _at(self, traffic: Expr, rate: Expr) -> tuple[SteadyState, dict[Expr, Expr]]:
        """The queue with those of its network that are numbers put in, and every input by its symbol."""
        definition = self._general.definition
        given = {lam: traffic, mu: rate, c: self.servers}
        given = {key: value for key, value in given.items() if key.name in definition.open}
        numbers = {key.name: value for key, value in given.items() if value.is_number}
        return self._general.of(definition.substituted(numbers)), given

    def value(self, measure: str, traffic: Expr, rate: Expr) -> Expr:
        queue, given = self._at(traffic, rate)
        if queue.definition.open or self.servers == S.Infinity:
            return queue.formula(measure).xreplace(given if queue.definition.open else {})
        return queue.value(measure)

    def pi(self, state: Expr, traffic: Expr, rate: Expr) -> Expr:
        queue, given = self._at(traffic, rate)
        place = state if state.is_number else sympy.Symbol("state", integer=True, nonnegative=True)
        return queue.probability(place).xreplace({**given, place: state})

    def average(self, average: Average, traffic: Expr, rate: Expr) -> Expr:
        queue, given = self._at(traffic, rate)
        # The network's own λ, μ or c in the average is not this queue's.
        apart = {each: sympy.Dummy(**each.assumptions0) for each in average.free_symbols & given.keys()}
        restored = {stand_in: each for each, stand_in in apart.items()}
        return queue.average(average.replaced(apart)).xreplace({**given, **restored})

    def average_number(self, average: Average, values: Values, load: float, servers: float) -> float:
        """The same in floating point, given the mean number in service and the letters' `values`."""
        numbers = {each: sympy.Rational(values[each.name]) for each in average.free_symbols - {n}}
        inputs = {"lam": load, "mu": 1.0, "c": servers}
        at = {
            **self._general.definition.floats,
            **{name: inputs[name] for name in self._general.definition.open},
        }
        return load if math.isnan(load) else self._general.kernel.average(average.replaced(numbers), at)
