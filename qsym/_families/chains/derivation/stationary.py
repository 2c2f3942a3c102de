"""The stationary distribution of one closed class, by the shortest argument that applies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy
from sympy import Basic, Expr

from qsym._families.chains.chain import Listing
from qsym._families.chains.derivation.fractions import Fraction, Fractions, leans_negative, size
from qsym._families.chains.derivation.linear import (
    Deduction,
    Equation,
    by_elimination,
    by_substitution,
    length,
    multiples,
    reach,
)
from qsym._families.chains.space import StateSpace
from qsym._families.chains.structure import distances

_MOST_TRIED = 12
"""In a class with no more states than these, each is tried as the one that the others are put in terms of."""


@dataclass(frozen=True)
class Balance:
    """The flow out of a set of states equals the flow into it; or, for a pair, the flow each way."""

    outward: dict[int, Expr]
    inward: dict[int, Expr]
    state: int | None = None
    """The one state of the set, if it has only one."""
    cut: Basic | None = None
    """Or else the condition that describes it."""


class Stationary:
    """π is proportional to `weights`, which are polynomials with no common factor and add up to `total`.

    `method` is "detailed balance", "substitution" or "elimination". The first two come with `steps`, which
    use the `balances` to put every probability in terms of that of the state `reference`.
    """

    def __init__(self, space: StateSpace, members: Sequence[int], levels: Sequence[Expr] = ()) -> None:
        self.space, self.members, self._levels = space, list(members), levels
        self.fractions = fractions = Fractions(x for state in members for x in space.rates[state].values())
        self.reference = self.members[0]
        self.balances: list[Balance] = []
        self.steps: list[Deduction] = []
        if self._by_detailed_balance() or self._by_substitution():
            ratios = multiples(self.steps, self.reference, fractions)
            weights = fractions.cleared([ratios[state] for state in members])
        else:
            self.method = "elimination"
            found = by_elimination([self._equation(each) for each in self._own_balances[1:]], fractions)
            weights = [found[state] for state in members]
        sign = -1 if leans_negative(sum(weights)) else 1
        self.weights = {state: fractions.field(sign * x) for state, x in zip(members, weights, strict=True)}
        self.total = fractions.total(self.weights.values())

    def probability(self, state: int) -> Fraction:
        return self.weights[state] / self.total if state in self.weights else self.fractions.field.zero

    def _equation(self, balance: Balance) -> Equation:
        of = self.fractions.of
        return {key: of(x) for key, x in balance.outward.items()} | {
            k: -of(x) for k, x in balance.inward.items()
        }

    def _by_detailed_balance(self) -> bool:
        """Balance the pairs of a spanning tree, and see whether all the other pairs then balance too."""
        rates, of = self.space.rates, self.fractions.of
        pairs = [(one, other) for one in self.members for other in rates[one]]
        if any(one not in rates[other] for one, other in pairs):
            return False
        ratios = {self.reference: self.fractions.field.one}
        balances: list[Balance] = []
        steps = []
        for state in list(distances(rates, [self.reference]))[1:]:
            before = next(each for each in ratios if each in rates[state])
            ratios[state] = ratios[before] * of(rates[before][state]) / of(rates[state][before])
            steps.append(Deduction(len(balances), state, {self.reference: ratios[state]}))
            balances.append(Balance({before: rates[before][state]}, {state: rates[state][before]}))
            if size(ratios[state]) > 200:
                return False
        if any(ratios[i] * of(rates[i][j]) != ratios[j] * of(rates[j][i]) for i, j in pairs if i < j):
            return False
        self.method, self.balances, self.steps = "detailed balance", balances, steps
        return True

    def _by_substitution(self) -> bool:
        balances = [*self._own_balances, *self._cuts()]
        equations = [self._equation(each) for each in balances]
        count = len(self.members)
        tried = self.members if count <= _MOST_TRIED else [self.members[0], self.members[-1]]
        direct = [state for state in tried if reach(equations, [state]) == count]
        best = None
        for reference in direct or tried[:1]:
            steps = by_substitution(equations, reference, self.fractions)
            # The first state is the usual choice, so another must be clearly better.
            if steps is not None and (best is None or length(steps) < 0.75 * best):
                best, self.reference, self.steps = length(steps), reference, steps
        self.method, self.balances = "substitution", balances
        return best is not None

    def _across(self, inside: set[int]) -> tuple[dict[int, Expr], dict[int, Expr]]:
        flows: tuple[dict[int, Expr], dict[int, Expr]] = ({}, {})
        for state in self.members:
            crossing = [x for to, x in self.space.rates[state].items() if (to in inside) != (state in inside)]
            if crossing:
                flows[state not in inside][state] = sympy.Add(*crossing)
        return flows

    @cached_property
    def _own_balances(self) -> list[Balance]:
        return [Balance(*self._across({state}), state=state) for state in self.members]

    def _cuts(self) -> Iterator[Balance]:
        """The cuts between the values of each variable, of their sum, and of the number present."""
        variables = () if isinstance(self.space.chain, Listing) else self.space.chain.variables
        for level in dict.fromkeys([*self._levels, *variables, sympy.Add(*variables)]):
            values = self.space.values(level)
            if all(each.is_Integer for each in values):
                for highest in sorted({values[state] for state in self.members})[:-1]:
                    inside = {state for state in self.members if values[state] <= highest}
                    if 1 < len(inside) < len(self.members) - 1:
                        yield Balance(*self._across(inside), cut=sympy.Le(level, highest, evaluate=False))
