"""Symmetric polling, as on a token ring."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.measures import MEANINGS
from qsym._algebra.parameters import as_expression, checked_count
from qsym._base.errors import QsymError, unknown_name
from qsym._base.tables import number
from qsym._derivation.steps import say
from qsym._families.networks.reading import check_amount
from qsym._families.polling.derivation import PollingSheet, Ring
from qsym._models.composite import Composite, Solution
from qsym._models.core import measure_property
from qsym._numeric.expressions import Values
from qsym._probability.laws.reading import as_law
from qsym._probability.two_moments import Timed

_POLICIES = {"exhaustive": "exhaustive", "gated": "gated", "limited": "one-per-visit"}
_CYCLE = "mean time between visits to a station"


class Polling(Composite[Ring]):
    """One server that visits identical stations in a fixed order, and walks from each to the next.

    Parameters
    ----------
    stations : int or SymPy expression
        The number of stations.
    lam : number or SymPy expression
        The rate of Poisson arrivals at each station.
    service, walk : distribution or constant
        The service time, and the time from one station to the next: each a SciPy distribution, a
        ``sympy.stats`` variable or a constant. The walk may be 0.
    policy : {"exhaustive", "gated", "limited"}
        A visit serves the station until it is empty; or those who were there when it began; or one of them.

    Notes
    -----
    `Wq` ends when a message's own service starts. `L`, `Lq` and `throughput` are for all the stations
    together. With ρ = NλE[S], a steady state needs ρ < 1, or with ``"limited"`` ρ + Nλw < 1, where
    w is the mean walk.

    Examples
    --------
    >>> import qsym
    >>> ring = qsym.Polling(stations=4, lam=0.075, service=2, walk=0.3, policy="gated")
    >>> round(ring.evaluate()["Wq"], 6)
    3.225
    """

    cycle_time = measure_property("cycle_time", _CYCLE)

    def __init__(
        self, stations: object, lam: object, service: object, walk: object, *, policy: str = "exhaustive"
    ) -> None:
        if not isinstance(policy, str) or policy not in _POLICIES:
            raise QsymError(unknown_name("policy", policy, _POLICIES))
        times = Timed.of(as_law("The service time", service)), Timed.of(as_law("The walk time", walk))
        self._start(Ring(as_expression("stations", stations), as_expression("lam", lam), *times, policy))

    @property
    def name(self) -> str:
        """The model's name."""
        return f"Polling with {_POLICIES[self._plan.policy]} service"

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures that this model has."""
        return ("throughput", "utilization", "cycle_time", "Wq", "W", "Lq", "L")

    @property
    def _meanings(self) -> Mapping[str, str]:
        return {
            **MEANINGS,
            "cycle_time": _CYCLE,
            "utilization": "share of time serving",
            "L": "mean number present at all stations",
            "Lq": "mean number waiting at all stations",
        }

    def _check(self, plan: Ring) -> None:
        checked_count("stations", plan.stations)
        check_amount("lam, the arrival rate at each station,", plan.rate)
        plan.service.check("The service time")
        plan.walk.check("The walk time", may_be_zero=True)

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        plan = self._plan
        own = ((S.Zero, each, "It cannot be negative") for each in (plan.rate, plan.stations - 1))
        return (
            *(each for each in own if not each[1].is_nonnegative),
            *plan.service.orderings,
            *plan.walk.orderings,
        )

    @property
    def _shaping(self) -> dict[sympy.Symbol, Expr]:
        if S.Infinity in (self._bound.service.variance, self._bound.walk.variance):
            return self._exact_values
        return {symbol: value for symbol, value in self._exact_values.items() if value == 0}

    def _condition(self, plan: Ring) -> Basic:
        return plan.demand < 1

    def _instability(self) -> str:
        plan = self._bound
        load = (
            "ρ + Nλw, which counts a walk for each message,"
            if plan.policy == "limited"
            else "the load ρ = NλE[S]"
        )
        value = number(float(plan.demand)) if plan.demand.is_number else plan.demand
        return f"{self._title()} has no steady state: {load} is {value}, and must be below 1."

    def _new_sheet(self, plan: Ring, focus: Sequence[int]) -> PollingSheet:
        return PollingSheet(plan, self._in_decimals)

    def _solve(self, values: Values) -> Solution:
        from qsym._families.polling.numbers import solve_polling
        from qsym._numeric.entries import tabulate

        ring = self._plan
        service, walk = ring.service, ring.walk
        entries = ring.stations, ring.rate, service.mean, service.second_moment, walk.mean, walk.variance
        return solve_polling(tabulate(entries, values), ring.policy), {}

    def _system(self) -> object:
        from qsym._families.polling.simulation import PollingSystem

        ring = self._bound
        times = ring.service.law.duration(), ring.walk.law.duration()
        return PollingSystem(int(ring.stations), float(ring.rate), *times, ring.policy)

    def _notes(self) -> Sequence[str]:
        times = {"service": self._bound.service, "walk": self._bound.walk}
        return [
            f"The {name} time has an infinite second moment, so the mean wait is infinite."
            for name, time in times.items()
            if time.variance is S.Infinity and (name == "walk" or self._bound.rate)
        ]

    def _description(self) -> list[str]:
        ring = self._plan
        return [
            say("Stations: {}, each with arrivals at rate {}.", ring.stations, self._shown(ring.rate)),
            say("The service time is {}.", ring.service.law.description()),
            say("The walk time is {}.", ring.walk.law.description()),
        ]
