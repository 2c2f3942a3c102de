"""Queues whose steady state depends on the service law only through its mean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.parameters import exactly
from qsym._algebra.precise import Point, value_at
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.steps import prose_parts, say_joined, step
from qsym._families.general_service.derivation.worksheet import MEAN
from qsym._models.markov_queue import MarkovQueue
from qsym._models.station import StationModel
from qsym._numeric.expressions import Formulas, Values, is_scalar
from qsym.symbols import mu, n


class Insensitive(StationModel):
    """M/G/c/c, M/G/∞ and processor sharing, with an infinite or a finite population.

    π_n and every measure are those of exponential service with the same mean. `simulate` uses the real law.
    """

    @cached_property
    def _chain_model(self) -> MarkovQueue:
        """The M/M queue with the same counts, in ``lam`` and ``mu``."""
        return MarkovQueue(replace(self._notation, service="M"))

    @cached_property
    def _twin(self) -> MarkovQueue:
        """The M/M queue with the same means and values."""
        twin = self._chain_model
        rates = {"lam": self._rate, "mu": 1 / self._service.mean}
        changed = {
            name: self._as_given(self._exact(exactly(rate)))
            for name, rate in rates.items()
            if str(rate) != name
        }
        own = {name: value for name, value in self._values.items() if name in twin._domains}
        return twin.subs(**{**own, **changed})

    @property
    def measures(self) -> tuple[str, ...]:
        return self._chain_model.measures

    @property
    def _topics(self) -> tuple[str, ...]:
        return ("pi", *self.measures)

    @property
    def _functions(self) -> tuple[str, ...]:
        return self._topics

    def _why_missing(self, measure: str) -> str | None:
        return self._chain_model._why_missing(measure)

    def pi(self, state: object = n) -> Expr:
        """The long-run probability of a state: a whole number, or an expression such as ``n`` or ``c``."""
        self._require_stable()
        return self._twin.pi(state)

    def _formula(self, measure: str) -> Expr:
        return self._twin._formula(measure)

    def _textbook(self, measure: str) -> Basic:
        return self._twin._textbook(measure)

    def _shorthands(self) -> Mapping[str, Expr]:
        return {**super()._shorthands(), **self._twin._shorthands()}

    @cached_property
    def _rates(self) -> Formulas:
        return Formulas([self._rate, 1 / self._service.mean])

    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._numeric.arguments import as_floats

        arrival, service = self._rates.at(values) if is_scalar(values) else self._rates.over(values)
        return self._chain_model._compute(measures, as_floats({**values, "lam": arrival, "mu": service}))

    def _notes(self) -> list[str]:
        return [
            *super()._notes(),
            "By the insensitivity theorem, only the mean of the service time matters here.",
        ]

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        measures, note = self._twin._matrix()
        return measures, f"{note} It is that of exponential service; the simulation uses the real law."

    def _derive(self, topic: str | None) -> Derivation:
        self._require_stable()
        twin = self._twin
        chain = twin._derive(topic)
        mean = 1 / twin._unit_rates[1]
        quoted = step(
            sympy.Eq(mu, 1 / MEAN, evaluate=False)
            if mean == 1 / mu
            else sympy.Eq(MEAN, mean, evaluate=False),
            "The insensitivity theorem (quoted, not derived).",
            "When every admitted customer gets a server, or an equal share of them, at once, the long-run "
            "probabilities depend on the service law only through its mean. So take it to be exponential.",
            topic="insensitivity",
        )
        internal = mean.xreplace({own: symbol for symbol, own in twin._own_symbols.items()})

        def points() -> Iterator[Point]:
            for point in chain._points():
                known = internal.free_symbols <= point.keys()
                yield type(point)({**point, MEAN: value_at(internal, point)}) if known else point  # type: ignore[call-arg]

        after_name = prose_parts(chain.title)[2:]
        return Derivation(say_joined("", [self.name, *after_name]), (quoted, *chain.steps), points)

    def _refuse_time(self, *_: object, **__: object) -> NoReturn:
        """Insensitivity does not reach this, so it raises an error that offers `simulate`."""
        raise QsymError(
            f"In {self.name} only the long-run probabilities and the means are insensitive to the service "
            "law; qsym has no formula for this. Use sample_path, or "
            'simulate(keep=["response_times", "busy_periods"]).'
        )

    waiting_time = busy_period = transient = _refuse_time

    def response_time(self, **values: object) -> Any:
        """The law of the time present. Where nobody waits or shares a server, it is the service law."""
        from qsym._families.general_service.times.waits import ServiceTime

        model = self.subs(**values)
        servers, *limits = model._notation.counts
        if servers not in (S.Infinity, *limits):
            model._refuse_time()
        return ServiceTime(f"{model._label}: the time present", model._law("service"), model._moment_or_ask)
