"""What the single servers with one general law share: a worksheet, and the numbers that end it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Self

from sympy import Basic, Expr, Symbol

from qsym._algebra import measures as _measures
from qsym._algebra.letters import pi
from qsym._algebra.parameters import exactly, read_state
from qsym._algebra.precise import Point, as_mpf
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.steps import Step, say
from qsym._families.general_service.derivation.worksheet import StationSheet, s
from qsym._models.station import StationModel
from qsym._probability.laws.law import Law
from qsym._probability.laws.letters import k
from qsym._probability.laws.standard import Constant, Gamma
from qsym.symbols import lam, mu, n


class SingleServer(StationModel):
    _general: ClassVar[str] = "service"
    """The side whose law is not exponential."""

    @property
    @abstractmethod
    def _sheet(self) -> StationSheet: ...

    @abstractmethod
    def _points(self) -> Iterator[Point]:
        """Where `Derivation.verify` tests the lines."""

    @abstractmethod
    def _inputs(self, steps: tuple[Step, ...]) -> dict[Symbol, Expr]:
        """The numbers that the last step of a derivation puts in; every parameter has one."""

    @abstractmethod
    def _probability(self, state: Expr) -> Expr: ...

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(_measures.MEANINGS)

    @property
    def _topics(self) -> tuple[str, ...]:
        return ("pi", *_measures.MEANINGS)

    @property
    def _functions(self) -> tuple[str, ...]:
        return (*self.measures, *["pi"] * self._laws[self._general].is_complete)

    def _why_missing(self, measure: str) -> str | None:
        return self._needs_law(self._general, "π_n") if measure == "pi" else None

    @property
    def _named_law(self) -> Law | None:
        """The general law, if it is one that the notation names, in the standard letters."""
        law, letters = self._laws[self._general], (self._rate, 1 / self._service.mean)
        if isinstance(law, Constant | Gamma) and letters == (lam, mu) and set(law.parameters) <= {lam, mu, k}:
            return law
        return None

    @property
    def _written_transform(self) -> Expr | None:
        return self._named_law and self._named_law.closed_transform(s)

    def pi(self, state: object = n) -> Expr:
        """The long-run probability of a state: a whole number, or an expression such as ``n``."""
        at = self._exact(read_state(state))
        self._require_stable()
        return self.p0 if at == 0 else self._probability(at)

    def _textbook(self, measure: str) -> Basic:
        return self._sheet.textbook(measure)

    def _derive(self, topic: str | None) -> Derivation:
        self._require_stable()
        sheet = self._sheet
        wanted = [topic] if topic else [name for name in sheet.order if name in self._topics]
        steps = sheet.steps(wanted) + sheet.for_the_law(wanted)
        subject = "the steady state" if topic is None else pi(n) if topic == "pi" else sheet.symbols[topic]
        if not self.parameters and self._has_numbers:
            topics = dict.fromkeys([*(line.topic for line in steps), *wanted])
            steps += number_steps(
                self._inputs(steps), self._results(name for name in topics if name in self.measures)
            )
        elif self._values.keys() - {"N", "k"}:
            steps += self._partly_filled(topic)
        return Derivation(say("{}: {}", self.name, subject), steps, self._points)

    def _partly_filled(self, topic: str | None) -> tuple[Step, ...]:
        """The last step, while some parameters have no number."""
        return ()

    @property
    def _has_numbers(self) -> bool:
        return self._laws[self._general].is_complete

    def _results(self, measures: Iterable[str]) -> list[tuple[Expr, Expr]]:
        return [(self._sheet.symbols[name], self._formula(name)) for name in measures]

    def _shown(self, value: Expr) -> Expr:
        return (
            self._as_given(self._exact(exactly(value))) if not value.is_Symbol else self._values[value.name]
        )

    def _rough_point(self, inputs: Mapping[Symbol, Expr], extra: Mapping[Expr, float]) -> Iterator[Point]:
        """The embedded chain in floats, which tests the six digits of the last step."""
        measures = self._chain_measures()
        if measures is not None:
            known = {_measures.SYMBOLS[name]: float(value) for name, value in measures.items()}
            numbers = {symbol: as_mpf(exactly(value)) for symbol, value in inputs.items()}
            yield RoughPoint({**numbers, **known, **extra, pi: lambda _: as_mpf(known[pi(0)])})

    def _chain_measures(self) -> Mapping[str, float] | None:
        return self._matrix()[0]

    def _in_order_of_arrival(self, values: Mapping[str, object], what: str) -> Self:
        model = self.subs(**values)
        model._require_stable()
        if model._notation.discipline != "FCFS":
            raise QsymError(model._needs_order(f"the law of {what}"))
        return model

    def _needs_order(self, what: str) -> str:
        return (
            f"{self.name} has the means of first come, first served, but {what} differs, and qsym has no "
            'formula for it. Use simulate(keep=["waits", "response_times"]).'
        )
