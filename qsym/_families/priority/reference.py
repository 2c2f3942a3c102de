"""Reference means for testing the priority derivation, computed from the transforms of the waits."""

from collections.abc import Callable, Sequence

import mpmath
from mpmath import mpf
from sympy import Expr

from qsym._families.priority.definition import Classes

Stream = tuple[mpf, mpf, mpf]
"""The throughput of a class, and the mean and variance of its service time."""


def reference_values(classes: Classes, at: Callable[[Expr], mpf]) -> dict[tuple[str, int | None], mpf]:
    given = [
        (at(rate), at(s.mean), at(s.variance))
        for rate, s in zip(classes.arrivals, classes.services, strict=True)
    ]
    found: dict[tuple[str, int | None], mpf] = {}
    with mpmath.workdps(4 * mpmath.mp.dps):
        served: list[Stream] = []
        for k, (rate, mean, variance) in enumerate(given):
            spare = _idle(served) / mean if k <= classes.stable else 0
            served.append((rate if k < classes.stable else spare, mean, variance))
        for k, (rate, mean, _) in enumerate(given):
            above, lower = served[:k], [] if classes.preemptive else served[k + 1 :]
            wait = mpmath.inf
            if k < classes.stable:
                wait = _first_wait(above, [served[k]], lower)
                if classes.preemptive:
                    # Each interruption is a busy period of the classes above.
                    wait += mean * (_stretched(above, _small()) / _small() - 1) if wait < mpmath.inf else 0
                    found["work", k] = _first_wait([], served[: k + 1], [])
                    found["residual", k] = found["work", k] * _idle(served[: k + 1])
                elif not k:
                    found["residual", 0] = wait * _idle(served[:1])
            own = {"Wq": wait, "W": wait + mean, "load": rate * mean, "above": 1 - _idle(given[: k + 1])}
            own |= {"Lq": rate * wait if rate else 0, "L": rate * (wait + mean) if rate else 0}
            own |= {"throughput": served[k][0], "utilization": served[k][0] * mean}
            found |= {(name, k): value for name, value in own.items()}
    for name in ("throughput", "utilization", "L", "Lq"):
        found[name, None] = mpmath.fsum(found[name, k] for k in range(len(given)))
    for name in ("W", "Wq"):
        weighted = mpmath.fsum(rate * found[name, k] for k, (rate, _, _) in enumerate(given) if rate)
        found[name, None] = weighted / mpmath.fsum(rate for rate, _, _ in given)
    return found


def _small() -> mpf:
    """An argument so small that a difference quotient there gives a transform's derivative at 0."""
    return mpf(10) ** -(mpmath.mp.dps // 3)


def _idle(streams: Sequence[Stream]) -> mpf:
    return 1 - mpmath.fsum(rate * mean for rate, mean, _ in streams)


def _exponent(streams: Sequence[Stream], s: mpf) -> mpf:
    """Σ rate (1 − E[exp(−sS)]), for gamma laws with the given moments."""
    return -mpmath.fsum(
        rate
        * mpmath.expm1(-(mean**2) / variance * mpmath.log1p(s * variance / mean) if variance else -s * mean)
        for rate, mean, variance in streams
        if rate
    )


def _stretched(above: Sequence[Stream], s: mpf) -> mpf:
    """A transform's argument once the higher classes' busy periods are added (Kendall's equation)."""
    root = s / _idle(above)
    for _ in range(4):
        root -= (root - s - _exponent(above, root)) / _idle(above)
    return root


def _first_wait(above: Sequence[Stream], own: Sequence[Stream], lower: Sequence[Stream]) -> mpf:
    """The mean time until service first starts, as the slope of its transform."""
    everyone = [*above, *own, *lower]
    if any(rate and mpmath.isinf(variance) for rate, _, variance in everyone):
        return mpmath.inf
    s = _small()
    root = _stretched(above, s)
    transform = (_idle(everyone) * root + _exponent(lower, root)) / (s - _exponent(own, root))
    return (1 - transform) / s
