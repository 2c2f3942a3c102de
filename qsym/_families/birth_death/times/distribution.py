"""The distributions of a birth–death model's times, which join numerical curves to closed forms."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Protocol, cast

from sympy import Expr

from qsym._base.arrays import Array
from qsym._base.errors import QsymError
from qsym._probability.distribution import Conditional, Distribution

ClosedForms = Callable[[str | int], Expr | None]
"""Takes "positive", the order of a moment, or a kind of `Distribution._formula`."""


class Curves(Protocol):
    """A dataclass for a time: a delay with probability `share`, then an exponential `service`, if any."""

    @property
    def share(self) -> float: ...
    @property
    def service(self) -> float | None: ...
    def moment(self, order: int) -> float: ...
    def sf(self, times: Array) -> Array: ...
    def pdf(self, times: Array) -> Array: ...
    def rise(self, times: Array) -> Array: ...
    def laplace(self, s: Array) -> Array: ...


def with_share(curves: Curves, share: float, service: float | None = None) -> Curves:
    return replace(curves, share=share, service=service)  # type: ignore[type-var]


class MarkovianLaw(Distribution):
    """The law of a wait, a response time or a busy period; see `Distribution`."""

    _error = 1e-36

    def __init__(
        self,
        title: str,
        parameters: Sequence[str],
        notes: Sequence[str],
        closed: ClosedForms,
        curves: Callable[[], Curves],
    ) -> None:
        super().__init__(title, parameters, notes)
        self._closed, self._make_curves = closed, curves

    @cached_property
    def _curves(self) -> Curves:
        return self._make_curves()

    def _positive(self) -> Expr | float:
        if self._parameters:
            return self._exact_positive()
        return 1.0 if self._curves.service else self._curves.share

    def _exact_positive(self) -> Expr:
        return self._required("positive", "the share that is 0")

    def _moment(self, order: int) -> Expr | float:
        if self._parameters:
            return self._required(order, f"the moment of order {order}")
        import numpy as np

        with np.errstate(all="ignore"):
            moment = self._curves.moment(order)
        if not math.isfinite(moment):
            raise QsymError(f"{self._title}: the moment of order {order} is too large for floating point.")
        return moment

    def _required(self, kind: str | int, what: str) -> Expr:
        formula = self._closed(kind)
        if formula is None:
            raise self._no_formula(what)
        return formula

    def _formula(self, kind: str) -> Expr | None:
        return self._closed(kind)

    def _sf(self, times: Array) -> Array:
        return self._curves.sf(times)

    def _pdf(self, times: Array) -> Array:
        return self._curves.pdf(times)

    def _rise(self, times: Array) -> Array:
        return self._curves.rise(times)

    def _laplace(self, s: Array) -> Array:
        return self._curves.laplace(s)

    def _given_positive(self, title: str) -> Distribution:
        if self._positive() == 1:
            return self
        generic = Conditional(self, title)
        if self._parameters:
            return generic
        # Starting again keeps the relative accuracy when hardly anyone waits.
        closed = cast(ClosedForms, generic._formula)
        return MarkovianLaw(title, (), self._notes, closed, partial(with_share, self._curves, 1.0))
