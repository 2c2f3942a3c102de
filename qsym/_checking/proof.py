"""Prove two formulas equal as rational functions, treating each non-rational part as a new variable."""

from collections.abc import Hashable, Mapping
from functools import cache, reduce

import sympy
from sympy import QQ, Basic, Expr, Symbol
from sympy.polys.rings import PolyElement, PolyRing

from qsym._algebra.held import Factorial, Factors, Quotient, Terms
from qsym._algebra.letters import Subscripted, pi
from qsym._checking.question import Question
from qsym.symbols import n

_UNKNOWNS = 20
_MOST_WORK = 30_000
_LARGEST_POWER = 200
_LONGEST_WRITTEN_OUT = 12

Ratio = tuple[PolyElement, PolyElement]
"""The numerator and denominator of a rational function."""
Scope = Mapping[Symbol, Ratio]


class _GiveUp(Exception):
    """The proof would take too much work, or needs an operation that is not supported."""


@cache
def _ring() -> PolyRing:
    return sympy.ring([f"x{place}" for place in range(_UNKNOWNS)], QQ)[0]


def identical(question: Question, left: Expr, right: Expr) -> bool | None:
    """True if two formulas are proved equal, False if proved different, None if undecided."""
    if left == question.target and right == question.formula(question.measure):
        return True
    algebra = _Algebra(question)
    try:
        (a, b), (c, d) = (algebra.ratio(side, {}, typed=True) for side in (right, left))
        if b and d and algebra.times(a, d) == algebra.times(c, b):
            return True
    except _GiveUp:
        return None
    return False if all(isinstance(key, Symbol) for key in algebra.unknowns) else None


class _Algebra:
    def __init__(self, question: Question) -> None:
        self.question, self.ring = question, _ring()
        self.unknowns: dict[Hashable, PolyElement] = {}
        self.work = 0

    def times(self, left: PolyElement, right: PolyElement) -> PolyElement:
        sizes = (abs(x.numerator).bit_length() + x.denominator.bit_length() for x in left.values())
        bits = max(sizes, default=0)
        self.work += len(left) * len(right) * (1 + bits // 200) ** 2 + 1
        if self.work > _MOST_WORK:
            raise _GiveUp
        return left * right

    def _unknown(self, key: Hashable) -> Ratio:
        if key not in self.unknowns:
            if len(self.unknowns) == _UNKNOWNS:
                raise _GiveUp
            self.unknowns[key] = self.ring.gens[len(self.unknowns)]
        return self.unknowns[key], self.ring.one

    def _number(self, value: sympy.Rational | int) -> Ratio:
        return self.ring(QQ(value.numerator, value.denominator)), self.ring.one

    def _add(self, left: Ratio, right: Ratio) -> Ratio:
        if left[1] == right[1]:
            return left[0] + right[0], left[1]
        top = self.times(left[0], right[1]) + self.times(right[0], left[1])
        return self._lowest((top, self.times(left[1], right[1])))

    def _multiply(self, left: Ratio, right: Ratio) -> Ratio:
        return self._lowest((self.times(left[0], right[0]), self.times(left[1], right[1])))

    def _lowest(self, ratio: Ratio) -> Ratio:
        """Cancel the common monomial factor. A full polynomial GCD could take arbitrarily long."""
        top, bottom = ratio
        if not bottom:
            raise _GiveUp
        common = (tuple(map(min, zip(*top, *bottom, strict=True))), bottom.LC)
        return (top.quo_term(common), bottom.quo_term(common)) if top else (top, self.ring.one)

    def _raised(self, base: Ratio, power: int) -> Ratio:
        if abs(power) > _LARGEST_POWER:
            raise _GiveUp
        return reduce(self._multiply, [base if power > 0 else base[::-1]] * abs(power), self._number(1))

    def _power(self, base: Ratio, exponent: Ratio) -> Ratio:
        """Split a power by factor and by term: (λ/μ)^(K+1) is λ^K μ^(−K) λ/μ, with two new variables."""
        top, bottom = exponent
        if bottom != 1 or any(each.denominator != 1 for each in top.values()):
            return self._unknown(("power", base, exponent))
        result = self._number(1)
        for monomial, count in top.items():
            factors = self._factors(base) if any(monomial) else []
            value = base if not any(monomial) else self._number(1)
            for factor, times in factors:
                value = self._multiply(value, self._raised(self._unknown((factor, monomial)), times))
            result = self._multiply(result, self._raised(value, int(count)))
        return result

    def _factors(self, base: Ratio) -> list[tuple[PolyElement | int, int]]:
        found: list[tuple[PolyElement | int, int]] = []
        for polynomial, sign in zip(base, (1, -1), strict=True):
            scale = polynomial.LC
            if len(polynomial) != 1 or not 0 < scale.numerator * scale.denominator < 10**9:
                found.append((polynomial, sign))
                continue
            primes = sympy.factorrat(sympy.Rational(scale.numerator, scale.denominator))
            parts = [*zip(self.ring.gens, polynomial.LM, strict=True), *primes.items()]
            found += [(part, sign * times) for part, times in parts if times]
        return found

    def _factorial(self, argument: Ratio) -> Ratio:
        top, bottom = argument
        shift = top.coeff(1)
        small_whole_shift = shift.denominator == 1 and abs(shift) <= _LARGEST_POWER
        if bottom != 1 or not small_whole_shift or (top.is_ground and shift < 0):
            return self._unknown(("factorial", argument))
        stem = top - shift
        result = self._unknown(("factorial", stem)) if stem else self._number(1)
        for step in range(min(int(shift), 0) + 1, max(int(shift), 0) + 1):
            result = self._multiply(result, self._raised((stem + step, bottom), 1 if shift > 0 else -1))
        return result

    def _series(self, node: Basic, scope: Scope, typed: bool) -> Ratio:
        if len(node.args) > 2:
            raise _GiveUp
        term, (index, *limits) = node.args
        low, high = (self.ratio(limit, scope, typed) for limit in limits)
        adds = isinstance(node, sympy.Sum)
        count = high[0] - low[0] + 1
        if low[1] == high[1] == 1 and any(count == each for each in range(_LONGEST_WRITTEN_OUT + 1)):
            places = ((low[0] + step, low[1]) for step in range(int(count.coeff(1))))
            terms = (self.ratio(term, {**scope, index: place}, typed) for place in places)
            return reduce(self._add if adds else self._multiply, terms, self._number(int(not adds)))
        # One unknown for each depth of nesting, so that the index's letter does not matter.
        depth = sympy.Integer(sum(isinstance(key, sympy.Integer) for key in scope))
        running = self._unknown(("index", depth))
        body = self.ratio(term, {**scope, index: running, depth: running}, typed)
        return self._unknown((adds, low, high, body))

    def _usual_case(self, node: Basic) -> Basic | None:
        """The branch that holds except where rates coincide. The model's measures are continuous there."""
        for value, condition in node.args:
            of_rates = any(not symbol.is_integer for symbol in condition.free_symbols)
            if condition == sympy.true or (of_rates and isinstance(condition, sympy.Ne)):
                return value
            if not (of_rates and isinstance(condition, sympy.Eq)):
                break
        return None

    def _symbol(self, symbol: Symbol, scope: Scope) -> Ratio:
        if symbol in scope:
            return scope[symbol]
        if symbol in self.question.fixed:
            return self.ratio(self.question.fixed[symbol], {})
        if symbol == n or any(domain.symbol == symbol for domain in self.question.domains):
            return self._unknown(symbol)
        return self.ratio(self.question.definition(symbol), {})

    def ratio(self, node: Basic, scope: Scope, typed: bool = False) -> Ratio:
        self.times(self.ring.one, self.ring.one)
        if node.is_Rational:
            return self._number(node)
        if node.is_Symbol:
            return self._symbol(node, scope)
        if isinstance(node, sympy.Sum | sympy.Product):
            return self._series(node, scope, typed)
        if isinstance(node, sympy.Integral | sympy.Derivative | sympy.Subs):
            raise _GiveUp
        usual = self._usual_case(node) if isinstance(node, sympy.Piecewise) and not typed else None
        if usual is not None:
            return self.ratio(usual, scope)
        parts = [self.ratio(part, scope, typed) for part in node.args]
        if isinstance(node, sympy.Add | Terms):
            return reduce(self._add, parts)
        if isinstance(node, sympy.Mul | Factors):
            return reduce(self._multiply, parts)
        if isinstance(node, Quotient):
            return self._multiply(parts[0], parts[1][::-1])
        if isinstance(node, sympy.Pow | sympy.exp):
            return self._power(parts[0] if node.is_Pow else self._unknown((sympy.E,)), parts[-1])
        if isinstance(node, sympy.factorial | Factorial):
            return self._factorial(parts[0])
        if isinstance(node, Subscripted):
            if isinstance(node, pi) and not parts[0][0] and "p0" in self.question.measures:
                return self.ratio(self.question.formula("p0"), {})
            depths = {key: value for key, value in scope.items() if isinstance(key, sympy.Integer)}
            return self.ratio(self.question.term(type(node)), {**depths, n: parts[0]})
        return self._unknown((type(node), *parts) if parts else (node,))
