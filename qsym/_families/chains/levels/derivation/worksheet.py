"""The probabilities and averages of a repeating chain, from its generating functions."""

import math
from functools import partial

import sympy
from sympy import Expr, S

from qsym._algebra.held import Terms
from qsym._algebra.measures import ADMISSIONS
from qsym._derivation.steps import say
from qsym._families.chains.chain import State
from qsym._families.chains.derivation.fractions import Fraction
from qsym._families.chains.levels.derivation.averages import Derivative, expand_average
from qsym._families.chains.levels.derivation.series import Z, taylor
from qsym._families.chains.levels.derivation.solving import TransformSheet


class LevelSheet(TransformSheet):
    def _probabilities(self) -> None:
        found, levels, level = self.found, self.levels, self.levels.level
        single, lines = list(found.others), []
        for phase in levels.jumps:
            self._need_function(phase)
            start, parts = found.geometric_terms(phase) or (max(levels.first, 1), None)
            single += [x for x in levels.below(start) if levels.phase(x) == phase]
            if parts is not None:
                start = next(
                    x for x in range(start, start + levels.first + 1) if levels.at(phase, x) in levels
                )
                powers = {sympy.Pow(self.shown(r), level, evaluate=False): self.shown(c) for c, r in parts}
                lines.append(
                    (levels.at(phase, level), self._sum(powers), sympy.Ge(level, start, evaluate=False))
                )
        note = "The later ones are the further coefficients of the generating functions."
        for state in (x for x in single if x != found.reference):
            self._probability(state, note * (len(lines) < len(levels.jumps)))
        reason = "Split into partial fractions, and expand each as a geometric series."
        for state, formula, where in lines:
            note = "If two ratios are equal, take the limit." * (
                bool(self.definition.open) and formula.func is Terms
            )
            self.state(reason, sympy.Eq(self._pi(state), formula, evaluate=False), where=where, note=note)

    def _probability(self, state: State, note: str = "") -> None:
        self.settle(
            "Read off the single probabilities.", self._pi(state), [], self.found.probability(state), note
        )

    # ---- Averages.

    @property
    def admits(self) -> bool:
        return any(self._expanded(ADMISSIONS))

    def _expanded(self, weight: Expr) -> tuple[dict[Derivative, Expr], dict[State, Expr]]:
        definition = self.definition
        derivatives, single = expand_average(
            self.levels, definition.exact(weight), self.present, definition.symbols
        )
        self.admit([*derivatives.values(), *single.values(), *(each.at for each in derivatives)])
        return derivatives, single

    def average(self, reason: str, quantity: Expr, weight: Expr) -> None:
        """Write quantity = derivatives of generating functions + single probabilities = its value."""
        self.need("normalisation")
        derivatives, single = self._expanded(weight)
        constant = derivatives.pop(Derivative(None, 0, S.One), S.Zero)
        parts = {S.One: constant}
        for each, size in derivatives.items():
            symbol = self._function(*each)
            self.solvers.setdefault(f"at {symbol}", partial(self._derivative, each))
            self.need(f"at {symbol}")
            parts[symbol] = size
        for state, size in single.items():
            if state != self.found.reference:
                if state not in self.found.multiples:
                    self._need_function(self.levels.phase(state))
                self._probability(state)
            parts[self._pi(state)] = size
        self.averages[quantity] = weight
        value = self.fractions.total(self.fractions.of(x) * self.value(key) for key, x in parts.items())
        self.settle(reason, quantity, [self._sum({key: self.entry(x) for key, x in parts.items()})], value)

    def _value_of(self, each: Derivative) -> Fraction:
        function, at = self.fractions.of(self.found.functions[each.phase]), self.fractions.of(each.at)
        return taylor(function, Z, at, each.order) * math.factorial(each.order)

    def _derivative(self, each: Derivative) -> None:
        self._need_function(each.phase)
        value = self._value_of(each)
        if (symbol := self._function(*each)) == self._function(each.phase):
            self.values[symbol] = value
            return
        verb = ["Put", "Differentiate, and put", "Differentiate again, and put"][min(each.order, 2)]
        self.settle(say("{} {}.", verb, sympy.Eq(Z, each.at, evaluate=False)), symbol, [], value)
