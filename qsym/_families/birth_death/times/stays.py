"""How long one customer stays: which distributions the rates determine, and their numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import sympy
from sympy import Expr, S

from qsym._base.arrays import Floats, Values
from qsym._base.caching import Caching
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.functions import rate_functions
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.distribution import Curves, with_share
from qsym._model.numbers import finished
from qsym._numeric.arguments import as_floats, by_name, floats_between, point
from qsym._numeric.expressions import Formulas, is_scalar
from qsym._witnesses.simulation.systems import RateChain
from qsym.symbols import n

if TYPE_CHECKING:
    from qsym._families.birth_death.times.tagged_customer import Line

_WITHIN = "the time"
"""A key that no parameter can have."""


class Stays(Caching):
    """The waiting and sojourn times of a chain, at any values of its open parameters."""

    def __init__(self, solution: SteadyState) -> None:
        self.solution, self.definition = solution, solution.definition

    # ---- Which laws the rates determine.

    @cached_property
    def _one_server(self) -> Expr:
        return (self.definition.chain.death - self.definition.chain.abandonment).xreplace({n: S.One})

    @cached_property
    def _equal_servers(self) -> bool:
        """Whether each busy server works at one rate, whoever else is present."""
        chain = self.definition.chain
        excess = chain.death - chain.abandonment - sympy.Min(n, chain.servers) * self._one_server
        if excess == 0 or all(sheet.service_rate is not None for sheet in self.solution.sheets):
            return True
        # Listed rates are compared one by one.
        end, excess = self.definition.exact(self.solution.sheets[0].end), self.definition.exact(excess)
        return bool(end.is_Integer) and all(
            sympy.expand(excess.xreplace({n: S(state)})) == 0 for state in range(1, end + 1)
        )

    @cached_property
    def is_mmc(self) -> bool:
        chain = self.definition.chain
        endless = chain.capacity == S.Infinity and chain.abandonment == 0
        staffed = chain.servers not in (None, S.Infinity)
        return endless and staffed and not chain.birth.has(n) and self._equal_servers

    def require_mmc(self, what: str) -> None:
        if not self.is_mmc:
            raise QsymError(
                f"{what} is for M/M/c, with steady arrivals, unlimited room and no abandonment, "
                f"so it is not available for {self.definition.name}."
            )

    def require_law(self, what: str, *, waiting: bool) -> None:
        definition = self.definition
        if definition.chain.servers is None:
            raise QsymError(
                f"{what} needs the number of servers, which the rates do not tell: "
                "pass servers= to BirthDeath."
            )
        if definition.discipline == "PS" and waiting:
            raise QsymError(
                f"Under processor sharing service starts at once, so {what} is not available: "
                "use response_time()."
            )
        if definition.discipline != "FCFS" and definition.chain.abandonment != 0:
            raise QsymError(
                f"{what} is not available for {definition.name}: with abandonment, qsym has it only for FCFS."
            )
        if not self._equal_servers:
            raise QsymError(
                "These rates do not determine how long one customer stays: that needs a death rate of "
                "Min(n, servers) times one service rate, so that those behind make no difference. "
                "W and Wq still give the means; for abandonment, use queue('M/M/c+M')."
            )

    # ---- At one point.

    @cached_property
    def station(self) -> Formulas:
        """The servers, the rate of one, that of giving up, the first birth rate and the capacity."""
        chain = self.definition.chain
        patience = chain.abandonment.xreplace({n: S(chain.servers) + 1}) if chain.abandonment != 0 else S.Zero
        first = chain.birth.xreplace({n: S.Zero})
        return Formulas([chain.servers, self._one_server, patience, first, chain.capacity])

    @cached_property
    def _rates_at(self) -> Callable[[Values], RateChain]:
        return rate_functions(self.definition.chain)

    def _line(self, values: Values) -> Line:
        from qsym._families.birth_death.times.tagged_customer import Line

        return Line.of(self._rates_at(values), *self.station.at(values)[:3])

    def curves(self, values: Values, *, response: bool) -> Curves:
        """The wait or the response time, under the model's discipline."""
        import numpy as np

        from qsym._families.birth_death.times.delays import ExponentialDelay, PassageDelay

        servers, service, _, arrival, _ = self.station.at(values)
        share = float(self.solution.kernel.compute(("p_wait",), values)["p_wait"])
        if math.isnan(share):
            self.solution.raise_unstable(values)
        delay: Curves
        if share == 0:
            delay = ExponentialDelay(service)
        elif self.definition.discipline == "PS":
            from qsym._families.birth_death.times.tagged_customer import processor_sharing

            return processor_sharing(self._rates_at(values))
        elif self.definition.discipline == "SIRO":
            delay = self._line(values).random_order()
        elif self.definition.discipline == "LCFS" and self.is_mmc:
            from qsym._families.birth_death.times.passage import Passage

            delay = PassageDelay(Passage(*np.array([[arrival], [servers * service], [1.0]])))
        elif self.definition.discipline == "LCFS":
            delay = PassageDelay(self._line(values).last_come())
        elif self.is_mmc:
            delay = ExponentialDelay(servers * service - arrival)
        else:
            delay = self._line(values).first_come()
        return with_share(delay, share, service if response else None)

    # ---- The service level.

    def service_level(self, values: Values, time: Floats) -> Floats:
        import numpy as np

        self.require_law("service_level", waiting=True)
        shape = np.broadcast_shapes(np.shape(time), *map(np.shape, values.values()))
        waits = np.broadcast_to(self.solution.kernel.compute(("p_wait",), values)["p_wait"], shape)
        if self.is_mmc and self.definition.discipline == "FCFS":
            servers, service, _, arrival, _ = self.station.over(values)
            with np.errstate(all="ignore"):
                return 1 - waits * np.exp((arrival - servers * service) * time)
        levels, times = np.array(1 - waits), np.broadcast_to(time, shape)
        everywhere = {name: np.broadcast_to(value, shape) for name, value in values.items()}
        for index in np.ndindex(shape):
            if waits[index] > 0:
                at = dict(values) if is_scalar(values) else point(everywhere, index)
                levels[index] += self._served_late(at, float(waits[index]), float(times[index]))
        return np.minimum(levels, 1)

    def _served_late(self, values: Values, waits: float, time: float) -> float:
        """The share who wait, and start service within the time."""
        import numpy as np

        if self.definition.discipline != "FCFS":
            return float(self.curves(values, response=False).rise(np.array([time]))[0])
        return waits * self._line(values).served_within(time)


def service_levels(stays: Stays, time: object, values: Mapping[str, object]) -> Floats:
    """The service level at the times and values that a user passes, each a number or an array."""
    stays.require_law("service_level", waiting=True)
    numbers = {name: value for name, value in values.items() if isinstance(value, int | float)}
    solution = stays.solution.of(stays.definition.substituted(numbers))
    definition = solution.definition
    arrays = {definition.parameter(name): value for name, value in values.items() if name not in numbers}
    solution.require_stable()
    names = (*definition.open, *(name for name in arrays if name in definition.values))
    checked = solution.kernel.checked(by_name("service_level", names, (), arrays))
    both = as_floats({**checked, _WITHIN: floats_between("time", time, least=0)})
    within = both.pop(_WITHIN)
    place = both if isinstance(within, float) else {**both, "time": within}
    return finished(solution, solution.service_level(both, within), place, stacklevel=5)
