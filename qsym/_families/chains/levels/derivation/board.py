"""What the lines about a repeating chain share: their symbols, and the way a result is written."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import mpmath
import sympy
from sympy import Expr, Symbol

from qsym._algebra.held import Terms, release
from qsym._algebra.letters import named, pi
from qsym._algebra.precise import Scope, as_mpf, value_at
from qsym._algebra.sampling import Sample
from qsym._derivation.number_steps import readable
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.printing.ordering import is_negative
from qsym._derivation.printing.width import width
from qsym._derivation.tidying import product
from qsym._families.chains.chain import State, indicator
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.derivation.board import ROOM, times
from qsym._families.chains.derivation.fractions import Fraction, is_number
from qsym._families.chains.derivation.ratios import usual_ratios
from qsym._families.chains.derivation.worksheet import SteadySheet
from qsym._families.chains.levels.derivation.series import Z
from qsym._families.chains.levels.derivation.shapes import Factoriser, in_parts, in_powers, with_load
from qsym._families.chains.levels.derivation.transforms import Transforms
from qsym._families.chains.levels.derivation.zeros import DIGITS, NoClosedFormError, Root
from qsym._families.chains.levels.drift import Drift
from qsym._families.chains.levels.structure import Levels, Phase
from qsym._families.chains.space import StateSpace


class LevelBoard(SteadySheet):
    """It derives the measures from averages as a finite chain does, and the averages in its own way."""

    def __init__(
        self, definition: MarkovDefinition, levels: Levels, drifts: Sequence[Drift], samples: Sequence[Sample]
    ) -> None:
        super().__init__(definition, StateSpace(levels.chain, (), ()))
        self.levels, self._drifts, self._samples = levels, drifts, samples
        self.admit([*levels.rates, Z])
        self._factorise = Factoriser()
        for each in drifts:
            self._factorise(self.fractions.of(each.down - each.up), self.fractions)
        self._load = next(
            (
                each
                for each in usual_ratios(
                    levels.rates, [*definition.domains, *map(str, levels.chain.variables)]
                )
                if [x.condition for x in drifts] == [each.top < each.bottom] and each.keyword == "rho"
            ),
            None,
        )

    @cached_property
    def found(self) -> Transforms:
        if not self._samples:
            raise NoClosedFormError("no values were found at which the chain is stable")
        with mpmath.workdps(DIGITS):
            points: list[Scope] = [{key: as_mpf(x) for key, x in each.items()} for each in self._samples[:3]]
        found = Transforms(self.levels, points)
        self.admit(found.fractions.symbols)
        return found

    @property
    def root(self) -> Root | None:
        return self.found.zeros.root if "found" in vars(self) else None

    # ---- Symbols, and the shapes of results.

    def _pi(self, state: State) -> Expr:
        return pi(*state)

    def _function(self, phase: Phase | None, order: int = 0, at: Expr = Z) -> Symbol:
        """A generating function or a derivative. What it averages is recorded, for the test of each line."""
        levels, level = self.levels, self.levels.level
        alone = len(levels.jumps) == 1 and all(levels.phase(x) in levels.jumps for x in levels.boundary)
        own = {} if phase is None or alone else dict(zip(levels.chain.variables, phase, strict=True))
        own.pop(level, None)
        index, marks = ",".join(map(str, own.values())), "'" * order
        text = f"P{index and '_'}{index if len(index) < 2 else f'{{{index}}}'}{marks}({to_text(at)})"
        symbol = named(text, f"P{index and f'_{{{index}}}'}{marks}({to_latex(at)})")
        weight = sympy.prod(level - k for k in range(order)) * at ** (level - order)
        self.averages[symbol] = weight * indicator(sympy.And(*(sympy.Eq(*each) for each in own.items())))
        return symbol

    def _sum(self, parts: Mapping[Expr, Expr]) -> Expr:
        return Terms(*sorted((times(x, key) for key, x in parts.items() if x != 0), key=is_negative))

    def _signed(self, value: Fraction) -> tuple[Expr, list[tuple[Expr, int]]]:
        """The factors, each as it is positive in a stable chain: μ − λ, and never λ − μ."""
        number, factors = self._factorise(self.fractions.of(value), self.fractions)
        signed, known = [], self.found.zeros.points[0]
        for base, power in factors:
            point = {**dict.fromkeys(base.free_symbols, mpmath.mpf(0.001)), **known}
            sign = -1 if base.is_Add and value_at(base, point) < 0 else 1
            number *= sign ** abs(power)
            signed.append((sign * base, power))
        return number, signed

    def _factors(self, value: Fraction) -> tuple[Expr, list[tuple[Expr, int]]]:
        number, factors = self._signed(value)
        factors = with_load(factors, self._load) if self._load else factors
        return number, [(in_powers(base), power) for base, power in factors]

    def _plain(self, value: Fraction) -> Expr:
        number, factors = self._signed(value)
        return release(product(number, sympy.Mul(*(base**power for base, power in factors))))

    def _parts(self, value: Fraction) -> list[Fraction]:
        return [value] if is_number(value) else in_parts(self.fractions.of(value), self.fractions)

    def _decimal(self, value: Fraction) -> Expr | None:
        """The number that a formula in nothing but the root has."""
        formula = self._plain(value)
        if not (self.root and formula.free_symbols == {self.root.letter} and not self.definition.open):
            return None
        with mpmath.workdps(DIGITS):
            return sympy.Float(value_at(formula, self.found.zeros.points[0]), 30)

    def _solved(self, formula: Expr) -> Expr:
        """With the root written out."""
        if not (self.root and formula.has(self.root.letter)):
            return formula
        if (radicals := self.root.in_radicals(self.found.zeros.points[0])) is None:
            raise NoClosedFormError(
                f"it needs a root of an equation of degree {len(self.root.terms) - 1}, in terms of which "
                "derive() gives the result"
            )
        return formula.xreplace({self.root.letter: radicals})

    def formula(self, value: Fraction) -> Expr:
        formula = release(self._solved(sympy.Add(*map(self._plain, self._parts(value)))))
        return sympy.expand(formula) if formula.is_number else formula

    def typeset(self, value: Fraction) -> Expr:
        return self._solved(Terms(*map(self.final, self._parts(value))))

    def settle(
        self, reason: str, quantity: Expr, sides: Sequence[Expr], value: Fraction, note: str = ""
    ) -> None:
        """Write quantity = each side = its value, which later lines may use."""
        value = self.values[quantity] = self.found.zeros.shortest(self.fractions.of(value))
        sides = [each for each in sides if each != quantity]
        parts = [] if self._plain(value).has(Z) else self._parts(value)
        shape = Terms(*sorted(map(self.shown, parts), key=is_negative)) if parts[1:] else None
        if shape is not None and width(shape) <= ROOM:
            self.write(reason, quantity, *sides, shape, note=note)
        else:
            self.finish(reason, quantity, sides, value, note)
        if (decimal := self._decimal(value)) is not None:
            self.equate(reason, quantity, readable(decimal), note)

    def conclude(self, reason: str, quantity: Expr, *sides: Expr, note: str = "") -> None:
        self.settle(reason, quantity, sides, self.value(sides[-1]), note)

    def result(self, measure: str) -> Fraction:
        self.need(measure)
        return self.values[self.definition.measures[measure].symbol]
