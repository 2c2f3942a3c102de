"""Recognise a mistake by undoing it: a hint is given only if the repaired answer is right."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, product

import mpmath
import sympy
from sympy import Expr, Symbol

from qsym._algebra.measures import MEANINGS
from qsym._base.errors import QsymError
from qsym._checking import repairs
from qsym._checking.comparison import Difference, agrees, both_values, in_range, points
from qsym._checking.evaluation import Evaluator, Values, thresholds
from qsym._checking.repairs import Repair
from qsym._derivation.steps import say
from qsym.symbols import n

_WORK = 150_000
_SAMPLE = 8
_VAST_ROOM = 400
_TIME_POWERS = {
    **dict.fromkeys(MEANINGS, 0),
    **dict.fromkeys(("W", "Wq", "Wq_given_wait", "mean_busy_period", "cycle_time"), 1),
    **{"pi": 0, "lam_eff": -1, "throughput": -1, "var_W": 2, "var_Wq": 2},
}
_UNITS = {0: "a pure number", 1: "a time", -1: "a rate", 2: "a time squared", -2: "a rate squared"}


def diagnose(evaluator: Evaluator, answer: Expr, difference: Difference) -> str | None:
    if mpmath.isinf(difference.found):
        return "An infinite sum in the answer does not converge."
    evaluator.limit = evaluator.work + _WORK
    question, diagnosis = evaluator.question, _Diagnosis(evaluator, answer, difference)
    tests: list[Callable[[], str | None]] = [
        diagnosis.special_values,
        diagnosis.uncovered,
        lambda: diagnosis.first_right(repairs.each_change(answer, repairs.bracketed)),
        lambda: diagnosis.first_right(repairs.other_measure(question, answer), in_general=False),
        lambda: diagnosis.first_right(repairs.conventions(question, answer)),
        lambda: diagnosis.first_right(repairs.each_change(answer, repairs.off_by_one)),
        lambda: diagnosis.first_right(repairs.admissions(question, answer)),
        diagnosis.other_model,
        diagnosis.rounding,
        lambda: diagnosis.first_right(repairs.slips(answer)),
        diagnosis.factor,
        lambda: diagnosis.first_right(repairs.each_change(answer, repairs.without_a_factor)),
        diagnosis.special_case,
        diagnosis.units,
    ]
    # An answer that is wrong only in a far decimal would make any change look like a repair.
    near = abs(difference.found - difference.expected) < abs(difference.expected) * 1e-15
    for test in [diagnosis.rounding] if near else tests:
        # A hint is a courtesy: one that takes too much work, or has no formula to go by, is left out.
        with suppress(QsymError):
            hint = test()
            if hint:
                return hint
    return None


def _sample(evaluator: Evaluator, pinned: Values | None = None) -> list[Values]:
    valid = (values for values in points(evaluator.question, pinned=pinned) if in_range(evaluator, values))
    return list(islice(valid, _SAMPLE * (3 if evaluator.question.measure == "pi" else 1)))


def _is_right(evaluator: Evaluator, answer: Expr, sample: list[Values]) -> bool:
    """Whether the answer is right wherever it is defined, and is defined at most points of the sample."""
    gaps = 0
    for values in sample:
        if not agrees(evaluator, answer, values):
            gaps += 1
            if not mpmath.isnan(both_values(evaluator, answer, values).found):
                return False
    return 2 * gaps < len(sample)


class _Diagnosis:
    def __init__(self, evaluator: Evaluator, answer: Expr, difference: Difference) -> None:
        self.evaluator, self.answer, self.difference = evaluator, answer, difference
        self.question = evaluator.question

    @cached_property
    def sample(self) -> list[Values]:
        marks = thresholds(self.answer)
        beyond = {mark + 1 for mark in marks if mark > _SAMPLE}
        far = (each for each in points(self.question, marks) if beyond & set(each.values())) if beyond else ()
        return [*_sample(self.evaluator), *(each for each in far if in_range(self.evaluator, each))]

    @cached_property
    def _reopened(self) -> Evaluator:
        evaluator = Evaluator(self.question.reopened())
        evaluator.limit = _WORK
        return evaluator

    def _holds_in_general(self, formula: Expr) -> bool:
        """Whether a formula is right for other rates too, and not just by chance at the model's values."""
        counts = {symbol: value for symbol, value in self.question.fixed.items() if symbol.is_integer}
        if counts == self.question.fixed or not formula.free_symbols:
            return True
        return _is_right(self._reopened, formula, _sample(self._reopened, counts))

    def special_values(self) -> str | None:
        rho = self.question.shorthands.get("rho")
        undefined = mpmath.isnan(self.difference.found) and not self.question.open
        if undefined and self.answer.free_symbols and self._holds_in_general(self.answer):
            place = say("{} = 1", self.question.letters["rho"]) if rho == 1 else "this case"
            return say("The formula is right for other rates, but {} needs a formula of its own.", place)
        return None

    def first_right(self, candidates: Iterator[Repair], *, in_general: bool = True) -> str | None:
        for repaired, hint in candidates:
            mended = agrees(self.evaluator, repaired, self.difference.values)
            mended = mended and _is_right(self.evaluator, repaired, self.sample)
            if mended and (not in_general or self._holds_in_general(repaired)):
                return hint
        return None

    def other_model(self) -> str | None:
        """Recognise the formula of a simpler queue: infinite capacity, one server or exponential service."""
        room, servers = self.question.parameter("K"), self.question.parameter("c")
        cases = [
            (room, _VAST_ROOM, "It is right only for unlimited room: here the states stop at {}."),
            (servers, 1, "It is right only for one server, {} = 1."),
            (self.question.parameter("scv"), 1, "It is right only for exponential service times, {} = 1."),
        ]
        for symbol, value, hint in cases:
            ignored = symbol is not None and not self.answer.has(symbol)
            ignored = ignored and self.question.fixed.get(symbol) != value
            if ignored and self._right_at(symbol, sympy.Integer(value)):
                return say(hint, symbol)
        return None

    def _right_at(self, symbol: Symbol, value: Expr) -> bool:
        evaluator, pinned = self.evaluator, {symbol: value}
        if symbol in self.question.fixed:
            evaluator, pinned = self._reopened, {**self.question.fixed, **pinned}
        if value != _VAST_ROOM:
            return _is_right(evaluator, self.answer, _sample(evaluator, pinned))
        # The room is as good as unlimited only where the load is well below 1.
        rho = evaluator.question.shorthands.get("rho", sympy.S.Zero)
        light = (each for each in points(evaluator.question, pinned=pinned) if rho.xreplace(each) <= 0.85)
        states = (each for each in light if each.get(n, 0) < _VAST_ROOM // 2)
        return _is_right(evaluator, self.answer, list(islice(states, 4)))

    def special_case(self) -> str | None:
        counts = [domain for domain in self.question.open if domain.whole]
        cases = [(high, low) for low, high in self.question.orderings if high in (d.symbol for d in counts)]
        cases += [(domain.symbol, sympy.Integer(domain.least or 0)) for domain in counts]
        for symbol, value in cases:
            if self._right_at(symbol, value := value.xreplace(self.question.fixed)):
                return say("It is right for {}, but not in general.", sympy.Eq(symbol, value, evaluate=False))
        servers = self.question.parameter("c")
        for states in (n <= servers, n >= servers) if self.question.measure == "pi" and servers else ():
            inside = [each for each in self.sample if states.xreplace({**self.question.fixed, **each})]
            if _is_right(self.evaluator, self.answer, inside):
                return say("It is right only for {}; the other states need a case of their own.", states)
        return None

    def uncovered(self) -> str | None:
        cases = self.answer.args if self.answer.is_Piecewise else ()
        if cases and not any(self.evaluator.holds(case.args[1], self.difference.values) for case in cases):
            states = self.question.measure == "pi" and self.special_case()
            return states or "Its conditions leave out this case, which the model allows."
        return None

    def factor(self) -> str | None:
        hint = self.first_right(repairs.whole_factor(self.question, self.answer))
        units = hint and self.units()
        return say("{} {}", units, hint) if units and hint else hint

    def units(self) -> str | None:
        """Check the answer's dimension by rescaling the unit of time and seeing how its value scales."""
        target, due = self.question.target, _TIME_POWERS.get(self.question.measure)
        if due is None or any(not symbol.is_integer for symbol in self.question.fixed):
            return None
        rates = [domain.symbol for domain in self.question.open if not domain.whole]
        guesses = [(-1,) if each.name in ("lam", "mu", "theta") else (0, -1, 1, 2) for each in rates]
        for powers in islice(product(*guesses), 64):
            scales = {rate: sympy.Integer(2) ** power for rate, power in zip(rates, powers, strict=True)}
            if any(powers) and self._time_power(target, scales) == {due}:
                found = self._time_power(self.answer, scales)
                if not found or found == {due}:
                    return None
                if len(found) > 1 or None in found:
                    return "The units do not agree: it adds or subtracts quantities of different kinds."
                power = found.pop() or 0
                kind = _UNITS.get(power, f"a {'time' if power > 0 else 'rate'} to the power {abs(power)}")
                wanted = "a count" if self.question.measure in ("L", "Lq") else _UNITS[due]
                return say("The units are wrong: the answer is {}, but {} is {}.", kind, target, wanted)
        return None

    def _time_power(self, formula: Expr, scales: Values) -> set[int | None]:
        powers: set[int | None] = set()
        for values in self.sample[:3]:
            scaled = {symbol: value * scales.get(symbol, 1) for symbol, value in values.items()}
            before, after = (both_values(self.evaluator, formula, at).found for at in (values, scaled))
            if before and mpmath.isfinite(before) and mpmath.isfinite(after):
                power = mpmath.log(abs(after / before), 2) if after else mpmath.mpf(0.5)
                powers.add(int(mpmath.nint(power)) if abs(power - mpmath.nint(power)) < 1e-9 else None)
        return powers

    def rounding(self) -> str | None:
        pairs = [both_values(self.evaluator, self.answer, values) for values in self.sample]
        pairs.append(self.difference)
        if all(abs(each.found - each.expected) <= abs(each.expected) / 200 for each in pairs):
            return "It is close, but not equal. Decimals count as exact, so write fractions and do not round."
        return None
