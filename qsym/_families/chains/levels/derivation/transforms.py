"""The generating function of each phase, Σ π_n zⁿ, from the balance equations.

Multiplying by zⁿ and adding gives linear equations for these functions, in which a few probabilities of the
boundary are unknown. A function has no pole in the unit disk, so its numerator is divisible by the factors of
its denominator that have their zeros there. With the boundary's own equations, that settles the unknowns.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import mpmath
from mpmath import mpf
from sympy import Expr, S

from qsym._algebra.precise import Scope, value_at
from qsym._families.chains.chain import State
from qsym._families.chains.derivation.fractions import Fraction, Fractions
from qsym._families.chains.derivation.linear import CONSTANT, by_elimination
from qsym._families.chains.levels.derivation.balance import balance_of
from qsym._families.chains.levels.derivation.series import Z, coefficients, divided, joined, taylor
from qsym._families.chains.levels.derivation.zeros import DIGITS, SIGMA, ZERO, NoClosedFormError, Zeros
from qsym._families.chains.levels.structure import Levels, Phase

_MOST_PHASES, _MOST_ZEROS, _MOST_BOUNDARY = 6, 12, 40


@dataclass(frozen=True)
class Solved:
    """One phase's function: the sum of each unknown times its numerator, over one denominator."""

    numerators: Mapping[State, Fraction]
    denominator: Fraction
    inner: Fraction
    """The factor of the denominator that has its zeros in the disk."""
    outer: Fraction


@dataclass(frozen=True)
class Condition:
    """A sum of multiples of probabilities is 0.

    That is so by the balance of a `state`, by the zeros of
    a `phase`'s denominator, or as the coefficient of a `power` of z in its function.
    """

    terms: Mapping[State, Fraction]
    state: State | None = None
    phase: Phase | None = None
    power: int | None = None


class Transforms:
    """`points` are values of the parameters at which the chain is stable."""

    def __init__(self, levels: Levels, points: Sequence[Scope]) -> None:
        phases = len(levels.jumps)
        if (
            phases > _MOST_PHASES
            or phases * levels.reach > _MOST_ZEROS
            or len(levels.boundary) > _MOST_BOUNDARY
        ):
            raise NoClosedFormError(
                f"formulas need at most {_MOST_PHASES} phases, {_MOST_ZEROS} for phases times the longest "
                f"jump, and {_MOST_BOUNDARY} states below the levels that repeat"
            )
        self.levels, self.fractions = levels, Fractions([*levels.rates, Z, SIGMA, ZERO])
        self.zeros = Zeros(self.fractions, points)
        self.others = [each for each in levels.boundary if levels.phase(each) not in levels.jumps]
        """The states that belong to no phase's function."""

    @cached_property
    def operator(self) -> dict[Phase, dict[Phase, Expr]]:
        """For each phase, the net flow into it as a multiple of each function, if all levels were alike."""
        rows: dict[Phase, dict[Phase, Expr]] = {each: {each: S.Zero} for each in self.levels.jumps}
        for phase, jumps in self.levels.jumps.items():
            for rise, target, rate, _ in jumps:
                rows[phase][phase] -= rate
                rows[target][phase] = rows[target].get(phase, S.Zero) + rate * Z**rise
        return rows

    @cached_property
    def corrections(self) -> dict[Phase, dict[State, Fraction]]:
        """What each state of the boundary adds to that flow, by moving in its own way."""
        levels = self.levels
        rows = {phase: defaultdict[State, Expr](lambda: S.Zero) for phase in levels.jumps}
        for state in levels.boundary:
            for target, rate, _ in levels.steps(state):
                for end, sign in ((target, 1), (state, -1)):
                    if levels.phase(end) in rows:
                        rows[levels.phase(end)][state] += sign * rate * Z ** end[levels.place]
            for phase, row in self.operator.items():
                rows[phase][state] -= row.get(levels.phase(state), 0) * Z ** state[levels.place]
        found = {phase: {key: self.fractions.of(x) for key, x in row.items()} for phase, row in rows.items()}
        return {phase: {key: x for key, x in row.items() if x} for phase, row in found.items()}

    @cached_property
    def solved(self) -> dict[Phase, Solved]:
        field, places = self.fractions.field, {phase: at for at, phase in enumerate(self.levels.jumps)}
        rows = {
            phase: {places[key]: self.fractions.of(x) for key, x in row.items() if x != 0}
            for phase, row in self.operator.items()
        }
        parts: dict[Phase, dict[State, Fraction]] = {phase: {} for phase in places}
        for state in self.levels.boundary:
            if added := {phase: {CONSTANT: x[state]} for phase, x in self.corrections.items() if state in x}:
                found = by_elimination(
                    [row | added.get(phase, {}) for phase, row in rows.items()], self.fractions
                )
                for phase in (phase for phase, at in places.items() if found[at]):
                    parts[phase][state] = field.new(found[places[phase]], found[CONSTANT])
        solved = {}
        for phase, part in parts.items():
            *tops, bottom = self.fractions.cleared([*part.values(), field.one])
            numerators = dict(zip(part, map(field, tops), strict=True))
            solved[phase] = Solved(numerators, field(bottom), *self.zeros.split(bottom))
        return solved

    def _divisibility(self) -> Iterator[Condition]:
        for phase, each in self.solved.items():
            inner = coefficients(each.inner.numer, Z)
            rests = {
                key: divided(coefficients(x.numer, Z), inner)[1][::-1] for key, x in each.numerators.items()
            }
            for power in range(len(inner) - 1):
                terms = {key: self.zeros.shortest(x[power]) for key, x in rests.items() if x[power:]}
                yield Condition({key: x for key, x in terms.items() if x}, phase=phase)

    def _coefficients(self) -> Iterator[Condition]:
        """The first coefficients of each function are themselves probabilities, or 0."""
        levels, field = self.levels, self.fractions.field
        for phase, each in self.solved.items():
            shift = each.denominator.numer.tail_degree(field.symbols.index(Z))
            rest = each.denominator / field(Z) ** shift
            for level in range(levels.first):
                terms = {
                    key: taylor(x / rest, Z, field.zero, level + shift) for key, x in each.numerators.items()
                }
                if (state := levels.at(phase, level)) in levels:
                    terms[state] = terms.get(state, field.zero) - 1
                yield Condition({key: x for key, x in terms.items() if x}, phase=phase, power=level)

    def _balance(self, state: State) -> Condition:
        _, outward, inward, _ = balance_of(self.levels, state)
        terms = {state: outward} | {key: -x for key, x in inward.items()}
        return Condition({key: self.fractions.of(x) for key, x in terms.items() if x != 0}, state=state)

    @cached_property
    def conditions(self) -> tuple[list[State], list[Condition]]:
        """The fewest unknowns found, and independent conditions that settle them but for a factor."""
        levels, by_zeros = self.levels, list(self._divisibility())
        needed = {*self.others, *(state for each in self.solved.values() for state in each.numerators)}
        balances = [self._balance(state) for state in levels.boundary]
        by_powers = cache(lambda: list(self._coefficients()))
        for count in range(len(balances) + 1):
            unknowns = needed.union(*(each.terms for each in balances[:count]))
            chosen = self._independent([*(x for x in balances if x.terms.keys() <= unknowns), *by_zeros])
            if len(chosen) < len(unknowns) - 1:
                chosen = self._independent([*chosen, *(x for x in by_powers() if x.terms.keys() <= unknowns)])
            if len(chosen) == len(unknowns) - 1:
                return sorted(unknowns, key=lambda state: (state[levels.place], state)), chosen
        raise NoClosedFormError("the zeros and the boundary's equations do not settle its probabilities")

    def _independent(self, conditions: Sequence[Condition]) -> list[Condition]:
        """It is decided in numbers, since the algebra does not know the equation of a named root."""
        chosen, pivots = [], dict[State, dict[State, mpf]]()
        with mpmath.workdps(DIGITS):
            for each in (each for each in conditions if each.terms):
                row = {
                    key: value_at(self.zeros.expression(x), self.zeros.points[0])
                    for key, x in each.terms.items()
                }
                noise = max(map(abs, row.values())) * mpf(10) ** -35
                for pivot, other in pivots.items():
                    factor = row.get(pivot, 0) / other[pivot]
                    row |= {key: row.get(key, 0) - factor * x for key, x in other.items()}
                if abs(row[pivot := max(row, key=lambda key: abs(row[key]))]) > noise:
                    pivots[pivot] = row
                    chosen.append(each)
        return chosen

    @cached_property
    def multiples(self) -> dict[State, Fraction]:
        """Each unknown, as a multiple of the `reference`."""
        (unknowns, chosen), field = self.conditions, self.fractions.field
        if not chosen:
            return {unknowns[0]: field.one}
        equations = [{unknowns.index(key): x for key, x in each.terms.items()} for each in chosen]
        if len(set().union(*equations)) < len(unknowns):
            raise NoClosedFormError("the chain ends in a state that it never leaves")
        weights = {
            unknowns[at]: self.zeros.shortest(field(x))
            for at, x in by_elimination(equations, self.fractions).items()
        }
        first = next(filter(None, weights.values()))
        return {state: self.zeros.shortest(x / first) for state, x in weights.items()}

    @property
    def reference(self) -> State:
        return next(state for state, x in self.multiples.items() if x)

    @cached_property
    def unscaled(self) -> dict[Phase, Fraction]:
        """Each function, as a multiple of the `reference`."""
        found, field = {}, self.fractions.field
        for phase, each in self.solved.items():
            top = self.fractions.total(self.multiples[state] * x for state, x in each.numerators.items())
            inner = coefficients(each.inner.numer, Z)
            quotient = joined(divided(coefficients(top.numer, Z), inner)[0], field(Z))
            found[phase] = self.zeros.shortest(
                quotient * field(each.inner.denom) / (field(top.denom) * each.outer)
            )
        return found

    @cached_property
    def scale(self) -> Fraction:
        """The probability of the `reference`."""
        one = self.fractions.field.one
        totals = [*(taylor(x, Z, one) for x in self.unscaled.values()), *map(self.multiples.get, self.others)]
        return self.zeros.shortest(1 / self.fractions.total(totals))

    @cached_property
    def functions(self) -> dict[Phase | None, Fraction]:
        """Each phase's function; and under None, that of the level whatever the phase."""
        z, place = self.fractions.of(Z), self.levels.place
        others = (self.multiples[state] * z ** state[place] for state in self.others)
        whole = self.zeros.shortest(self.fractions.total([*self.unscaled.values(), *others]))
        return {
            key: self.zeros.shortest(x * self.scale) for key, x in [*self.unscaled.items(), (None, whole)]
        }

    def probability(self, state: State) -> Fraction:
        if state in self.multiples:
            return self.zeros.shortest(self.multiples[state] * self.scale)
        function, zero = self.functions[self.levels.phase(state)], self.fractions.field.zero
        return self.zeros.shortest(taylor(function, Z, zero, state[self.levels.place]))

    def geometric_terms(self, phase: Phase) -> tuple[int, list[tuple[Fraction, Fraction]]] | None:
        """The level from which π_n = Σ c rⁿ, and each c and r; None unless the poles are simple and known."""
        function, field = self.functions[phase], self.fractions.field
        factors = [(coefficients(x, Z), power) for x, power in function.denom.factor_list()[1]]
        poles = [(terms, power) for terms, power in factors if terms[1:]]
        if any(terms[2:] or power > 1 for terms, power in poles):
            return None
        ratios = [-slope / constant for (slope, constant), _ in poles]
        sizes = [self.zeros.shortest(taylor(function * (1 - x * field(Z)), Z, 1 / x)) for x in ratios]
        return max(len(coefficients(function.numer, Z)) - len(poles), 0), list(
            zip(sizes, ratios, strict=True)
        )
