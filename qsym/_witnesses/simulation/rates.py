"""Read a chain's rates into arrays, and find out how far the chain reaches."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsym._base.errors import QsymError
from qsym._witnesses.simulation.systems import RateChain

MAX_STATES = 2**22
_SMALLEST_LOG = math.log(1e-300)
_NEGLIGIBLE_LOG = math.log(1e-17)


@dataclass(frozen=True)
class Rates:
    """The rates in the states 0, 1, 2, ... `complete` says that the chain has no further state.

    In the last state of a complete chain, `birth` is the rate of the attempts that are turned away.
    """

    birth: np.ndarray
    death: np.ndarray
    abandonment: np.ndarray
    complete: bool

    @cached_property
    def heights(self) -> np.ndarray:
        """log(π_n / max π) for each state n.

        It serves to choose a run length or a truncation, and enters no reported value.
        """
        heights = np.concatenate([[0.0], np.cumsum(np.log(self.birth[:-1]) - np.log(self.death[1:]))])
        return heights - heights.max()

    def last_that_matters(self, servers: float | None) -> int:
        """The last state that adds to a mean or a variance, even to that of a queue that rarely forms."""
        heights, peak = self.heights, int(self.heights.argmax())
        if self.complete and heights[-1] > _SMALLEST_LOG:
            return len(heights) - 1
        onsets = [int(np.argmax(self.abandonment > 0)), (servers or 0) + 1]
        levels = [heights[int(onset)] for onset in onsets if peak < onset < len(heights)]
        level = min((each for each in levels if each > _SMALLEST_LOG), default=0.0)
        past_peak = np.maximum(np.arange(len(heights)) - peak, 1)
        return int(np.flatnonzero(heights + 3 * np.log(past_peak) > level + _NEGLIGIBLE_LOG)[-1])


def read_rates(chain: RateChain, size: int) -> Rates:
    """The rates in the first `size` states, or in all of them if the chain has fewer."""
    states = np.arange(min(size, chain.capacity + 1), dtype=float)
    birth = _values(chain.birth, states)
    death = np.concatenate([[0.0], _values(chain.death, states[1:])])
    # A death rate that overflows, such as 2**n, is a wall.
    birth[1:-1][death[2:] == math.inf] = 0
    ends = np.flatnonzero(birth == 0)
    count = ends[0] + 1 if ends.size else len(states)
    birth, death, abandonment = birth[:count], death[:count], np.zeros(count)
    if chain.abandonment is not None:
        abandonment[1:] = _values(chain.abandonment, states[1:count])
    for name, rates, valid, rule in [
        ("birth", birth, birth >= 0, "finite and not negative"),
        ("death", death, (death > 0) | (states[:count] == 0), "finite and positive, for a way back to 0"),
        ("abandonment", abandonment, (abandonment >= 0) & (abandonment <= death), "from 0 to the death rate"),
    ]:
        for state in np.flatnonzero(~(valid & np.isfinite(rates)))[:1]:
            raise QsymError(f"The {name} rate is {rates[state]:g} at n = {state}. It must be {rule}.")
    if count == 1:
        raise QsymError("Nobody ever enters: the birth rate at n = 0 and the capacity must be positive.")
    return Rates(birth, death, abandonment, complete=bool(ends.size) or count > chain.capacity)


def survey(chain: RateChain) -> tuple[Rates, bool]:
    """The rates in all the states that matter, and whether `MAX_STATES` were enough to hold those."""
    size = 4096
    while True:
        rates = read_rates(chain, size)
        if rates.complete:
            return rates, True
        faded = rates.last_that_matters(chain.servers) < 0.9 * size
        # Blocking and waiting are reported however rare they are, so reach their states if possible.
        marks = [mark for mark in (chain.servers, chain.capacity) if mark and size <= mark + 1 < math.inf]
        unfinished = bool(marks) and rates.heights[-1] > _SMALLEST_LOG
        if size >= MAX_STATES or (faded and not unfinished and not _climbs_again(chain, size)):
            return rates, faded and not unfinished
        size *= 4


def _climbs_again(chain: RateChain, start: int) -> bool:
    states = np.floor(np.geomspace(start, min(chain.capacity, MAX_STATES), 64))
    return bool(np.any(_values(chain.birth, states - 1) >= _values(chain.death, states)))


def _values(rate: Callable[[np.ndarray], np.ndarray], states: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):  # Beyond the chain's end, a rate may be anything.
        return np.array(np.broadcast_to(rate(states), states.shape), dtype=float)
