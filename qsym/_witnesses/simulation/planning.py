"""Estimates of a system's relaxation time, which set the warm-up and the length of a batch.

These figures decide only how long to run. They enter no estimate.
"""

import math
from dataclasses import dataclass

import numpy as np

from qsym._base.errors import UnstableQueueError
from qsym._witnesses.simulation.rates import MAX_STATES, survey
from qsym._witnesses.simulation.systems import RateChain, Station

_STAND_IN_SCV = 100.0  # For a law with no finite variance.


@dataclass(frozen=True)
class Pace:
    """The relaxation time (`memory`) and the time to fill up from empty, both counted in arrivals."""

    memory: float
    filling: float = 0.0

    @property
    def warmup(self) -> float:
        return 100 + 20 * self.memory + 3 * self.filling


def chain_pace(chain: RateChain, *, known_stable: bool = False, drain_to: float = math.inf) -> Pace:
    """Bound the relaxation time by Hardy's inequality (Miclo, 1999), and time the climb to the median.

    The memory also covers one passage down to the state `drain_to` from the state above it.
    """
    rates, reached = survey(chain)
    heights = rates.heights
    if not reached and heights[-1] >= heights[-2]:
        if known_stable or chain.capacity < math.inf:
            return Pace(math.inf, math.inf)
        raise UnstableQueueError(
            f"Births keep up with deaths even at n = {MAX_STATES:,}: there is no steady state to simulate."
        )
    cumulative = np.logaddexp.accumulate
    log_pi = heights - np.logaddexp.reduce(heights)
    below, above = cumulative(log_pi), cumulative(log_pi[::-1])[::-1]
    with np.errstate(divide="ignore", over="ignore"):
        attempts = log_pi + np.log(rates.birth)
        # For each step from n to n + 1: the arrivals between two of its crossings.
        spacing = np.logaddexp.reduce(attempts) - attempts[:-1]
        median = int(np.argmax(below >= math.log(0.5)))
        sides = [(spacing[median:], above[median + 1 :]), (spacing[:median][::-1], below[:median][::-1])]
        # States that no run will reach do not slow a run down.
        hardy = max(np.max((cumulative(steps) + mass)[mass > -16], initial=-np.inf) for steps, mass in sides)
        filling = np.exp(cumulative(attempts[:median]) - attempts[:median]).sum()
        memory = max(1.0, 4 * np.exp(hardy))
        if drain_to < len(spacing):
            memory = max(memory, np.exp(spacing[int(drain_to)] + above[int(drain_to) + 1]))
        return Pace(float(memory), float(filling))


def has_unbounded_line(station: Station) -> bool:
    """Whether one long service can hold up any number of customers."""
    unlimited = station.servers < math.inf == min(station.capacity, station.population)
    return unlimited and station.patience is None and station.discipline != "PS"


def station_pace(station: Station) -> Pace:
    """The pace of the birth–death chain with the same means, scaled by the variability of the times."""
    arrival, service = 1 / station.interarrival.mean, 1 / station.service.mean
    leaving = 1 / station.patience.mean if station.patience else 0.0
    servers, population, capacity = station.servers, station.population, station.capacity
    laws = station.interarrival, station.service
    scvs = [law.scv if law.scv < math.inf else _STAND_IN_SCV for law in laws]
    if not any(scvs) and population == math.inf and arrival <= servers * service * (1 + 1e-12):
        return Pace(1 + arrival / service)  # Clockwork without a queue repeats after one service.
    twin = RateChain(
        birth=lambda n: arrival * (population - n if population < math.inf else np.ones_like(n)),
        death=lambda n: service * np.minimum(n, servers) + leaving * np.maximum(n - servers, 0),
        servers=None,
        capacity=min(capacity, population),
    )
    # Under LCFS the first to join the line stays until it empties, which in overload is almost never.
    starves = station.discipline == "LCFS" and station.patience is None
    pace = chain_pace(twin, known_stable=True, drain_to=servers if starves else math.inf)
    memory = max(1.0, pace.memory * max(sum(scvs) / 2, 0.5))
    if has_unbounded_line(station) and station.service.draw and scvs[1] > 1:
        # The mean wait then rests on the few longest services, so on E[S⁴]/E[S²]². Take a lognormal's.
        memory = max(memory, min(1 + scvs[1], 1e10) ** 4)
    return Pace(memory, pace.filling)
