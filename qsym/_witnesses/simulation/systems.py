"""Descriptions of the systems to simulate, in plain numbers. Nothing here uses a formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import numpy as np

Discipline = Literal["FCFS", "LCFS", "SIRO", "PS"]
Draw = Callable[["np.random.Generator", int], "np.ndarray"]


@dataclass(frozen=True)
class Duration:
    """The law of a length of time.

    Without `draw` it is Erlang with the given mean and squared coefficient of variation: `scv` is 1 for
    the exponential, 1/k for k stages and 0 for a constant. With it, `draw(rng, size)` gives the values.
    `heavy_tailed` says that its third moment is infinite, which no sample can show.
    """

    mean: float
    scv: float = 1.0
    draw: Draw | None = None
    heavy_tailed: bool = False


@dataclass(frozen=True)
class Station:
    """A queue A/B/c/K/N in Kendall's notation. The three counts may be `math.inf`.

    With a finite population, `interarrival` is the time that one source stays idle.
    """

    interarrival: Duration
    service: Duration
    servers: float
    capacity: float
    population: float
    discipline: Discipline = "FCFS"
    patience: Duration | None = None


@dataclass(frozen=True)
class RateChain:
    """A birth–death chain known only by its rates, as functions of an array of states.

    The chain ends at `capacity` or at the first state whose birth rate is zero, and the rates beyond
    may be anything. At `capacity`, `birth` is the rate of the attempts that are turned away.
    `abandonment` is the part of `death` that is not a completed service.
    """

    birth: Callable[[np.ndarray], np.ndarray]
    death: Callable[[np.ndarray], np.ndarray]
    servers: float | None
    capacity: float
    abandonment: Callable[[np.ndarray], np.ndarray] | None = None
