"""Find the states at which a rate changes its formula, and the formula between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce

import sympy
from sympy import Expr
from sympy.core.relational import Relational

from qsym._algebra.letters import Listed
from qsym.symbols import n


@dataclass(frozen=True)
class Switching:
    """A rate with its cuts. A birth rate changes at a cut, and a death rate just above it.

    So between consecutive cuts `low` and `high` one formula gives the births of low ≤ n < high and
    the deaths of low < n ≤ high: the two directions of the same transitions.
    """

    cuts: tuple[Expr, ...]
    formula: Callable[[frozenset[Expr]], Expr]
    """The rate once the given cuts have been passed. A switch that could not be located stays in it."""


Test = Callable[[frozenset[Expr]], bool]


@cache
def switching(rate: Expr, *, birth: bool) -> Switching:
    finder = _Finder(birth)
    formula = finder.branches(rate)
    return Switching(tuple(dict.fromkeys(finder.cuts)), formula)


class _NotLocated(Exception):
    """The state at which a condition changes cannot be solved for."""


class _Finder:
    def __init__(self, birth: bool) -> None:
        self.birth = birth
        self.cuts: list[Expr] = []

    def branches(self, rate: Expr) -> Callable[[frozenset[Expr]], Expr]:
        if isinstance(rate, Listed) and self.birth:
            self.cuts.append(sympy.Integer(len(rate.args[1])))
            end = self.cuts[-1]
            return lambda passed: sympy.S.Zero if end in passed else rate
        if isinstance(rate, Listed) or not rate.has(n) or rate.is_Symbol:
            return lambda passed: rate
        found = len(self.cuts)
        try:
            choices = self._choices(rate)
        except _NotLocated:
            del self.cuts[found:]
            return lambda passed: rate
        if choices is None:
            parts = [self.branches(part) for part in rate.args]
            return lambda passed: rate.func(*(part(passed) for part in parts))
        options = [(self.branches(value), test) for value, test in choices]
        return lambda passed: next((value(passed) for value, test in options if test(passed)), sympy.nan)

    def _choices(self, rate: Expr) -> list[tuple[Expr, Test]] | None:
        if isinstance(rate, sympy.Piecewise):
            return [(value, self._test(condition)) for value, condition in rate.args]
        if isinstance(rate, sympy.Abs):
            return self._choices(sympy.Max(rate.args[0], -rate.args[0], evaluate=False))
        if isinstance(rate, sympy.Heaviside):
            return self._choices(rate.rewrite(sympy.Piecewise))
        if not isinstance(rate, sympy.Min | sympy.Max):
            return None
        sign = 1 if isinstance(rate, sympy.Min) else -1
        first = next(each for each in rate.args if each.has(n))
        others = reduce(rate.func, [each for each in rate.args if each != first])
        if others.has(sympy.Min, sympy.Max) or first.has(sympy.Min, sympy.Max):
            # For Min and Max inside each other, SymPy spells out the conditions.
            spelled = sympy.piecewise_fold(rate.rewrite(sympy.Piecewise))
            if not isinstance(spelled, sympy.Piecewise):
                raise _NotLocated
            return self._choices(spelled)
        return [(first, self._negative(sign * (first - others), None)), (others, lambda passed: True)]

    def _test(self, condition: sympy.Basic) -> Test:
        if condition in (sympy.true, sympy.false):
            return lambda passed: bool(condition)
        if isinstance(condition, sympy.ITE | sympy.Not):
            return self._test(condition.to_nnf())
        if isinstance(condition, sympy.And | sympy.Or):
            tests = [self._test(part) for part in condition.args]
            combine = all if isinstance(condition, sympy.And) else any
            return lambda passed: combine(test(passed) for test in tests)
        if not isinstance(condition, Relational):
            raise _NotLocated
        if isinstance(condition, sympy.Eq | sympy.Ne):
            below = self._negative(condition.lhs - condition.rhs, True)
            above = self._negative(condition.rhs - condition.lhs, True)
            unequal = isinstance(condition, sympy.Ne)
            return lambda passed: (below(passed) or above(passed)) == unequal
        return self._negative(condition.lts - condition.gts, condition.rel_op in ("<", ">"))

    def _negative(self, difference: Expr, strict: bool | None) -> Test:
        """A test for `difference` < 0, or ≤ 0 if not `strict`. If `strict` is None, either will do."""
        top, bottom = sympy.fraction(sympy.together(difference))
        if not top.is_polynomial(n) or not bottom.subs(n, n + int(not self.birth)).is_positive:
            raise _NotLocated
        top = sympy.Poly(top, n)
        if top.degree() > 1 and top.domain in (sympy.ZZ, sympy.QQ):
            return self._negative_polynomial(top, bool(strict))
        slope = top.LC()
        if top.degree() != 1 or not (slope.is_positive or slope.is_negative):
            raise _NotLocated
        root = sympy.expand(sympy.cancel(-top.nth(0) / slope))
        # Both formulas agree at the root of a Min or Max; a death rate that changes at 1 never changes.
        either = not self.birth and root != 1
        root_goes_low = either if strict is None else strict != bool(slope.is_positive)
        first_high = sympy.floor(root) + 1 if root_goes_low else sympy.ceiling(root)
        cut = first_high if self.birth else first_high - 1
        self.cuts.append(cut)
        return lambda passed: (cut in passed) != bool(slope.is_positive)

    def _negative_polynomial(self, polynomial: sympy.Poly, strict: bool) -> Test:
        def holds(state: int) -> bool:
            return bool(polynomial.eval(state) < 0 if strict else polynomial.eval(state) <= 0)

        near = {int(root) + step for root in polynomial.real_roots() for step in (0, 1)}
        changes = [state for state in sorted(near) if state > 0 and holds(state) != holds(state - 1)]
        cuts = [sympy.Integer(state if self.birth else state - 1) for state in changes]
        self.cuts += cuts
        return lambda passed: holds(0) != bool(len(passed.intersection(cuts)) % 2)
