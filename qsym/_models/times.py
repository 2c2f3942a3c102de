"""Waiting times, busy periods and transients of a birth–death model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr, S

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError, unknown_name
from qsym._derivation.exhibits import Equations
from qsym._families.birth_death.times.derivation import busy_period as busy
from qsym._families.birth_death.times.derivation import topics
from qsym._families.birth_death.times.derivation.notation import k, t, u
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._families.birth_death.times.distribution import Curves, MarkovianLaw
from qsym._models.heavy_traffic import HeavyTrafficLimits
from qsym._probability import arguments
from qsym._probability.distribution import Distribution, tidied
from qsym.symbols import n

if TYPE_CHECKING:
    from qsym._families.birth_death.times.transient import Transient

_UNIFORMISED = "Probabilities are found by uniformisation, to within about 1e-12."
_INVERTED = "Probabilities are found by inverting the transform, to within about 1e-12."
_LARGEST_START = 2**21


class Times(HeavyTrafficLimits):
    def waiting_time(self, **values: object) -> Distribution:
        """The law of an admitted customer's time in the queue, in the steady state.

        With abandonment it is the time until service starts or the customer gives up. The law follows the
        model's discipline. A `BirthDeath` is taken to be FCFS, and needs equal servers of constant speed.

        Examples
        --------
        >>> import qsym
        >>> wait = qsym.queue("M/M/1", lam=1, mu=4).waiting_time()
        >>> wait.atom, wait.ppf(0.5)
        (0.75, 0.0)
        """
        return self.subs(**values)._law("waiting_time")

    def response_time(self, **values: object) -> Distribution:
        """The law of an admitted customer's whole stay, in the steady state; see `waiting_time`.

        Examples
        --------
        >>> import qsym, sympy
        >>> qsym.queue("M/M/1", lam=1, mu=4).response_time().sf(sympy.Symbol("t"))
        exp(-3*t)
        """
        return self.subs(**values)._law("response_time")

    def busy_period(self, kind: str | int = "partial", **values: object) -> Distribution:
        """The law of a busy period.

        Parameters
        ----------
        kind : {"partial", "full"} or int
            A partial busy period lasts while anyone is present, and a full one while every server is
            busy. A number k gives the time to pass from state k to state k − 1.
        **values
            Values for parameters.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/c").busy_period("full").mean()
        1/(c*mu - lam)
        """
        model = self.subs(**values)
        return model._law("busy_period", model._level(kind))

    def _level(self, kind: object) -> Expr:
        if not isinstance(kind, str):
            level = read_count("The level", kind)
            if level.free_symbols:
                raise QsymError(f'kind must be "full", "partial" or a whole number, not {kind}.')
            return level
        if kind not in ("full", "partial"):
            raise QsymError(unknown_name("busy period", kind, ["full", "partial"]))
        if kind == "full" and self._chain.servers in (None, S.Infinity):
            raise QsymError(
                "A full busy period needs a finite number of servers (servers= in BirthDeath); "
                'busy_period("partial") does not.'
            )
        return self._servers.xreplace(self._shaping) if kind == "full" else S.One

    def _law(self, topic: str, level: Expr | None = None) -> Distribution:
        self._require_stable()
        if level is not None:
            return self._passage_law(level)
        response = topic == "response_time"
        self._require_law(topic, waiting=not response)
        closed_numbers = self._is_mmc and self._discipline == "FCFS"
        notes = (
            []
            if closed_numbers or self.parameters
            else [_INVERTED if self._discipline == "LCFS" else _UNIFORMISED]
        )
        if self._chain.abandonment != 0:
            notes.insert(0, "Those who give up are counted, until they leave.")
        title = f"{topic.replace('_', ' ').capitalize()} in {self._title()}"
        curves = partial(self._stay, self._floats, response=response)
        return MarkovianLaw(title, self.parameters, notes, partial(self._stay_formula, topic), curves)

    def _stay_formula(self, topic: str, kind: str | int) -> Expr | None:
        response = topic == "response_time"
        if kind == "positive":
            return S.One if response else self._formula("p_wait")
        if kind == 1:
            return self._formula("W" if response else "Wq")
        if len(self._sheets) > 1 or not self._sheets[0].regions:
            return None
        formula = self._with_own_values(
            topics.closed_form(self._time_sheet(topic), kind, of_response=response)
        )
        return tidied(formula) if formula is not None and isinstance(kind, int) else formula

    # ---- Busy periods.

    def _passage_law(self, level: Expr) -> Distribution:
        state, end = self._exact(level), self._exact(self._sheets[0].end)
        if (end - state).is_negative:
            raise QsymError(f"The chain ends at state {end}, so no busy period starts in state {state}.")
        names = {self._exact(self._chain.servers or S.Zero): "Full busy period", S.One: "Partial busy period"}
        name = "Busy period" if state == 1 == self._exact(self._chain.servers or S.One) else names.get(state)
        title = f"{name or f'Passage from {state} to {state - 1}'} in {self._title()}"
        notes = [] if self.parameters else [_INVERTED]
        closed = partial(self._passage_formula, level)
        return MarkovianLaw(title, self.parameters, notes, closed, partial(self._passage, state))

    def _passage_formula(self, level: Expr, kind: str | int) -> Expr | None:
        if kind == "positive":
            return S.One
        if kind == "sf":
            density = self._passage_formula(level, "pdf")
            return None if density is None else 1 - sympy.Integral(density.xreplace({t: u}), (u, 0, t))
        one_order = len(self._sheets) == 1
        found = busy.closed_form(self._time_sheet("busy_period"), level, kind) if one_order else None
        formula = (
            self._mean_passage(self._exact(level))
            if found is None and kind == 1
            else self._with_own_values(found)
        )
        return tidied(formula) if formula is not None and isinstance(kind, int) else formula

    def _mean_passage(self, state: Expr) -> Expr:
        """The share of time spent from this state up, over the rate at which such spells begin."""
        below = (
            sum(map(self.pi, range(state)))
            if state.is_Integer and state < 9
            else sympy.Sum(self.pi(k), (k, 0, state - 1))
        )
        return (1 - below) / (
            self._rate(self._chain.birth, state - 1).xreplace(self._own_symbols) * self.pi(state - 1)
        )

    def _passage(self, state: Expr) -> Curves:
        import numpy as np

        from qsym._families.birth_death.times.delays import PassageDelay
        from qsym._families.birth_death.times.passage import Passage
        from qsym._families.birth_death.times.tagged_customer import rates_above

        level, constant = int(state), TimeSheet(self._sheets[0]).endless
        if constant:
            states = np.arange(level, max(int(self._exact(constant[0])), level) + 1)
            birth, death = self._rates.birth(states), self._rates.death(states)
        elif self._rates.birth(np.array([level - 1.0]))[0] == 0:
            raise QsymError(f"The birth rate is 0 in state {level - 1}, so no busy period starts above it.")
        else:
            birth, death = (np.ascontiguousarray(rates[1:]) for rates in rates_above(self._rates, level - 1))
        return PassageDelay(Passage(birth, death, np.eye(1, len(birth))[0]))

    # ---- Transients.

    def forward_equations(self) -> Equations:
        """Kolmogorov's forward equations for pₙ(t), for each state or range of states."""
        return Equations._of(self._time_sheet("transient").steps(["forward"]))

    def transient(self, times: object, *, start: object = 0, **values: object) -> Transient:
        """The state probabilities and the mean number present at given times, to within 1e-9.

        The model need not be stable.

        Parameters
        ----------
        times : float or array_like
            Times from 0 on, in any order.
        start : int, array_like or mapping
            The state at time 0, or the probabilities of the states 0, 1, 2, ..., or a mapping from
            states to probabilities.
        **values
            A number for each parameter that has none yet.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/1", lam=0.4, mu=0.5).transient([1, 20], start=3).L.round(4)
        array([2.9015, 2.7321])
        """
        from qsym._families.birth_death.times.transient import transient

        model = self._complete(values, "transient")
        moments = arguments.floats("times", times, least=0)
        if moments.ndim > 1 or not moments.size or moments.max() == math.inf:
            raise QsymError(
                "times must be one finite time or a flat list of them; evaluate() gives the limit."
            )
        end = float(model._exact(model._sheets[0].end))
        birth = model._exact(model._sheets[0].regions[-1].birth) if end == math.inf else sympy.S.Zero
        if birth.is_polynomial(n) and sympy.degree(birth, n) >= 2 and (model._tail_ratio or 0) > 1:
            raise QsymError("The births grow so fast that the chain reaches infinity in a finite time.")
        return transient(
            model._rates, end, moments.reshape(-1), _initial(start, end), f"Transient: {model._title()}"
        )


def _initial(start: Any, end: float) -> Any:
    """The probabilities at time 0."""
    import numpy as np

    if (not isinstance(start, Mapping) and not hasattr(start, "__len__")) or getattr(start, "ndim", 1) == 0:
        start = {np.asarray(start).item(): 1}
    if isinstance(start, Mapping):
        states = [read_count("start", state, least=0) for state in start]
        if not all(state.is_Integer and state <= _LARGEST_START for state in states):
            raise QsymError(f"A starting state must be a whole number, at most {_LARGEST_START:,}.")
        chances = arguments.floats("start", list(start.values()), least=0, most=1)
        start = np.bincount(np.array(states, int), chances)
    law = arguments.floats("start", start, least=0, most=1)
    if law.ndim != 1 or abs(law.sum() - 1) > 1e-9:
        raise QsymError(
            f"start must be a state, or a flat list of probabilities that add up to 1, not to {law.sum():g}."
        )
    law = np.trim_zeros(law, "b")
    if len(law) - 1 > end:
        raise QsymError(f"The chain ends at state {end:.0f}, so it cannot start in state {len(law) - 1}.")
    return law / law.sum()
