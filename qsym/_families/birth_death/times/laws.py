"""The distributions of a chain's waiting time, sojourn time and busy periods."""

from functools import partial

import sympy
from sympy import Expr, S

from qsym._algebra.binding import with_values
from qsym._algebra.measures import SYMBOLS
from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError, unknown_name
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.derivation import busy_period, topics
from qsym._families.birth_death.times.derivation.heavy_traffic import heavy_sheet
from qsym._families.birth_death.times.derivation.notation import k, t, u
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._families.birth_death.times.distribution import Curves, MarkovianLaw
from qsym._families.birth_death.times.stays import Stays
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym._probability.distribution import Distribution, tidied

SUBJECTS = {
    "waiting_time": "the waiting time",
    "response_time": "the response time",
    "busy_period": "busy periods",
    "transient": "the transient",
    "heavy_traffic": "heavy traffic",
}
STAYS = ("waiting_time", "response_time")
_UNIFORMISED = "Probabilities are found by uniformisation, to within about 1e-12."
_INVERTED = "Probabilities are found by inverting the transform, to within about 1e-12."


class TimeLaws:
    """Each distribution takes its closed forms from a worksheet, and its numbers from `stays`."""

    def __init__(self, solution: SteadyState) -> None:
        self.solution, self.definition, self.stays = solution, solution.definition, Stays(solution)

    def level(self, kind: object) -> Expr:
        if not isinstance(kind, str):
            level = read_count("The level", kind)
            if level.free_symbols:
                raise QsymError(f'kind must be "full", "partial" or a whole number, not {kind}.')
            return level
        if kind not in ("full", "partial"):
            raise QsymError(unknown_name("busy period", kind, ["full", "partial"]))
        if kind == "full" and self.definition.chain.servers in (None, S.Infinity):
            raise QsymError(
                "A full busy period needs a finite number of servers (servers= in BirthDeath); "
                'busy_period("partial") does not.'
            )
        return S(self.definition.chain.servers).xreplace(self.definition.shaping) if kind == "full" else S.One

    def law(self, topic: str, level: Expr | None = None) -> Distribution:
        definition = self.definition
        self.solution.require_stable()
        if level is not None:
            return self._passage_law(level)
        response = topic == "response_time"
        self.stays.require_law(topic, waiting=not response)
        notes = ["Those who give up are counted, until they leave."] * (definition.chain.abandonment != 0)
        closed_numbers = self.stays.is_mmc and definition.discipline == "FCFS"
        if not closed_numbers and not definition.open:
            notes.append(_INVERTED if definition.discipline == "LCFS" else _UNIFORMISED)
        title = f"{topic.replace('_', ' ').capitalize()} in {definition.heading}"
        curves = partial(self.stays.curves, definition.floats, response=response)
        return MarkovianLaw(title, definition.open, notes, partial(self._stay_formula, topic), curves)

    def _stay_formula(self, topic: str, kind: str | int) -> Expr | None:
        response = topic == "response_time"
        if kind == "positive":
            return S.One if response else self.solution.formula("p_wait")
        if kind == 1:
            return self.solution.formula("W" if response else "Wq")
        if len(self.solution.sheets) > 1 or not self.solution.sheets[0].regions:
            return None
        formula = self._with_own_values(topics.closed_form(self.sheet(topic), kind, of_response=response))
        return tidied(formula) if formula is not None and isinstance(kind, int) else formula

    # ---- Busy periods.

    def _passage_law(self, level: Expr) -> Distribution:
        definition = self.definition
        state, end = definition.exact(level), definition.exact(self.solution.sheets[0].end)
        if (end - state).is_negative:
            raise QsymError(f"The chain ends at state {end}, so no busy period starts in state {state}.")
        servers = definition.exact(definition.chain.servers or S.One)
        if state == 1:
            name = "Busy period" if servers == 1 else "Partial busy period"
        else:
            name = "Full busy period" if state == servers else f"Passage from {state} to {state - 1}"
        title = f"{name} in {definition.heading}"
        notes = [] if definition.open else [_INVERTED]
        closed = partial(self._passage_formula, level)
        return MarkovianLaw(title, definition.open, notes, closed, partial(self._passage, state))

    def _passage_formula(self, level: Expr, kind: str | int) -> Expr | None:
        if kind == "positive":
            return S.One
        if kind == "sf":
            density = self._passage_formula(level, "pdf")
            return None if density is None else 1 - sympy.Integral(density.xreplace({t: u}), (u, 0, t))
        one_order = len(self.solution.sheets) == 1
        found = busy_period.closed_form(self.sheet("busy_period"), level, kind) if one_order else None
        if found is None and kind == 1:
            return tidied(self._mean_passage(self.definition.exact(level)))
        formula = self._with_own_values(found)
        return tidied(formula) if formula is not None and isinstance(kind, int) else formula

    def _mean_passage(self, state: Expr) -> Expr:
        """The share of time spent from this state up, over the rate at which such spells begin."""
        definition, probability = self.definition, self.solution.probability
        if state.is_Integer and state < 9:
            below = sum(probability(S(each)) for each in range(state))
        else:
            below = sympy.Sum(probability(k), (k, 0, state - 1))
        birth = definition.rate_in(definition.chain.birth, state - 1).xreplace(definition.own_symbols)
        return (1 - below) / (birth * probability(state - 1))

    def _passage(self, state: Expr) -> Curves:
        import numpy as np

        from qsym._families.birth_death.times.delays import PassageDelay
        from qsym._families.birth_death.times.passage import Passage
        from qsym._families.birth_death.times.tagged_customer import rates_above

        level, constant = int(state), TimeSheet(self.solution.sheets[0]).endless
        rates = ChainWitnesses(self.definition).rates
        if constant:
            states = np.arange(level, max(int(self.definition.exact(constant[0])), level) + 1)
            birth, death = rates.birth(states), rates.death(states)
        elif rates.birth(np.array([level - 1.0]))[0] == 0:
            raise QsymError(f"The birth rate is 0 in state {level - 1}, so no busy period starts above it.")
        else:
            birth, death = (np.ascontiguousarray(each[1:]) for each in rates_above(rates, level - 1))
        return PassageDelay(Passage(birth, death, np.eye(1, len(birth))[0]))

    # ---- Closed forms.

    def sheet(self, topic: str) -> TimeSheet:
        if topic == "heavy_traffic":
            self.stays.require_mmc(topic)
            return heavy_sheet()
        if topic != "transient":
            self.solution.require_stable()
        sheet = self.solution.sheets[0]
        if not sheet.regions:
            raise QsymError(
                f"Nobody ever enters this chain, so there is nothing to derive of {SUBJECTS[topic]}."
            )
        if topic in STAYS:
            self.stays.require_law(topic, waiting=topic == "waiting_time")
        return topics.time_sheet(sheet, self.definition.discipline if topic in STAYS else "FCFS", topic)

    def _with_own_values(self, formula: Expr | None) -> Expr | None:
        """A formula in the parameters and the chain's measures, in the parameters still open."""
        if formula is None:
            return None
        measures = {symbol: name for name, symbol in SYMBOLS.items() if formula.has(symbol)}
        filled = with_values(formula, self.definition.exact_values)
        if self.definition.in_decimals:
            fractions = (each for each in filled.atoms(sympy.Rational) if each.q > 2)
            filled = filled.xreplace({each: sympy.Float(each) for each in fractions})
        filled = filled.xreplace(self.definition.own_symbols)
        filled = filled.xreplace({symbol: self.solution.formula(name) for symbol, name in measures.items()})
        return None if filled.has(sympy.nan, sympy.zoo) else filled
