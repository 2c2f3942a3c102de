"""The steps to an exact optimum: the cost, its derivative, the root that is feasible, and why it is best."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, product

import mpmath
import sympy
from mpmath import mpf
from sympy import Basic, Expr, Symbol

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._algebra.letters import named
from qsym._algebra.precise import Point, Scope, as_mpf, value_at
from qsym._algebra.sampling import ParameterSpace, Sample
from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import RoughPoint, TopicPoint
from qsym._derivation.number_steps import readable
from qsym._derivation.printing import to_inline_latex, to_text
from qsym._derivation.printing.ordering import is_negative, terms
from qsym._derivation.steps import say, say_list
from qsym._derivation.tidying import tidy, unsigned
from qsym._derivation.worksheet import Worksheet
from qsym._model.optimising.calculus import Calculus, T, Turn
from qsym._numeric.arguments import as_floats

_SAMPLES = 3
_REACH = 10**12


class _KernelPoint(TopicPoint, RoughPoint):
    """The kernel's value of the cost, which tests its formula to double precision."""


def board_form(expression: Expr) -> Expr:
    """λ + √(hλ/s) for SymPy's √h √λ/√s + λ: the simplest term first, and one root sign to a term."""

    def joined(product: Expr) -> Expr:
        roots = [each for each in product.args if each.is_Pow and abs(each.exp) == sympy.S.Half]
        if len(roots) < 2:
            return product
        inside = sympy.Mul(*(each**2 for each in roots))
        top, bottom = sympy.fraction(inside)
        rest = sympy.Mul(*(each for each in product.args if each not in roots))
        return Factors(
            rest, sympy.sqrt(Quotient(top, bottom) if bottom != 1 else Factors(*top.as_ordered_factors()))
        )

    parts = (
        unsigned(term).replace(lambda node: node.is_Mul, joined)
        for term in _simplest_first(terms(expression))
    )
    return (
        Terms(*parts)
        if expression.is_Add or expression.is_Mul
        else expression.replace(lambda node: node.is_Mul, joined)
    )


def _simplest_first(parts: Iterable[Expr]) -> list[Expr]:
    return sorted(parts, key=lambda each: (is_negative(each), each.count_ops()))


class OptimumSheet(Worksheet):
    def __init__(self, calculus: Calculus) -> None:
        super().__init__()
        self._calculus, self._x = calculus, calculus.x
        text, latex = to_text(self._x), to_inline_latex(self._x)
        self._best = named(f"{text}*", f"{{{latex}}}^{{*}}")
        self._root = named(f"{text}°", rf"{{{latex}}}^{{\circ}}") if calculus.binding else self._best
        self._f = [named(f"f{'′' * order}({text})", "f" + "'" * order + f"({latex})") for order in range(3)]
        self._value = named(f"f({text}*)", f"f({{{latex}}}^{{*}})")
        self.solvers = {"cost": self._cost, "derivative": self._derivative, "optimum": self._optimum}

    def derivation(self) -> Derivation:
        request = self._calculus.request
        definition = request.solution.definition
        cost = definition.measures[request.cost].symbol
        title = say("{}: the {} of {} over {}", definition.name, request.extreme, cost, self._x)
        return Derivation(title, self.steps(self.solvers), self._points)

    def _termwise(self, order: int) -> Expr:
        parts = (term.diff(self._x, order) for term in terms(self._calculus.cost))
        return Terms(*_simplest_first(map(tidy, parts)))

    def _cost(self) -> None:
        request = self._calculus.request
        definition = request.solution.definition
        stability = self._calculus.solution.stability
        note = say("There is a steady state when {}.", stability) if stability != sympy.true else ""
        reason = say("Put the model's formulas into {}.", definition.measures[request.cost].symbol)
        self.write(reason, self._f[0], self._termwise(0), note=note)

    def _derivative(self) -> None:
        self.write(say("Differentiate with respect to {}.", self._x), self._f[1], self._termwise(1))

    def _optimum(self) -> None:
        calculus = self._calculus
        if calculus.turn:
            self._solve(calculus.turn)
            self._justify()
        else:
            relation = sympy.Gt if calculus.rising > 0 else sympy.Lt
            reason = "The derivative keeps its sign, so the best value is at the end of the range."
            self.state(reason, relation(self._f[1], 0, evaluate=False))
            self._result(reason, self._best, calculus.binding[0].at)
        if calculus.turn and calculus.binding:
            ends = [
                (sympy.Ge, sympy.Le, sympy.Gt, sympy.Lt)[(end.side < 0) + 2 * (not end.closed)](
                    self._x, end.at, evaluate=False
                )
                for end in calculus.binding
            ]
            reason = say("Keep to {}, as near to {} as that allows.", say_list(ends), self._root)
            self.write(
                reason, self._best, calculus.clipped(self._root), where=self._in_root(calculus.condition)
            )
        for value, where in calculus.cases():
            if where != sympy.false:
                self._result(say("Put {} back in.", self._best), self._value, value, self._in_root(where))

    def _in_root(self, condition: Basic) -> Basic:
        turn = self._calculus.turn
        return condition.xreplace({turn.root: self._root}) if turn else condition

    def _result(
        self, reason: str, left: Expr, value: Expr, where: Basic = sympy.true, note: str = ""
    ) -> None:
        shown = board_form(value)
        rounded = [readable(value)] if value.is_number and not value.is_Rational else []
        self.write(reason, left, shown, *rounded, where=where, note=note)

    def _solve(self, turn: Turn) -> None:
        at_root, reason = {self._x: self._root}, "Set the derivative to 0."
        parts = terms(self._termwise(1))
        gains = Terms(*(each for each in parts if not is_negative(each)))
        losses = Terms(*(-each for each in parts if is_negative(each)))
        t = _held(self._calculus.t, at_root)
        if gains != 0 and losses != 0:
            self.state(reason, sympy.Eq(_held(gains, at_root), _held(losses, at_root), evaluate=False))
        polynomial, degree = turn.polynomial, turn.polynomial.degree()
        if len(polynomial.coeffs()) == 2:
            self.write(reason, t**degree, tidy(-polynomial.TC() / polynomial.LC()))
        else:
            a, b, c = map(tidy, polynomial.all_coeffs())
            self.state(reason, sympy.Eq(Terms(Factors(a, t**2), Factors(b, t)), -c, evaluate=False))
        if degree > 1:
            reason = say(
                "Take the positive root, since {} throughout the feasible range.",
                sympy.Gt(_held(self._calculus.t, {}), 0, evaluate=False),
            )
        self._result(reason, self._root, turn.root)

    def _justify(self) -> None:
        calculus, sign = self._calculus, self._calculus.request.sign
        after, before = (sympy.Gt, sympy.Lt)[::sign]
        second = self._termwise(2)
        if calculus.sign(release(second).xreplace({self._x: calculus.x_of_t})) == sign:
            shape = "convex" if sign > 0 else "concave"
            reason = f"The function is {shape}, so this is its {calculus.request.extreme}."
            self.write(reason, self._f[2], second)
            self.state(reason, after(self._f[2], 0, evaluate=False))
        else:
            reason = f"The derivative changes sign only here, so this is the {calculus.request.extreme}."
            self.state(reason, before(self._f[1], 0, evaluate=False), where=self._x < self._root)
            self.state(reason, after(self._f[1], 0, evaluate=False), where=self._x > self._root)

    # ---- The test points, at which slopes and the root are found numerically.

    def _samples(self) -> Iterator[dict[str, Expr]]:
        """A few stable values of the parameters, and further ones until every case of the result has some."""
        calculus, definition = self._calculus, self._calculus.solution.definition
        free = [definition.domains[name] for name in definition.open]
        orderings = [each[:2] for each in definition.orderings]
        stability = calculus.outward(calculus.solution.stability)
        space = ParameterSpace(
            free, definition.exact_values, orderings, stability, accepts=definition.accepts
        )

        def rescaled() -> Iterator[Sample]:
            for sample in islice((each for each in space.draws() if each in space), 1):
                for power, sign, symbol in product(range(1, 13), (1, -1), sample):
                    yield {**sample, symbol: sample[symbol] * sympy.Integer(10) ** (sign * power)}

        untested = [
            *[sympy.true] * _SAMPLES,
            *(where for _, where in calculus.cases() if where != sympy.false),
        ]
        for place, sample in enumerate(chain(islice(space.draws(), 30), rescaled(), space.draws())):
            values = dict.fromkeys(calculus.request.left_open, sympy.Integer(2) ** (place % 7 - 3))
            values |= {symbol.name: value for symbol, value in {**definition.exact_values, **sample}.items()}
            at = {Symbol(name, positive=True): value for name, value in values.items()}
            met = [where for where in untested if value_at(where, at)]
            if met and sample in space:
                untested.remove(met[-1])
                yield values
            if not untested:
                return

    def _points(self) -> Iterator[Point]:
        solution, cost = self._calculus.solution, self._calculus.request.cost
        for values in self._samples():
            point: Scope = {Symbol(name, positive=True): as_mpf(value) for name, value in values.items()}
            numbers = as_floats({name: values[name] for name in solution.definition.domains})
            found = solution.kernel.compute((cost,), numbers)[cost]
            yield _KernelPoint(["cost"], point | {self._f[0]: as_mpf(float(found))})
            yield from self._around_optimum(point)

    def _around_optimum(self, point: Scope) -> Iterator[Point]:
        calculus = self._calculus

        def cost(x: mpf, order: int = 0) -> mpf:
            return mpmath.diff(lambda at: value_at(calculus.cost, point | {self._x: at}), x, order)

        def rate(t: mpf) -> mpf:
            return value_at(calculus.x_of_t, point | {T: t})

        if calculus.turn:
            low, high = mpf(1) / _REACH, mpf(_REACH)
            first = mpmath.sign(cost(rate(low), 1))
            for _ in range(mpmath.mp.prec + 8):
                middle = mpmath.sqrt(low * high)
                low, high = (middle, high) if mpmath.sign(cost(rate(middle), 1)) == first else (low, middle)
            places, found = [rate(low / 2), rate(2 * low)], {self._root: rate(low)}
            best = value_at(calculus.clipped(self._root), point | found)
        else:
            places, found, best = [as_mpf(point[self._x])], {}, value_at(calculus.binding[0].at, point)
        for x in places:
            slopes = {self._f[order]: cost(x, order) for order in (1, 2)}
            yield point | found | slopes | {self._x: x, self._best: best, self._value: cost(best)}


def _held(expression: Expr, renamed: dict[Symbol, Symbol]) -> Expr:
    """The expression with a letter renamed, and each sum in the order that it had before."""
    ordered = expression.replace(lambda node: node.is_Add, lambda node: Terms(*terms(node)))
    return ordered.xreplace(renamed)
