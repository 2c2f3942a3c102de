"""The shorter argument where one phase rises by one level at a time, so that the tail is geometric."""

from functools import cached_property

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._derivation.steps import say
from qsym._families.chains.chain import State
from qsym._families.chains.derivation.board import times
from qsym._families.chains.derivation.fractions import Fraction
from qsym._families.chains.levels.derivation.balance import Balance, balances
from qsym._families.chains.levels.derivation.shapes import collected
from qsym._families.chains.levels.derivation.worksheet import LevelSheet
from qsym._families.chains.levels.derivation.zeros import SIGMA
from qsym._families.chains.levels.eventual import eventually
from qsym._families.chains.levels.structure import Levels
from qsym._families.chains.structure import closed_classes


def is_geometric(levels: Levels) -> bool:
    """The chain must also come back up from every state of the boundary, or the tail could be empty."""
    (jumps, *others), states = levels.jumps.values(), levels.below(levels.first + 1)
    places = {state: place for place, state in enumerate(states)}
    graph = [{places.get(x, len(states) - 1) for x, _, _ in levels.steps(state)} for state in states]
    returns = all(len(states) - 1 in each for each in closed_classes(graph))
    return not others and returns and max(each.rise for each in jumps) == 1


class GeometricSheet(LevelSheet):
    """The values are those that the generating function has, and only the lines are different."""

    @cached_property
    def _repeated(self) -> Balance:
        return list(balances(self.levels))[-1]

    @property
    def _start(self) -> int:
        """The level from which each probability is a fixed multiple of the one before."""
        return int(self._repeated.where.rhs) - 1

    def _at(self, level: int | Expr) -> State:
        return self.levels.at(self._repeated.state, level)

    @property
    def _ratio(self) -> Expr:
        return self._load.letter if self._load and not self.root else SIGMA

    def _unknowns(self) -> list[State]:
        early = (x for x in self.levels.below(self._start + 1) if x not in self.found.others)
        return sorted([*early, *self.found.others], key=lambda state: (state[self.levels.place], state))

    def _multiple_of_reference(self, state: State) -> Fraction:
        return self.found.zeros.shortest(self.found.probability(state) / self.found.scale)

    def _tail(self, level: Expr, first: Expr) -> Expr:
        return Factors(first, self._ratio ** (level - self._start))

    def _solution(self) -> None:
        self.need("balance", "stability")
        found, levels, (_, outward, inward, _) = self.found, self.levels, self._repeated
        level, reference, ratio = levels.level, self._pi(found.reference), self._ratio
        reason = say("Try a geometric tail, with the ratio {}, in the equation that repeats.", ratio)
        powers = {
            ratio ** (key[levels.place] - level + 1): self.entry(collected(x)) for key, x in inward.items()
        }
        self.equate(reason, times(self.entry(collected(outward)), ratio), self._sum(powers))
        reason = say("The probabilities must add up, so take the one root inside the unit circle.")
        if self.root:
            self._write_root(
                reason, self.root, say("Divide out the other factors; {} < {} < {}.", S.Zero, SIGMA, S.One)
            )
        elif ratio == SIGMA:
            value = found.probability(self._at(self._start + 1)) / found.probability(self._at(self._start))
            self.names[SIGMA] = self._plain(value)
            self.equate(reason, SIGMA, self.shown(value))
        line = sympy.Eq(
            self._pi(self._at(level)), self._tail(level, self._pi(self._at(self._start))), evaluate=False
        )
        self.state(reason, line, where=sympy.Ge(level, self._start, evaluate=False))
        reason = say("Solve the other equations, in terms of {}.", reference)
        for state in (each for each in self._unknowns() if each != found.reference):
            self.finish(reason, self._pi(state), [], self._multiple_of_reference(state), unit=reference)

    def _normalisation(self) -> None:
        self.need("solution")
        first, reason = self._at(self._start), "The probabilities add up to 1."
        tail = Quotient(self._pi(first), 1 - self._ratio)
        self.equate(reason, Terms(*(self._pi(x) for x in self._unknowns() if x != first), tail), S.One)
        self.settle(reason, self._pi(self.found.reference), [], self.found.scale)

    def _probabilities(self) -> None:
        self.need("normalisation")
        found, level = self.found, self.levels.level
        reason = say("Put {} back in.", self._pi(found.reference))
        for state in (each for each in self._unknowns() if each != found.reference):
            self.settle(reason, self._pi(state), [], found.probability(state))
        tail = self._tail(level, self.shown(found.probability(self._at(self._start))))
        line = sympy.Eq(self._pi(self._at(level)), tail, evaluate=False)
        self.state(reason, line, where=sympy.Ge(level, self._start, evaluate=False))

    def average(self, reason: str, quantity: Expr, weight: Expr) -> None:
        """Write quantity = the first states + the sum over the tail = its value."""
        self.need("normalisation")
        (derivatives, single), levels, level = self._expanded(weight), self.levels, self.levels.level
        of, exact = self.fractions.of, self.definition.exact(weight)
        value = self.fractions.total(
            [
                *(of(size) * self._value_of(each) for each, size in derivatives.items()),
                *(of(size) * of(self.found.probability(state)) for state, size in single.items()),
            ]
        )
        far, start = eventually(levels.amount(exact, self.present, self._at(level)), level)
        start = max(start, self._start, levels.first)
        while (
            start > self._start
            and self._at(start - 1) in levels
            and (
                levels.amount(exact, self.present, self._at(start - 1)) == far.xreplace({level: S(start - 1)})
            )
        ):
            start -= 1
        states = dict.fromkeys([*levels.below(start), *self.found.others])
        parts = {self._pi(x): self.entry(levels.amount(exact, self.present, x)) for x in states}
        tail = sympy.Sum(times(self.entry(far), self._pi(self._at(level))), (level, start, S.Infinity))
        self.averages[quantity] = weight
        self.settle(reason, quantity, [Terms(self._sum(parts), tail if far != 0 else 0)], value)
