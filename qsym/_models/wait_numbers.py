"""The wait of a birth–death model at one set of numbers, and its service level."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr, S

from qsym._base.errors import QsymError
from qsym._families.birth_death.times.distribution import Curves, with_share
from qsym._models.chain_model import ChainModel
from qsym._numeric.arguments import as_floats, by_name, point
from qsym._numeric.expressions import Formulas, Values, is_scalar
from qsym._probability import arguments
from qsym._witnesses.simulation.systems import RateChain
from qsym.symbols import n

if TYPE_CHECKING:
    from qsym._families.birth_death.times.tagged_customer import Line

_WITHIN = "the time"
"""A key that no parameter can have."""


class WaitNumbers(ChainModel):
    # ---- Which laws the rates determine.

    @property
    def _servers(self) -> Expr:
        """Once they are known to be given."""
        return self._chain.servers

    @cached_property
    def _one_server(self) -> Expr:
        return (self._chain.death - self._chain.abandonment).xreplace({n: S.One})

    @cached_property
    def _equal_servers(self) -> bool:
        """Whether each busy server works at one rate, whoever else is present."""
        chain = self._chain
        excess = chain.death - chain.abandonment - sympy.Min(n, chain.servers) * self._one_server
        if excess == 0 or all(sheet.service_rate is not None for sheet in self._sheets):
            return True
        # Listed rates are compared one by one.
        end, excess = self._exact(self._sheets[0].end), self._exact(excess)
        return bool(end.is_Integer) and all(
            sympy.expand(excess.xreplace({n: S(state)})) == 0 for state in range(1, end + 1)
        )

    @cached_property
    def _is_mmc(self) -> bool:
        chain = self._chain
        endless = chain.capacity == S.Infinity and chain.abandonment == 0
        return (
            endless
            and chain.servers not in (None, S.Infinity)
            and not chain.birth.has(n)
            and self._equal_servers
        )

    def _require_law(self, what: str, *, waiting: bool) -> None:
        if self._chain.servers is None:
            raise QsymError(
                f"{what} needs the number of servers, which the rates do not tell: "
                "pass servers= to BirthDeath."
            )
        if self._discipline == "PS" and waiting:
            raise QsymError(
                f"Under processor sharing service starts at once, so {what} is not available: "
                "use response_time()."
            )
        if self._discipline != "FCFS" and self._chain.abandonment != 0:
            raise QsymError(
                f"{what} is not available for {self.name}: with abandonment, qsym has it only for FCFS."
            )
        if not self._equal_servers:
            raise QsymError(
                "These rates do not determine how long one customer stays: that needs a death rate of "
                "Min(n, servers) times one service rate, so that those behind make no difference. "
                "W and Wq still give the means; for abandonment, use queue('M/M/c+M')."
            )

    # ---- At one point.

    @cached_property
    def _station(self) -> Formulas:
        """The servers, the rate of one, that of giving up, the first birth rate and the capacity."""
        chain = self._chain
        patience = chain.abandonment.xreplace({n: self._servers + 1}) if chain.abandonment != 0 else S.Zero
        first = chain.birth.xreplace({n: S.Zero})
        return Formulas([chain.servers, self._one_server, patience, first, chain.capacity])

    def _rates_at(self, values: Values) -> RateChain:
        def function(rate: Expr) -> Any:
            formula = Formulas([rate])
            return lambda states: formula.over({**values, "n": states})[0]

        servers, *_, capacity = self._station.at(values)
        return RateChain(function(self._chain.birth), function(self._chain.death), servers, capacity)

    def _line(self, values: Values) -> Line:
        from qsym._families.birth_death.times.tagged_customer import Line

        return Line.of(self._rates_at(values), *self._station.at(values)[:3])

    def _stay(self, values: Values, *, response: bool) -> Curves:
        """The wait or the response time, under the model's discipline."""
        import numpy as np

        from qsym._families.birth_death.times.delays import ExponentialDelay, PassageDelay

        servers, service, _, arrival, _ = self._station.at(values)
        share = self._compute(("p_wait",), values)["p_wait"]
        if math.isnan(share):
            self._raise_unstable(values)
        delay: Any
        if share == 0:
            delay = ExponentialDelay(service)
        elif self._discipline == "PS":
            from qsym._families.birth_death.times.tagged_customer import processor_sharing

            return processor_sharing(self._rates_at(values))
        elif self._discipline == "SIRO":
            delay = self._line(values).random_order()
        elif self._discipline == "LCFS" and self._is_mmc:
            from qsym._families.birth_death.times.passage import Passage

            delay = PassageDelay(Passage(*np.array([[arrival], [servers * service], [1.0]])))
        elif self._discipline == "LCFS":
            delay = PassageDelay(self._line(values).last_come())
        elif self._is_mmc:
            delay = ExponentialDelay(servers * service - arrival)
        else:
            delay = self._line(values).first_come()
        return with_share(delay, share, service if response else None)

    # ---- The service level.

    def service_level(self, time: object, **values: object) -> Any:
        """The share of admitted customers whose service starts within `time` of their arrival.

        Those who give up count as failures, however soon they leave; those turned away do not count.

        Parameters
        ----------
        time : float or array_like
        **values
            A number or an array for each parameter that has none yet. Arrays broadcast, and give NaN
            where there is no steady state.

        Examples
        --------
        >>> import qsym
        >>> round(qsym.queue("M/M/14", lam=10 / 180, mu=1 / 180).service_level(20), 6)
        0.88835
        """
        self._require_law("service_level", waiting=True)
        model = self.subs(**{name: value for name, value in values.items() if isinstance(value, int | float)})
        arrays = {
            self._parameter(name): value
            for name, value in values.items()
            if not isinstance(value, int | float)
        }
        model._require_stable()
        names = (*model.parameters, *(name for name in arrays if name in model._values))
        checked = model._checked(by_name("service_level", names, (), arrays))
        both = as_floats({**checked, _WITHIN: arguments.floats("time", time, least=0)})
        within = both.pop(_WITHIN)
        level = model._service_level(both, within)
        if isinstance(within, float):
            return model._raise_unstable(both) if math.isnan(level) else float(level)
        return model._as_array(level, {**both, "time": within})

    def _service_level(self, values: Values, time: Any) -> Any:
        import numpy as np

        self._require_law("service_level", waiting=True)
        shape = np.broadcast_shapes(np.shape(time), *map(np.shape, values.values()))
        waits = np.broadcast_to(self._compute(("p_wait",), values)["p_wait"], shape)
        if self._is_mmc and self._discipline == "FCFS":
            servers, service, _, arrival, _ = self._station.over(values)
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

        if self._discipline != "FCFS":
            return float(self._stay(values, response=False).rise(np.array([time]))[0])
        return waits * self._line(values).served_within(time)
