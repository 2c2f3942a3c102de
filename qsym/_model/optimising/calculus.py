"""The exact optimum over one rate, where the cost is a rational function with a single turning point.

The rate x is written in terms of a variable t, such as μ − λ, that is positive throughout the feasible range.
If the coefficients of the derivative in t change sign just once, Descartes' rule of signs leaves one positive
root, on either side of which the cost is monotone. That proves a global optimum, for all positive parameters.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import sympy
from sympy import Basic, Expr, S, Symbol

from qsym._algebra.parameters import exactly, in_symbols
from qsym._base.errors import QsymError
from qsym._derivation.printing import to_text
from qsym._derivation.value_worksheet import is_long, simplified
from qsym._model.optimising.request import Request
from qsym._model.ranges import line, slack

T = sympy.Dummy("t", positive=True)


class NoClosedForm(QsymError):
    """Calculus gives no formula. The message is a clause that says why."""


@dataclass(frozen=True)
class End:
    """x lies above `at` if `side` is 1, and below it if −1. `slack` is positive there."""

    at: Expr
    side: int
    closed: bool
    slack: Expr


@dataclass(frozen=True)
class Turn:
    """The one point, `root`, at which `polynomial` in t vanishes with t positive."""

    polynomial: sympy.Poly
    t: Expr
    root: Expr


class Calculus:
    """Every symbol here is positive, and has the name of the one that it stands for."""

    def __init__(self, request: Request) -> None:
        self.request, self.solution = request, request.solution.in_fractions
        ((name, bounds),) = request.bounds.items()
        self.x = Symbol(name, positive=True)
        self.cost = self._positive(self.solution.formula(request.cost))
        if not self.cost.has(self.x):
            raise NoClosedForm(f"it does not depend on {name}")
        if (
            is_long(self.cost)
            or self.cost.has(sympy.Sum, sympy.Piecewise)
            or not self.cost.is_rational_function(self.x)
        ):
            raise NoClosedForm(f"its formula is not a short ratio of polynomials in {name}")
        self.stability = [self._positive(slack(each)) for each in self._conditions()]
        definition = self.solution.definition
        self._valid = [self._positive(definition.exact(high - low)) for low, high, _ in definition.orderings]
        self._given_positive = {
            sympy.expand(each) for each in (*self.stability, *self._valid) if not each.has(self.x)
        }
        self.ends = list(self._ends(bounds))
        self.t, self.x_of_t, self.turn, self.rising = self._shape()
        self.binding = self._binding()

    def _positive(self, expression: Expr) -> Expr:
        plain = exactly(expression)
        return plain.xreplace({each: Symbol(each.name, positive=True) for each in plain.free_symbols})

    def outward(self, expression: Basic) -> Basic:
        """An expression in the model's own symbols."""
        return in_symbols(expression, self.solution.definition.symbols)

    def _conditions(self) -> list[Basic]:
        conditions = [each for each in sympy.And.make_args(self.solution.stability) if each != sympy.true]
        if any(slack(each) == 0 for each in conditions):
            raise NoClosedForm("the region of stability has several cases")
        return conditions

    def _ends(self, bounds: tuple[Expr, Expr]) -> Iterator[End]:
        x, definition = self.x, self.solution.definition
        domain = definition.domains[x.name]
        slacks = [*((each, False) for each in self.stability), *((each, True) for each in self._valid)]
        if domain.least is None:
            raise NoClosedForm(f"{x} may be negative")
        slacks.append((x - domain.least, not domain.strict))
        given = zip((1, -1), bounds, strict=True)
        slacks += [(side * (x - self._positive(end)), True) for side, end in given if not end.is_infinite]
        for amount, closed in dict.fromkeys(each for each in slacks if each[0].has(x)):
            slope, root = line(amount, x) or (S.Zero, S.Zero)
            if not (side := self.sign(slope)):
                raise NoClosedForm(f"the condition {to_text(amount)} > 0 is not a simple bound on {x}")
            yield End(root, side, closed, sympy.numer(sympy.together(amount)))

    def sign(self, expression: Expr) -> int:
        """1 or −1 if that is the sign for all positive values of the symbols, and otherwise 0."""
        sign = 1
        for factor in sympy.Mul.make_args(sympy.factor(expression)):
            base, power = factor.as_base_exp()
            up = base.is_positive or sympy.expand(base) in self._given_positive
            down = base.is_negative or sympy.expand(-base) in self._given_positive
            sign *= 1 if up else (-1) ** int(power) if down and power.is_Integer else 0
        return sign

    def _variables(self) -> Iterator[tuple[Expr, int]]:
        """Choices of t, each with 1 if it rises with x."""
        edges = [
            end for end in self.ends if end.slack in map(sympy.numer, map(sympy.together, self.stability))
        ]
        if len(edges) == 2 and edges[0].side != edges[1].side:
            low, high = sorted(edges, key=lambda end: -end.side)
            # There is a choice to make only if some value is stable.
            self._given_positive.add(
                sympy.expand(sympy.numer(sympy.together(high.at - low.at))).primitive()[1]
            )
            yield low.slack / high.slack, 1
        yield from ((end.slack, end.side) for end in edges)
        for factor, _ in sympy.factor_list(sympy.denom(sympy.together(self.cost)))[1]:
            if factor.is_positive and line(factor, self.x):
                yield factor, 1
        yield self.x, 1

    def _shape(self) -> tuple[Expr, Expr, Turn | None, int]:
        """t, x in terms of t, the turning point if any, and the sign of the slope at the top of the range."""
        why = "the sign of its derivative depends on the other parameters"
        for t, direction in self._variables():
            (x_of_t,) = sympy.solve(sympy.numer(sympy.together(t - T)), self.x, check=False, simplify=False)
            slope = sympy.factor(self.cost.diff(self.x).xreplace({self.x: x_of_t}))
            unsure = sympy.Mul(
                *(each for each in sympy.Mul.make_args(slope) if each.has(T) and not self.sign(each))
            )
            if not unsure.is_polynomial(T) or not (outer := self.sign(slope / unsure)):
                continue
            polynomial = sympy.Poly(unsure, T)
            signs = [outer * self.sign(each) for each in polynomial.coeffs()]
            changes = sum(one != other for one, other in pairwise(signs))
            if 0 in signs or changes > 1:
                continue
            rising = signs[0 if direction > 0 else -1]
            if not changes:
                return t, x_of_t, None, rising
            if rising != self.request.sign:
                why = f"its turning point is no {self.request.extreme}, so the best is at an end of the range"
            elif (root := self._positive_root(polynomial * (signs[0] * outer))) is None:
                why = f"setting its derivative to 0 gives an equation of degree {polynomial.degree()}"
            else:
                return t, x_of_t, Turn(polynomial, root, _shortest(x_of_t.xreplace({T: root}))), rising
        raise NoClosedForm(why)

    def _positive_root(self, polynomial: sympy.Poly) -> Expr | None:
        """The root of a quadratic or a binomial whose leading coefficient is positive."""
        if len(polynomial.coeffs()) == 2:
            return sympy.factor(-polynomial.TC() / polynomial.LC()) ** sympy.Rational(1, polynomial.degree())
        if polynomial.degree() == 2:
            a, b, c = polynomial.all_coeffs()
            return (sympy.sqrt(sympy.factor(b**2 - 4 * a * c)) - b) / (2 * a)
        return None

    def _binding(self) -> list[End]:
        """The ends that the optimum may lie at. Raises if it surely lies at one that is open."""
        if self.turn:
            root = self.turn.root
            ends = [end for end in self.ends if not self._is_anchor(end)]
            ends = [end for end in ends if self._inside(end) <= 0]
            sure = [end for end in ends if self._inside(end) < 0 or sympy.expand(root - end.at) == 0]
        else:
            ends = sure = [end for end in self.ends if end.side == self.rising * self.request.sign]
            if not ends:
                raise self.request.unattained(f"{self.x} grows without bound")
        ends = [end for end in ends if not any(self._is_tighter(other, end) for other in ends)]
        if not self.turn and len(ends) > 1:
            raise NoClosedForm("it is monotone, and which end of the range binds depends on the parameters")
        for end in ends:
            if end in sure and not (end.closed and self.at_value(end.at).is_finite is not False):
                stable = ", the edge of stability" * (end.at != 0)
                raise self.request.unattained(f"{self.x} nears {to_text(end.at)}{stable}")
        return ends

    def _is_anchor(self, end: End) -> bool:
        """Whether t is 0 or infinite at an end, so that every positive t lies within it."""
        return any(sympy.cancel(side.xreplace({self.x: end.at})) == 0 for side in sympy.fraction(self.t))

    def _inside(self, end: End) -> int:
        """1 if the turning point surely lies within an end, −1 if surely beyond, and otherwise 0."""
        assert self.turn
        gap = end.side * (self.turn.root - end.at)
        return self.sign(gap) or self.sign(sympy.expand(gap))

    def _is_tighter(self, one: End, other: End) -> bool:
        if one.side != other.side or one == other:
            return False
        if one.at == other.at:
            return (one.closed, self.ends.index(one)) < (other.closed, self.ends.index(other))
        return self.sign(one.side * (one.at - other.at)) > 0

    def at_value(self, x: Expr) -> Expr:
        return _shortest(self.cost.xreplace({self.x: x}))

    @property
    def condition(self) -> Basic:
        """When the optimum is attained: the turning point must lie within each end that is open."""
        open_ends = [end for end in self.binding if not end.closed]
        return sympy.And(*(self.within(end) for end in open_ends))

    def within(self, end: End) -> Basic:
        assert self.turn
        return self.turn.root > end.at if end.side > 0 else self.turn.root < end.at

    def clipped(self, root: Expr) -> Expr:
        """The nearest value to the turning point that the closed ends allow."""
        for end in self.binding:
            root = (sympy.Max if end.side > 0 else sympy.Min)(root, end.at) if end.closed else root
        return root

    def cases(self) -> list[tuple[Expr, Basic]]:
        """The optimal cost in each case, with its condition."""
        if not self.turn:
            return [(self.at_value(self.binding[0].at), sympy.true)]
        at_ends = [(self.at_value(end.at), ~self.within(end)) for end in self.binding if end.closed]
        inner = sympy.factor(self.cost.xreplace({self.x: self.x_of_t})).xreplace({T: self.turn.t})
        best = min(self.at_value(self.turn.root), _shortest(inner), key=sympy.count_ops)
        return [*at_ends, (best, sympy.And(*map(self.within, self.binding)))]

    def optimum(self) -> tuple[Expr, Expr]:
        """The best value of the rate, and the cost there. Both are undefined where `condition` fails."""
        at = self.clipped(self.turn.root) if self.turn else self.binding[0].at
        *cases, (value, _) = self.cases()
        value = sympy.Piecewise(*cases, (value, self.condition))
        return self.outward(sympy.Piecewise((at, self.condition))), self.outward(value)


def _shortest(expression: Expr) -> Expr:
    expanded = sympy.expand(expression)
    return min(expanded, expression, simplified(expression), simplified(expanded), key=sympy.count_ops)
