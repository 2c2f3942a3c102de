"""What every single station with a general law shares: its laws, counts, stability and simulation."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import sympy
from sympy import Basic, Expr, S, Symbol

from qsym._algebra import measures as _measures
from qsym._algebra.domains import Domain, usual_domain
from qsym._algebra.parameters import exactly, in_order, in_symbols
from qsym._base.errors import QsymError
from qsym._derivation.steps import say
from qsym._models.model import Model
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import ROUNDING, Formulas
from qsym._parsing.kendall import ROOM_FOR_SERVERS, Notation, spelled
from qsym._probability.laws.law import Law, UnknownLawError
from qsym._probability.laws.letters import arrival_scv, scv
from qsym._witnesses.simulation.systems import Duration, Station
from qsym.symbols import lam, mu, n, theta

if TYPE_CHECKING:
    from qsym._models.station_plots import StationPlots

TIMES = {"arrival": "The interarrival time", "service": "The service time"}
SPREADS = {"arrival": arrival_scv, "service": scv}
"""The parameter that gives each time's squared coefficient of variation."""
_ANY_LAW = "a scipy.stats distribution, a sympy.stats variable or a constant"


class StationModel(Model):
    """A queue whose service or interarrival times are not exponential. `queue` makes one."""

    def __init__(self, notation: Notation, laws: Mapping[str, Law], patience: Expr = theta) -> None:
        self._notation, self._laws, self._patience = notation, dict(laws), patience
        self._values = {}
        self._inexact = any(law.is_inexact for law in laws.values())

    # ---- The definition.

    @property
    def name(self) -> str:
        """The model's Kendall notation, with the counts that have been given."""
        return spelled(self._settled)

    @cached_property
    def _settled(self) -> Notation:
        letters = {side: getattr(self._notation, side) for side in TIMES}
        for side, letter in letters.items():
            stages = self._laws[side].stages
            if letter == "Ek" and stages is not None and self._exact(stages).is_Integer:
                letters[side] = f"E{self._exact(stages)}"
        return replace(self._notation, **letters).with_counts(map(self._exact, self._notation.counts))

    @property
    def _rate(self) -> Expr:
        return 1 / self._laws["arrival"].mean

    @property
    def _service(self) -> Law:
        return self._laws["service"]

    @cached_property
    def _domains(self) -> Mapping[str, Domain]:
        rest = sympy.Tuple(*self._notation.counts, self._patience if self._notation.abandonment else S.Zero)
        symbols = [*rest.free_symbols, *(each for law in self._laws.values() for each in law.parameters)]
        # A law's own symbol, such as the centre of a lognormal, may well be negative.
        return {
            each.name: usual_domain(each) if each.is_nonnegative or each.is_integer else Domain(each, None)
            for each in in_order(symbols)
        }

    @cached_property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        servers, capacity, _ = self._notation.counts
        needs = [
            (low, high, f"{TIMES[side]} {why}")
            for side, law in self._laws.items()
            for low, high, why in law.requirements()
        ]
        if capacity != S.Infinity:
            needs.append((servers, capacity, ROOM_FOR_SERVERS))
        return tuple(need for need in needs if not (need[1] - need[0]).is_nonnegative)

    def _key(self) -> Hashable:
        return self._notation, tuple(self._laws.values()), self._patience

    def _validate(self) -> None:
        for side, what in TIMES.items():
            mean = self._law(side).check(what).mean
            if mean.is_zero or mean == S.Infinity:
                raise QsymError(f"{what} must have a positive, finite mean, not {mean}.")
        super()._validate()

    def _law(self, side: str) -> Law:
        """With the values given so far."""
        return self._laws[side].substituted(self._exact_values)

    def _rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        if n in sympy.Tuple(*expressions.values()).free_symbols:
            raise QsymError("A named queue's parameters cannot depend on the state n.")
        new = {symbol: in_symbols(value, self._symbols) for symbol, value in expressions.items()}
        return type(self)(
            self._notation.with_counts(count.xreplace(new) for count in self._notation.counts),
            {side: law.substituted(new) for side, law in self._laws.items()},
            self._patience.xreplace(new),
        )

    def _substituted(self, values: Mapping[str, object]) -> Self:
        from qsym._models.general_queue import substituted

        return substituted(self, values) if values else self  # type: ignore[return-value]

    @property
    def _times(self) -> Mapping[str, str]:
        finite = self._notation.population != S.Infinity
        return {**TIMES, "arrival": "The time that a source stays idle"} if finite else TIMES

    def _description(self) -> list[str]:
        return [say("{} is {}.", self._times[side], law.description()) for side, law in self._laws.items()]

    # ---- Stability.

    @property
    def _is_clockwork(self) -> bool:
        return all(law.stages == S.Infinity for law in self._laws.values())

    @cached_property
    def _stability(self) -> Basic:
        servers, capacity, population = self._notation.counts
        if servers == S.Infinity or {capacity, population} != {S.Infinity}:
            return sympy.true
        work, room = sympy.fraction(sympy.together(exactly(self._rate * self._service.mean)))
        if self._inexact or room.is_number or not room.is_positive:
            work, room = exactly(self._rate * self._service.mean), S.One
        keeps_up = work <= servers * room if self._is_clockwork else work < servers * room
        return keeps_up | (self._patience > 0) if self._notation.abandonment else keeps_up

    @property
    def stability(self) -> Basic:
        """The SymPy condition for a steady state; true when the model is always stable."""
        condition = self._exact(self._stability)
        return sympy.nfloat(condition) if self._inexact and condition.is_Relational else condition

    @property
    def _load(self) -> Expr:
        """The offered load a, in the parameters still open."""
        return self._exact(exactly(self._rate * self._service.mean))

    def _instability(self) -> str:
        load = self._load / self._settled.servers
        shown = f"{float(load):.12g}" if load.is_number else say("{}", load)
        return f"{self._label} has no steady state: the load ρ is {shown}; it must be below 1."

    # ---- Formulas and numbers.

    def _shorthands(self) -> Mapping[str, Expr]:
        letters = {"a": self._load, "lam": self._rate, "mu": 1 / self._service.mean}
        if self._notation.servers != S.Infinity:
            letters["rho"] = self._load / self._notation.servers
        moments = zip(("E[S]", "E[S²]", "E[S³]"), range(1, 4), strict=True)
        letters |= {
            name: self._service.moment(order)
            for name, order in moments
            if order <= min(self._service.known_moments, self._moments_used)
        }
        if "E[S²]" in letters and letters["E[S²]"] != S.Infinity:
            letters["sigma"] = sympy.sqrt(letters["E[S²]"] - letters["E[S]"] ** 2)
        return {
            name: self._exact(exactly(value))
            for name, value in letters.items()
            if name not in self._domains and value != S.Infinity
        }

    _moments_used = 1

    def _as_given(self, exact: Expr) -> Expr:
        """In floats, if any number was given as one."""
        if not self._in_decimals:
            return exact
        return sympy.nfloat(exact) if exact.free_symbols else exact.evalf(40).evalf(15)

    def _moment_or_ask(self, order: int) -> Expr:
        """A moment of the service time, with the values given so far."""
        if order > self._service.known_moments:
            raise UnknownLawError(self._needs_moment(order, "this result"))
        return self._exact(exactly(self._service.moment(order)))

    def _needs_moment(self, order: int, purpose: str) -> str:
        keyword = {2: "scv= or ", 3: "third_moment= or "}.get(order, "")
        return (
            f"In {self.name}, {purpose} needs E[S^{order}], a moment of the service time that was not given: "
            f"pass {keyword}service= ({_ANY_LAW})."
        )

    def _require_law(self, side: str, purpose: str) -> None:
        if not self._laws[side].is_complete:
            raise UnknownLawError(self._needs_law(side, purpose))

    def _needs_law(self, side: str, purpose: str) -> str:
        return (
            f"In {self.name}, {purpose} depends on the whole law of {TIMES[side].lower()}, not only on its "
            f"moments: pass {side}= ({_ANY_LAW})."
        )

    @cached_property
    def _scales(self) -> Formulas:
        return Formulas([self._rate, self._service.mean])

    def _law_at(self, side: str, point: Mapping[str, float]) -> Law:
        """For its shape, which no rate affects; a rate of 0 would leave it undefined."""
        law = self._laws[side]
        numbers = {each: point[each.name] or int(each in (lam, mu)) for each in law.parameters}
        return law.substituted({each: sympy.Float(value) for each, value in numbers.items()})

    @staticmethod
    def _is_stable(load: Any) -> Any:
        return load < 1 - ROUNDING

    def approximate(self, method: str, /, **values: object) -> Evaluation:
        """Approximate measures from the first two moments of each law. They are labelled, and never exact.

        Parameters
        ----------
        method : {"kingman", "allen-cunneen", "percentiles"}
            The first two give `Wq`, `W`, `Lq` and `L` for G/G/c. The third gives the rules W + 1.3σ and
            W + 2σ for the 90th and 95th percentiles of the time present, in M/G/1 and G/M/1.
        **values
            A number for each parameter that has none yet. A general law needs ``scv``, or ``arrival_scv``.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("G/G/1").approximate("kingman", lam=1, mu=2, scv=0.5, arrival_scv=1.5)["Wq"]
        0.5
        """
        from qsym._models.approximations import approximate

        return approximate(self._complete(values, "approximate"), method)

    @property
    def plot(self) -> StationPlots:
        """Figures: ``plot.pi()``."""
        from qsym._models.station_plots import StationPlots

        return StationPlots(self)

    # ---- Simulation.

    @property
    def _passed(self) -> dict[str, Law]:
        """The laws that were passed whole, and that the notation and the values therefore do not tell."""
        return {side: law for side, law in self._laws.items() if not {lam, mu} & set(law.parameters)}

    def _notes(self) -> list[str]:
        return [f"{self._times[side]} is {law.description()}." for side, law in self._passed.items()]

    @property
    def _label(self) -> str:
        return "; ".join(
            [
                super()._title(),
                *(
                    f"{TIMES[side].removeprefix('The ')}: {law.description()}"
                    for side, law in self._passed.items()
                ),
            ]
        )

    def _title(self) -> str:
        stand_ins = (
            f"{'a gamma law' if self._law(side).scv != 0 else 'a constant'} with the given mean and scv "
            f"stands in for {TIMES[side].lower()}"
            for side, law in self._laws.items()
            if law.known_moments in (2, 3)
        )
        return "; ".join([self._label, *stand_ins])

    def _duration(self, side: str) -> Duration:
        law = self._law(side)
        if law.known_moments < 2:
            raise QsymError(
                f"To simulate {self.name}, give the law of {TIMES[side].lower()}: pass {side}= ({_ANY_LAW}), "
                f"or {SPREADS[side].name}= for a gamma law with that squared coefficient of variation."
            )
        return law.duration() if law.mean != S.ComplexInfinity else Duration(math.inf)

    def _system(self) -> object:
        notation, patience = self._settled, self._exact(self._patience)
        return Station(
            interarrival=self._duration("arrival"),
            service=self._duration("service"),
            servers=float(notation.servers),
            capacity=float(notation.capacity),
            population=float(notation.population),
            discipline=notation.discipline,
            patience=Duration(float(1 / patience)) if notation.abandonment and patience != 0 else None,
        )

    def _claims(self) -> Mapping[str, float]:
        """Those that a simulation measures."""
        return {name: value for name, value in self.evaluate().items() if name in _measures.MEANINGS}
