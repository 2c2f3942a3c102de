"""From the balance equations of a repeating chain to its generating functions, line by line."""

from collections.abc import Sequence
from functools import partial

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._algebra.precise import value_at
from qsym._algebra.sampling import Sample
from qsym._derivation.number_steps import readable
from qsym._derivation.printing import to_text
from qsym._derivation.printing.width import width
from qsym._derivation.steps import say, say_list
from qsym._families.chains.chain import label_of, some
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.derivation.board import ROOM, times
from qsym._families.chains.levels.derivation.balance import balances
from qsym._families.chains.levels.derivation.board import LevelBoard
from qsym._families.chains.levels.derivation.series import Z
from qsym._families.chains.levels.derivation.shapes import collected, in_powers
from qsym._families.chains.levels.derivation.transforms import Condition
from qsym._families.chains.levels.derivation.zeros import SIGMA, Root
from qsym._families.chains.levels.drift import Drift
from qsym._families.chains.levels.structure import Levels, Phase


class TransformSheet(LevelBoard):
    def __init__(
        self, definition: MarkovDefinition, levels: Levels, drifts: Sequence[Drift], samples: Sequence[Sample]
    ) -> None:
        super().__init__(definition, levels, drifts, samples)
        self.solvers |= {"stability": self._stability, "transforms": self._transforms}

    def _balance(self) -> None:
        levels, variables = self.levels, self.levels.chain.variables
        shape = say("A state is {}, and the moves", sympy.Tuple(*variables)) if variables[1:] else "The moves"
        note = say("{} repeat from {} on.", shape, sympy.Eq(levels.level, levels.first))
        for state, outward, inward, where in balances(levels):
            left = self._sum({self._pi(state): self.entry(collected(outward))})
            right = self._sum({self._pi(key): self.entry(collected(x)) for key, x in inward.items()})
            line = sympy.Eq(left, right, evaluate=False)
            self.state("Flow out equals flow in, for each state.", line, where=where, note=note)

    def _in_words(self, phase: Phase) -> str:
        pairs = [
            x
            for x in zip(self.levels.chain.variables, map(S, phase), strict=True)
            if x[0] != self.levels.level
        ]
        return say("{} = {}", *(sympy.Tuple(*x) if x[1:] else x[0] for x in zip(*pairs, strict=True)))

    def _stability(self) -> None:
        level = self.levels.level
        reason = say("For a steady state, {} must fall faster than it rises when it is large.", level)
        for each in self._drifts:
            note = ""
            if len(self.levels.jumps) > 1:
                phases = [self._in_words(x) for x in each.shares]
                note = say("There the chain comes to stay at {}.", phases[0])
                if phases[1:]:
                    shares = say_list(list(map(self.entry, each.shares.values())))
                    note = say("There the shares of time at {} are {}.", say_list(phases), shares)
            self.state(
                reason, sympy.Lt(self.entry(each.up), self.entry(each.down), evaluate=False), note=note
            )
        if self._load:
            self.names[self._load.letter] = self._load.top / self._load.bottom
            self.equate("Name the load.", self._load.letter, self.names[self._load.letter])

    def _transforms(self) -> None:
        self.need("balance", "stability")
        found, levels, level = self.found, self.levels, self.levels.level
        reason = f"Define a generating function{' for each phase' * (len(levels.jumps) > 1)}."
        for phase in levels.jumps:
            first = next(x for x in range(levels.first + 1) if levels.at(phase, x) in levels)
            series = sympy.Sum(
                Factors(self._pi(levels.at(phase, level)), Z**level), (level, first, S.Infinity)
            )
            self.equate(reason, self._function(phase), series)
        reason = say("Multiply the equation of level {} by {}, and add.", level, Z**level)
        note = "The single probabilities make up for the states that move in their own way."
        for phase, row in found.operator.items():
            left = self.entry(in_powers(-row[phase]))
            right = {
                self._function(key): self.shown(self.fractions.of(x))
                for key, x in row.items()
                if key != phase
            }
            right |= {self._pi(key): self.shown(x) for key, x in found.corrections[phase].items()}
            self.equate(reason, Factors(left, self._function(phase)), self._sum(right), note)
        for phase, each in found.solved.items():
            number, factors = self._factors(each.denominator)
            unit = sympy.sign(number) * sympy.Mul(
                *(x**k for x, k in factors if self._load and x == self._load.bottom)
            )
            tops = {self._pi(key): self.shown(x / x.field(unit)) for key, x in each.numerators.items()}
            quotient = Quotient(self._sum(tops), self.shown(each.denominator / each.denominator.field(unit)))
            if width(quotient) <= ROOM:
                reason = f"Solve for the generating function{'s' * (len(levels.jumps) > 1)}, in lowest terms."
                self.equate(reason, self._function(phase), quotient)

    def _name_root(self, root: Root) -> None:
        letter = root.letter
        ends = (
            (S.Zero, S.One) if value_at(letter, self.found.zeros.points[0]) > 0 else (S.NegativeOne, S.Zero)
        )
        side, name = ("outside", 1 / letter) if letter == SIGMA else ("inside", letter)
        note = say("Just one lies {}. Call it {}, with {} < {} < {}.", side, name, ends[0], letter, ends[1])
        self._write_root(
            "One factor of the denominator has zeros on both sides of the unit circle.", root, note
        )

    def _write_root(self, reason: str, root: Root, note: str) -> None:
        """Its equation, its solution if that is quadratic, and its value if it has one."""
        letter, point = root.letter, self.found.zeros.points[0]
        load = self._load
        if load and sympy.Tuple(*root.terms).free_symbols == {load.top, load.bottom}:
            scaled = (
                x.xreplace({load.top: load.letter * load.bottom})
                / load.bottom ** sympy.total_degree(root.terms[0])
                for x in root.terms
            )
            root = Root(letter, tuple(map(sympy.expand, scaled)))
            point = {**point, load.letter: value_at(load.top / load.bottom, point)}
        parts = {letter**power: collected(x) for power, x in enumerate(reversed(root.terms))}
        left = Terms(*(times(x, key) for key, x in reversed(parts.items()) if x != 0))
        self.equate(reason, left, S.Zero, note)
        if (radicals := root.in_radicals(point)) is not None:
            self.equate(reason, letter, radicals, note)
        if (decimal := self._decimal(self.fractions.of(letter))) is not None:
            self.equate(reason, letter, readable(decimal), note)

    def _condition(self, condition: Condition) -> None:
        assert condition.phase is not None
        inner = self.found.solved[condition.phase].inner
        _, factors = self._factors(inner)
        factor = Factors(*(in_powers(base) ** power for base, power in factors if base.has(Z)))
        reason = say(
            "{} is finite in the unit disk, so its numerator is 0 wherever {} is.",
            self._function(condition.phase),
            factor,
        )
        if condition.power is not None:
            state = self.levels.at(condition.phase, condition.power)
            own = self._pi(state) if state in self.levels else S.Zero
            reason = (
                say(
                    "The coefficient of {} in {} must be {}.",
                    Z**condition.power,
                    self._function(condition.phase),
                    own,
                )
                if condition.power
                else say("{} must be {}.", self._function(condition.phase, 0, S.Zero), own)
            )
        first = next(iter(condition.terms.values()))
        cleared = self.found.fractions.cleared(
            [self.found.zeros.shortest(x / first) for x in condition.terms.values()]
        )
        sides: tuple[dict[Expr, Expr], ...] = ({}, {})
        for state, x in zip(condition.terms, cleared, strict=True):
            negative = bool(self._signed(first.field(x))[0] < 0)
            sides[negative][self._pi(state)] = self.shown(first.field(-x if negative else x))
        self.equate(reason, *map(self._sum, sides))

    def _solution(self) -> None:
        self.need("transforms")
        found, (_, conditions) = self.found, self.found.conditions
        if self.root:
            self._name_root(self.root)
        for each in (each for each in conditions if each.state is None):
            self._condition(each)
        reference = self._pi(found.reference)
        states = [label_of(self.levels.chain, x.state) for x in conditions if x.state is not None]
        balance = f"the balance of state{'s' * (len(states) > 1)} {some(states, 6)}"
        means = "Use " + " and ".join(["that"] * (len(conditions) > len(states)) + [balance] * bool(states))
        for state, each in found.multiples.items():
            if state != found.reference:
                reason = say("{}, to put the unknowns in terms of {}.", means, reference)
                self.finish(reason, self._pi(state), [], each, unit=reference)
        cancels = any(each.inner != 1 for each in found.solved.values())
        ending = ", and cancel the zeros in the unit disk." if cancels else "."
        reason = say("Put {} in{}", "these" if conditions[1:] else "that", ending)
        for phase, each in found.unscaled.items() if conditions else ():
            self.finish(reason, self._function(phase), [], each, unit=reference)

    def _normalisation(self) -> None:
        self.need("solution")
        found, reason = self.found, "The probabilities add up to 1."
        totals = [*(self._function(x, 0, S.One) for x in found.unscaled), *map(self._pi, found.others)]
        self.equate(reason, Terms(*totals), S.One)
        self.settle(reason, self._pi(found.reference), [], found.scale)

    def _closed(self, phase: Phase | None) -> None:
        """Write a generating function in the parameters alone."""
        self.need("normalisation")
        found, place = self.found, self.levels.place
        parts = [
            *map(self._function, found.unscaled),
            *(times(Z ** x[place], self._pi(x)) for x in found.others),
        ]
        if phase is None and parts[1:]:
            reason = say("Add up, for the generating function of {}.", self.levels.level)
            self.settle(reason, self._function(None), [Terms(*parts)], found.functions[None])
        else:
            reason = say("Put {} back into {}.", self._pi(found.reference), self._function(phase))
            self.settle(reason, self._function(phase), [], found.functions[phase])

    def _need_function(self, phase: Phase | None) -> None:
        name = to_text(self._function(phase))
        self.solvers.setdefault(name, partial(self._closed, phase))
        self.need(name)
