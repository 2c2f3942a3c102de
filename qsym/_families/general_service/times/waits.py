"""Waiting and sojourn times with general service. In numerical work the mean service time is 1."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import mpmath
import sympy
from sympy import Expr, S

from qsym._algebra.held import release
from qsym._algebra.letters import FREQUENCY, TAIL, TIME
from qsym._algebra.parameters import exactly, in_order
from qsym._base.arrays import Array
from qsym._base.tables import Table, number
from qsym._derivation.tidying import tidy
from qsym._probability.distribution import Distribution
from qsym._probability.laws.law import Law, UnknownLawError

if TYPE_CHECKING:
    from qsym._probability.laws.quadrature import Shape

ERROR = 1e-7
_ERLANG_REACH = 100


def exponential_formula(kind: str, share: Expr, mean: Expr) -> Expr | None:
    """The closed form `kind` for a time that is exponential with probability `share`, and otherwise 0."""
    return {
        "sf": share * sympy.exp(-TIME / mean),
        "laplace": 1 - share + share / (1 + FREQUENCY * mean),
        "isf": mean * sympy.Max(0, sympy.log(share / TAIL)),
    }.get(kind)


def at_each(function: Callable[[float], float], points: Array) -> Array:
    import numpy as np

    return np.array([function(point) for point in points])


class ExponentialOrZero(Distribution):
    def __init__(self, title: str, parameters: Sequence[str], share: Expr, mean: Expr) -> None:
        super().__init__(title, parameters)
        self._share, self._mean = share, mean

    def _positive(self) -> Expr:
        return self._share

    def _moment(self, order: int) -> Expr:
        return self._share * math.factorial(order) * self._mean**order

    def _sf(self, times: Array) -> Array:
        return float(self._share) * math.e ** (-times / float(self._mean))

    def _pdf(self, times: Array) -> Array:
        return self._sf(times) / float(self._mean)

    def _laplace(self, s: Array) -> Array:
        return 1 - float(self._share) + float(self._share) / (1 + s * float(self._mean))

    def _formula(self, kind: str) -> Expr | None:
        return exponential_formula(kind, self._share, self._mean)


class ServiceTime(Distribution):
    """The service time itself, and the base of the times that follow from it in M/G/1.

    `moment` gives a moment of `law`, or asks for it. `rate` is that of the arrivals.
    """

    def __init__(self, title: str, law: Law, moment: Callable[[int], Expr], rate: Expr = S.Zero) -> None:
        parameters = [each.name for each in in_order([*law.parameters, *rate.free_symbols])]
        note = "With a constant service time this law has atoms, which pdf leaves out."
        jumps = not parameters and law.stages == S.Infinity and not isinstance(self, Wait)
        super().__init__(title, parameters, [note] * jumps)
        self._law, self._service_moment, self._rate = law, moment, rate
        self._load = rate * moment(1)
        self._error = 0.0 if law.stages == S.Infinity else ERROR

    @property
    def _whole_law(self) -> Law:
        if not self._law.is_complete:
            raise UnknownLawError(
                f"{self._title}: probabilities, percentiles and the transform need the whole service law, "
                'not only its moments. Pass service=; approximate("percentiles") needs only third_moment=.'
            )
        return self._law

    @cached_property
    def _scaled(self) -> tuple[Shape, float, float]:
        """The shape, the load and the mean service time."""
        return self._whole_law.shape(), float(self._load), float(self._law.mean)

    @cached_property
    def _zero(self) -> Expr:
        """The chance of a service that takes no time."""
        if self._law.parameters or not self._law.is_complete or self._law.stages is not None:
            return S.Zero
        import numpy as np

        return sympy.Float(self._law.shape().cdf(np.zeros(1))[0]) or S.Zero

    def _positive(self) -> Expr:
        return 1 - self._zero

    def _moment(self, order: int) -> Expr:
        return self._service_moment(order)

    def _sf(self, times: Array) -> Array:
        shape, _, mean = self._scaled
        return shape.sf(times / mean)

    def _pdf(self, times: Array) -> Array:
        shape, _, mean = self._scaled
        return shape.density(times / mean) / mean

    def _laplace(self, s: Array) -> Array:
        shape, _, mean = self._scaled
        return at_each(shape.transform, s * mean)

    def _formula(self, kind: str) -> Expr | None:
        if self._whole_law.stages == 1:
            return exponential_formula(kind, S.One, self._law.mean)
        return exactly(self._law.transform(FREQUENCY)) if kind == "laplace" else None

    def _table(self) -> Table:
        try:
            return super()._table()
        except UnknownLawError:
            rows = [("mean", number(self.mean()))] if self._law.known_moments > 1 else []
            try:
                rows.append(("standard deviation", number(self.std())))
            except UnknownLawError as error:
                return Table(self._title, ("quantity", "value"), rows, "lr", [str(error)])
            return Table(self._title, ("quantity", "value"), rows, "lr", ["No percentiles are known."])

    def _tidied(self, value: Expr) -> Expr:
        return release(tidy(value)) if value.free_symbols and value.is_rational_function() else value


class Wait(ServiceTime):
    """The waiting time in M/G/1, first come first served."""

    def _positive(self) -> Expr:
        return self._load

    def _moment(self, order: int) -> Expr:
        """Takács's (1962) recurrence, which equates coefficients in the Pollaczek–Khinchine transform."""
        if self._service_moment(order + 1) == S.Infinity:
            return S.Infinity
        moments = [S.One]
        for k in range(1, order + 1):
            weights = {i: math.comb(k, i) * self._service_moment(i + 1) / (i + 1) for i in range(1, k + 1)}
            terms = (weight * moments[k - i] for i, weight in weights.items())
            moments.append(self._tidied(self._rate * sympy.Add(*terms) / (1 - self._load)))
        return moments[-1]

    def _sf(self, times: Array) -> Array:
        shape, load, mean = self._scaled
        return at_each(partial(wait_tail, shape, load), times / mean)

    def _pdf(self, times: Array) -> Array:
        """By level crossing: the workload falls through a level as often as arrivals lift it past."""
        shape, load, mean = self._scaled
        lifted = at_each(lambda t: response_tail(shape, load, t) - wait_tail(shape, load, t), times / mean)
        return load * lifted / mean

    def _laplace(self, s: Array) -> Array:
        shape, load, mean = self._scaled
        return (1 - load) / (1 - load * shape.tail_transform(s * mean))

    def _formula(self, kind: str) -> Expr | None:
        load, rate = self._load, self._rate
        if self._whole_law.stages == 1:
            return exponential_formula(kind, load, self._law.mean / (1 - load))
        service = super()._formula(kind)
        return None if service is None else (1 - load) * FREQUENCY / (FREQUENCY - rate + rate * service)


class Response(ServiceTime):
    """The sojourn time in M/G/1, first come first served."""

    @cached_property
    def _wait(self) -> Wait:
        return Wait(self._title, self._law, self._service_moment, self._rate)

    def _positive(self) -> Expr:
        return 1 - self._zero * (1 - self._load)

    def _moment(self, order: int) -> Expr:
        if self._wait._moment(order) == S.Infinity:
            return S.Infinity
        terms = (
            math.comb(order, i) * self._wait._moment(i) * self._service_moment(order - i)
            for i in range(order + 1)
        )
        return self._tidied(sympy.Add(*terms))

    def _sf(self, times: Array) -> Array:
        shape, load, mean = self._scaled
        return at_each(partial(response_tail, shape, load), times / mean)

    def _pdf(self, times: Array) -> Array:
        shape, load, mean = self._scaled
        if shape.atoms:
            later = ((times - mean * x, chance) for x, chance in zip(*shape.atoms, strict=True))
            return sum((p * (rest >= 0) * self._wait._pdf(rest.clip(0)) for rest, p in later), 0 * times)

        def delayed(s: Array) -> Array:
            tail = shape.tail_transform(s)
            return (1 - s * tail) * (1 - load) * load * tail / (1 - load * tail)

        rest = at_each(lambda t: inverted(delayed, t, 100 * ERROR) if t else 0, times / mean)
        return (1 - load) * super()._pdf(times) + rest / mean

    def _laplace(self, s: Array) -> Array:
        return self._wait._laplace(s) * super()._laplace(s)

    def _formula(self, kind: str) -> Expr | None:
        if self._whole_law.stages == 1:
            return exponential_formula(kind, S.One, self._law.mean / (1 - self._load))
        service = super()._formula(kind)
        return None if service is None else self._wait._formula(kind) * service


def inverted(transform: Callable[[Array], Array], time: float, error: float = ERROR) -> float:
    """Invert a transform at one time only, since a numerical transform fits its quadrature to its points."""
    import numpy as np

    from qsym._probability.inversion import euler

    return float(euler(transform, np.array([time]), error)[0])


def wait_tail(shape: Shape, load: float, time: float) -> float:
    """P(wait > time), by inverting the Pollaczek–Khinchine transform, or for M/D/1 by Erlang's formula."""
    if time <= 0 or not load:
        return 1.0 if time < 0 else load
    if shape.atoms and len(shape.atoms[0]) == 1:
        return _constant_tail(load, time)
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

    if shape.atoms:
        atoms = zip(*shape.atoms, strict=True)
        return sum(p * wait_tail(shape, load, time - x) for x, p in atoms if p > 1e-18)

    def delayed(s: Array) -> Array:
        """Those who do not wait are left out, and with them the corners of the service law."""
        tail = shape.tail_transform(s)
        return load * (1 - (1 - s * tail) * (1 - load) * tail / (1 - load * tail)) / s

    return (1 - load) * shape.sf(np.array([time]))[0] + (inverted(delayed, time) if time else load)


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
