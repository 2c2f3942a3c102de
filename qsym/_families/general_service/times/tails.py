"""The tails of the wait and the sojourn time in M/G/1, in floats. The mean service time is 1.

A phase-type service gives phase-type times, and a constant one has Erlang's formula. A law with many jumps or
corners goes on a `lattice`. For any other, the Pollaczek–Khinchine transform is inverted.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING

import mpmath

from qsym._base.arrays import Array

if TYPE_CHECKING:
    from qsym._families.general_service.times.lattice import Lattice
    from qsym._probability.laws.absorption import Absorption
    from qsym._probability.laws.quadrature import Shape

ERROR = 1e-7
_ERLANG_REACH = 100


@lru_cache(maxsize=16)
def wait_phases(service: Absorption, load: float) -> Absorption:
    """The wait is a geometric number of residual services, each from the phase that is found."""
    import numpy as np

    found = load * np.linalg.solve(-service.rates.T, service.initial).clip(0)
    return type(service)(found, service.rates + np.outer(service.exits, found), service.exits * (1 - load))


@lru_cache(maxsize=16)
def response_phases(service: Absorption, load: float) -> Absorption:
    return wait_phases(service, load).then(service)


def _on_lattice(
    shape: Shape, load: float, time: float, read: Callable[[Lattice], float], error: float = ERROR
) -> float | None:
    """None for a smooth law, and for a time so late that inverting the transform is the better method."""
    from qsym._families.general_service.times.lattice import settled

    return settled(shape, load, time, read, error) if shape.jagged else None


def inverted(transform: Callable[[Array], Array], time: float, error: float = ERROR) -> float:
    """Invert a transform at one time only, since a numerical transform fits its quadrature to its points."""
    import numpy as np

    from qsym._probability.inversion import euler

    return float(euler(transform, np.array([time]), error)[0])


def wait_tail(shape: Shape, load: float, time: float) -> float:
    """P(wait > time)."""
    import numpy as np

    if time <= 0 or not load:
        return 1.0 if time < 0 else load
    if shape.phases:
        return float(wait_phases(shape.phases, load).sf(np.array([time]))[0])
    if shape.atoms and len(shape.atoms[0]) == 1:
        return _constant_tail(load, time)
    if (
        found := _on_lattice(shape, load, time, lambda grid: grid.wait_tail(np.array([time]))[0])
    ) is not None:
        return found
    # One residual alone has a corner wherever the service law has an atom, so that term is not inverted.
    alone = (1 - load) * load if shape.atoms else 0

    def rest(s: Array) -> Array:
        residual = shape.tail_transform(s)
        return (load / (1 - load * residual) - alone) * (1 - residual) / s

    corner = alone * (shape.atoms[0] - time).clip(0) @ shape.atoms[1] if shape.atoms else 0
    return inverted(rest, time) + corner


def response_tail(shape: Shape, load: float, time: float) -> float:
    """P(sojourn time > time)."""
    import numpy as np

    if shape.atoms and len(shape.atoms[0]) == 1:
        return wait_tail(shape, load, time - 1)
    serving = shape.sf(np.array([time]))[0]
    found = _on_lattice(shape, load, time, lambda grid: grid.after_service(grid.wait_tail, time))
    if found is not None:
        return serving + found

    def delayed(s: Array) -> Array:
        """Those who do not wait are left out, and with them the corners of the service law."""
        tail = shape.tail_transform(s)
        return load * (1 - (1 - s * tail) * (1 - load) * tail / (1 - load * tail)) / s

    return (1 - load) * serving + (inverted(delayed, time) if time else load)


def delayed_response_density(shape: Shape, load: float, time: float) -> float:
    """The density of the sojourn time, over only those who wait."""

    def delayed(s: Array) -> Array:
        tail = shape.tail_transform(s)
        return (1 - s * tail) * (1 - load) * load * tail / (1 - load * tail)

    error = 100 * ERROR
    found = _on_lattice(shape, load, time, lambda grid: grid.after_service(grid.wait_density, time), error)
    return found if found is not None else inverted(delayed, time, error) if time else 0.0


def _constant_tail(load: float, time: float) -> float:
    """Erlang's alternating sum for M/D/1, with the digits that it needs; far out, its leading exponential."""
    decay = _decay(load)
    if time > _ERLANG_REACH or decay * time > 745:
        return (1 - load) / (load + decay - 1) * math.exp(-decay * time)
    with mpmath.workdps(25 + int(time * (1 + decay / 2))):
        rate = mpmath.mpf(load)
        gaps = (rate * (k - mpmath.mpf(time)) for k in range(int(time) + 1))
        total = mpmath.fsum(x**k * mpmath.exp(-x) / math.factorial(k) for k, x in enumerate(gaps))
        return float(1 - (1 - rate) * total)


@lru_cache(maxsize=64)
def _decay(load: float) -> float:
    """The positive root of ρ(exp(γ) − 1) = γ."""
    with mpmath.workdps(60):
        rate = mpmath.mpf(load)
        return float((-mpmath.lambertw(-rate * mpmath.exp(-rate), -1) - rate).real)
