"""Which zeros of a denominator lie in the closed unit disk, where a generating function cannot have a pole.

An irreducible factor usually has them all inside or all outside, and needs no radicals. If one zero is alone
on its side, it gets a name. No zero can cross the circle while the chain stays stable, so a few stable points
decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr, Symbol
from sympy.polys.euclidtools import dup_invert
from sympy.polys.rings import PolyElement

from qsym._algebra.held import release
from qsym._algebra.letters import named
from qsym._algebra.precise import Point, Scope, agree, value_at
from qsym._derivation.calculus import quadratic_roots
from qsym._families.chains.derivation.fractions import Fraction, Fractions, size
from qsym._families.chains.levels.derivation.series import Z, coefficients, divided, joined, taylor
from qsym._families.chains.space import TooLargeError

SIGMA, ZERO = named("σ", r"\sigma"), named("z_0", "z_0")
"""The reciprocal of a lone zero outside the disk, and a lone zero inside it."""
DIGITS = 50


class NoClosedFormError(TooLargeError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"qsym finds no formula: {reason}. evaluate(), value() and lambdify() give numbers.")


def _sizes(terms: Sequence[Expr], point: Point) -> list[mpf]:
    """The zeros of a polynomial, the smallest first."""
    values = [value_at(each, point) for each in terms]
    return sorted(mpmath.polyroots(values, maxsteps=500, extraprec=4 * mpmath.mp.prec), key=abs)


@dataclass(frozen=True)
class Root:
    """The one root inside the unit circle of the polynomial with these `terms`, highest power first."""

    letter: Symbol
    terms: tuple[Expr, ...]

    @cached_property
    def polynomial(self) -> Expr:
        return sympy.Add(*(x * self.letter**power for power, x in enumerate(reversed(self.terms))))

    def at(self, point: Point) -> mpf:
        return mpmath.re(_sizes(self.terms, point)[0])

    def in_radicals(self, point: Point) -> Expr | None:
        """The solution of a quadratic. The roots never have one size, so one point tells which it is."""
        if len(self.terms) != 3:
            return None
        both = quadratic_roots(sympy.Poly(self.terms, sympy.Dummy()))
        return min(both, key=lambda each: abs(value_at(release(each), point)))


class Zeros:
    """Splits denominators at some stable `points`, which gain the value of the `root` if one is named."""

    def __init__(self, fractions: Fractions, points: Sequence[Scope]) -> None:
        self.fractions, self.points = fractions, points
        self.root: Root | None = None

    def expression(self, value: Fraction) -> Expr:
        return value.numer.as_expr(*self.fractions.symbols) / value.denom.as_expr(*self.fractions.symbols)

    def split(self, denominator: PolyElement) -> tuple[Fraction, Fraction]:
        """Two polynomials in z whose product it is: one with the zeros in the disk, one with the others."""
        field = self.fractions.field
        number, factors = denominator.factor_list()
        inner, outer = field.one, field(number)
        for factor, power in factors:
            inside, outside = self._split(factor)
            inner, outer = inner * inside**power, outer * outside**power
        return inner, outer

    def _split(self, factor: PolyElement) -> tuple[Fraction, Fraction]:
        field, terms = self.fractions.field, coefficients(factor, Z)
        if len(terms) == 1:
            return field.one, field(factor)
        plain = tuple(map(self.expression, terms))
        with mpmath.workdps(DIGITS):
            edge = 1 + mpf(10) ** -30
            counts = {sum(abs(x) < edge for x in _sizes(plain, point)) for point in self.points}
        degree = len(terms) - 1
        if counts in ({0}, {degree}):
            return (field.one, field(factor)) if counts == {0} else (field(factor), field.one)
        if counts not in ({1}, {degree - 1}):
            raise NoClosedFormError(
                f"a factor of degree {degree} in the denominator has several zeros on each side of |z| = 1"
            )
        lone_outside, z = counts == {degree - 1}, self.fractions.of(Z)
        plain = plain[::-1] if lone_outside else plain
        sign = 1 if value_at(plain[0], self.points[0]) > 0 else -1
        root = Root(SIGMA if lone_outside else ZERO, tuple(sign * each for each in plain))
        self._name(root)
        letter = self.fractions.of(root.letter)
        if lone_outside:
            # Dividing from the constant term up keeps σ out of the denominators.
            return joined(divided(terms[::-1], [field.one, -letter])[0][::-1], z), 1 - letter * z
        return z - letter, joined(divided(terms, [field.one, -letter])[0], z)

    def _name(self, root: Root) -> None:
        if self.root not in (None, root):
            raise NoClosedFormError("it would need the roots of two different equations")
        self.root = root
        with mpmath.workdps(DIGITS):
            for point in self.points:
                point[root.letter] = root.at(point)

    def _is_rational(self, value: Fraction) -> bool:
        """Whether it is the same at every root of the equation, so that it needs none of them."""
        assert self.root is not None
        sides = sympy.Tuple(value.numer.as_expr(), value.denom.as_expr())
        point = {**dict.fromkeys(sides.free_symbols, mpf(0.37)), **self.points[0]}
        with mpmath.workdps(DIGITS):
            roots = _sizes(self.root.terms, point)
            (a, b), *others = (
                [value_at(x, point | {self.root.letter: root}) for x in sides] for root in roots
            )
            return all(agree(a * d, b * c, 30) and abs(d) > 1e-30 * abs(b) for c, d in others)

    def shortest(self, value: Fraction) -> Fraction:
        """The shortest form found by using the root's equation: to lower its powers, or to remove a rate."""
        if self.root is None or not value:
            return value
        field, letter = value.field, self.root.letter
        equation = self.fractions.of(self.root.polynomial).numer.set_ring(field.ring)
        held = {x for at, x in enumerate(field.symbols) if value.numer.degree(at) or value.denom.degree(at)}
        terms = coefficients(equation, letter)
        if not (top := _lowered(value.numer, terms, letter)):
            return top
        if letter in held and self._is_rational(value):
            return _rationalised(value, terms, letter)
        forms = [value, top / field(value.denom)]
        if 1 in equation.degrees():
            for symbol, degree in zip(field.symbols, equation.degrees(), strict=True):
                if degree == 1 and symbol in held:
                    slope, constant = coefficients(equation, symbol)
                    forms.append(taylor(value, symbol, -constant / slope))
        elif Z in held:
            poles = coefficients(value.denom, Z)
            shared = field(reduce(PolyElement.gcd, (each.numer for each in poles)))
            parts = [self.shortest(each / shared) for each in coefficients(value.numer, Z)]
            forms.append(joined(parts, field(Z)) * shared / field(value.denom))
        elif sum(map(bool, equation.degrees())) == 1:
            return _rationalised(value, terms, letter)
        elif len(terms) == 3:
            forms += [_rationalised(value, terms, letter), 1 / _rationalised(1 / value, terms, letter)]
        return min(forms, key=size)


def _lowered(polynomial: PolyElement, equation: Sequence[Fraction], letter: Symbol) -> Fraction:
    """The same value, with no power of the root as high as in its equation."""
    return joined(divided(coefficients(polynomial, letter), equation)[1], equation[0].field(letter))


def _rationalised(value: Fraction, equation: Sequence[Fraction], letter: Symbol) -> Fraction:
    """The same value, with no root in its denominator."""
    field, bottom = value.field, _lowered(value.denom, equation, letter)
    inverse = dup_invert(coefficients(bottom.numer, letter), list(equation), field.to_domain())
    product = _lowered(value.numer, equation, letter) * joined(inverse, field(letter)) * field(bottom.denom)
    return _lowered(product.numer, equation, letter) / field(product.denom)
