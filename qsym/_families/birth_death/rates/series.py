"""Closed forms for the product-form terms of a region and their sums, by the shape of π_n/π_{n−1}.

Within a region, j counts the states above its lower end, and `term(j)` is π_{low+j}/π_low.

To add a rule, subclass `Factorials` with a `name` and a `generating` function, from which the moments follow
by x d/dx. Recognise its shape in `shapes.py`, and add a chain of that shape to `OWN` in tests/chains.py.
"""

from dataclasses import dataclass
from typing import ClassVar

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factorial, Terms
from qsym._algebra.letters import Listed
from qsym._families.birth_death.rates.regions import Region
from qsym.symbols import n

Offsets = tuple[tuple[Expr, Expr], ...]


@dataclass(frozen=True)
class Series:
    """The fallback when no rule applies: the term stays a product of ratios, and sums stay unevaluated."""

    region: Region
    counter: sympy.Symbol
    name: ClassVar[str] = ""
    merges: ClassVar[bool] = False
    """Whether the term reads best multiplied into those of the regions below."""
    weighted_by: ClassVar[str] = ""
    """The move that gives the moments, if it is not to differentiate the series."""

    def term(self, j: Expr) -> Expr:
        if j.is_Integer and j <= 3:
            return sympy.Mul(*(self._ratio(S(step)) for step in range(1, j + 1)))
        return sympy.Product(self._ratio(self.counter), (self.counter, 1, j))

    def _ratio(self, step: Expr) -> Expr:
        return self.region.ratio.xreplace({n: self.region.low + step})

    def moment(self, power: int, last: Expr) -> Expr | None:
        """Σ j^power term(j) over j = 0..last in closed form, if there is one."""
        return None


@dataclass(frozen=True)
class Explicit(Series):
    """Rates given state by state."""

    weights: sympy.Tuple
    merges = True

    def term(self, j: Expr) -> Expr:
        return Listed(j, self.weights)


@dataclass(frozen=True)
class Periodic(Series):
    """Ratios that repeat. Each period multiplies the term by x, so each residue class is geometric."""

    x: Expr
    firsts: sympy.Tuple
    """The terms of the first period."""
    merges = True

    def term(self, j: Expr) -> Expr:
        length = len(self.firsts)
        return Listed(j % length, self.firsts) * self.x ** sympy.floor(j / length)


@dataclass(frozen=True)
class Shifted(Series):
    """The ratio y/(x + j) with x not an integer, as in Erlang A. It sums to Kummer's function."""

    x: Expr
    y: Expr

    def special_moment(self, power: int) -> Expr:
        """Σ j^power term(j) to infinity as a hypergeometric function; derivations display the series."""
        z = sympy.Dummy()
        return _differentiated(sympy.hyper([1], [self.x + 1], z), z, power).xreplace({z: self.y})


@dataclass(frozen=True)
class Factorials(Series):
    """The ratio is x times powers of factors j + s and M + 1 − j, where each s and M is an integer."""

    x: Expr
    rising: Offsets
    falling: Offsets
    merges = True

    def term(self, j: Expr) -> Expr:
        return sympy.Mul(
            spread_power(self.x, j),
            *((Factorial(j + s) / Factorial(s)) ** power for s, power in self.rising),
            *((Factorial(top) / Factorial(top - j)) ** power for top, power in self.falling),
        )

    def generating(self, x: Expr, last: Expr) -> Expr | None:
        """The sum of the terms for j = 0..last as a function of x, or None if it has no closed form."""
        return None

    def moment(self, power: int, last: Expr) -> Expr | None:
        z = sympy.Dummy(positive=True)
        whole = self.generating(z, last)
        return None if whole is None else _differentiated(whole, z, power).xreplace({z: self.x})


class Exponential(Factorials):
    name = "exponential"

    def generating(self, x: Expr, last: Expr) -> Expr | None:
        ((s, _),) = self.rising
        if last != S.Infinity or not (s.is_Integer and s <= 2):
            return None
        missing = sum(x**k / sympy.factorial(k) for k in range(s))
        return sympy.factorial(s) * (sympy.exp(x) - missing) / x**s


class Binomial(Factorials):
    name = "binomial"

    def generating(self, x: Expr, last: Expr) -> Expr | None:
        ((size, _),) = self.falling
        return (1 + x) ** size if last == size else None


class Vandermonde(Factorials):
    """A series that Vandermonde's identity sums, also after j or j(j − 1) is absorbed into its term."""

    name = "Vandermonde"
    weighted_by = "Absorb the weights into the binomial coefficients, and use Vandermonde's identity again."

    def sums(self) -> tuple[Expr, Expr, Expr]:
        """The whole sum, the mean of j, and the ratio of the mean of j(j − 1) to the mean of j."""
        raise NotImplementedError

    def moment(self, power: int, last: Expr) -> Expr | None:
        if (last, 1) not in self.falling and (last, 2) not in self.falling:
            return None
        whole, mean, further = self.sums()
        return {0: whole, 1: whole * mean, 2: whole * mean * (1 + further)}.get(power)


class Hypergeometric(Vandermonde):
    """The ratio (M + 1 − j)(M′ + 1 − j)/(j(j + s)), as in the Bernoulli–Laplace urns."""

    @property
    def _sizes(self) -> tuple[Expr, Expr, Expr]:
        (first, _), (second, _) = self.falling[0], self.falling[-1]
        return first, second, sympy.Add(*(s for s, _ in self.rising))

    def term(self, j: Expr) -> Expr:
        first, second, s = self._sizes
        return sympy.binomial(first, j) * sympy.binomial(second + s, j + s) / _choose(second + s, s)

    def sums(self) -> tuple[Expr, Expr, Expr]:
        first, second, s = self._sizes
        size = first + second + s
        whole = _choose(size, first + s) / _choose(second + s, s)
        return whole, first * second / size, (first - 1) * (second - 1) / (size - 1)


@dataclass(frozen=True)
class BetaBinomial(Vandermonde):
    """The ratio (M + 1 − j)(α + j − 1)/(j(β + M − j)), as in Moran's model with mutation."""

    size: Expr
    alpha: Expr
    beta: Expr

    def term(self, j: Expr) -> Expr:
        rest = _multisets(self.beta, self.size - j)
        return _multisets(self.alpha, j) * rest / _multisets(self.beta, self.size)

    def sums(self) -> tuple[Expr, Expr, Expr]:
        size, alpha, both = self.size, self.alpha, self.alpha + self.beta
        whole = _multisets(both, size) / _multisets(self.beta, size)
        return whole, size * alpha / both, (size - 1) * (alpha + 1) / (both + 1)


def _choose(size: Expr, count: Expr) -> Expr:
    """A binomial coefficient, in factorials if SymPy would work it out to many digits."""
    value = sympy.binomial(size, count)
    long = value.is_Integer and value > 10**6
    return Factorial(size) / Factorial(count) / Factorial(size - count) if long else value


def _multisets(kinds: Expr, count: Expr) -> Expr:
    return sympy.binomial(count + kinds - 1, count)


@dataclass(frozen=True)
class Quadratic(Factorials):
    """A further factor growth^(j − 1) in the ratio, whose exponents add up to j(j − 1)/2."""

    growth: Expr

    def term(self, j: Expr) -> Expr:
        return super().term(j) * spread_power(self.growth, j * (j - 1) / 2)


class Logarithmic(Factorials):
    name = "logarithmic"

    def generating(self, x: Expr, last: Expr) -> Expr | None:
        return -sympy.log(1 - x) / x if last == S.Infinity else None


@dataclass(frozen=True)
class NegativeBinomial(Factorials):
    """The ratio x(r + j − 1)/j, for any positive r."""

    r: Expr
    name = "negative binomial"

    def term(self, j: Expr) -> Expr:
        if self.r.is_Integer:
            return super().term(j)
        return spread_power(self.x, j) * _multisets(self.r, j)

    def generating(self, x: Expr, last: Expr) -> Expr | None:
        return (1 - x) ** -self.r if last == S.Infinity else None


class Geometric(Factorials):
    name = "geometric"
    merges = False

    def generating(self, x: Expr, last: Expr) -> Expr | None:
        return 1 / (1 - x)

    def moment(self, power: int, last: Expr) -> Expr | None:
        if last == S.Infinity:
            return super().moment(power, last)
        if self.x == 1:
            return self.moment_at_one(power, last)
        # With z standing for x^m, x d/dx also multiplies z by m.
        x, z, m = sympy.Dummy(), sympy.Dummy(), sympy.Dummy()
        top = 1 - x * z
        for order in range(1, power + 1):
            top = sympy.expand((1 - x) * (x * top.diff(x) + m * z * top.diff(z)) + order * x * top)
        lead = min(power, 1)
        pieces = sorted(sympy.Poly(sympy.expand(top / x**lead), z, x).terms())
        terms = (_times(size, m, last, self.x ** (far * last + near)) for (far, near), size in pieces)
        return self.x**lead * Terms(*terms) / (1 - self.x) ** (power + 1)

    @staticmethod
    def moment_at_one(power: int, last: Expr) -> Expr:
        """Σ j^power over j = 0..last, by Faulhaber's formula."""
        m = sympy.Dummy()
        total = (sympy.bernoulli(power + 1, m + 1) - sympy.bernoulli(power + 1, 0)) / (power + 1)
        return _times(total, m, last, S.One)


def _times(polynomial: Expr, m: Expr, value: Expr, factor: Expr) -> Expr:
    """The polynomial, factorised before `value` goes in, times `factor`."""
    size, factors = sympy.factor_list(polynomial, m)
    rest = sympy.Mul(factor, *(base.xreplace({m: value}) ** power for base, power in factors))
    return size * (Terms(*rest.as_ordered_terms()) if rest.is_Add and size != 1 else rest)


def _differentiated(whole: Expr, x: Expr, power: int) -> Expr:
    for _ in range(power):
        whole = x * whole.diff(x)
    return whole


def spread_power(x: Expr, j: Expr) -> Expr:
    """x^j with the exponent distributed over the factors of x, so that like powers can combine."""
    number, rest = x.as_coeff_Mul()
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(rest))
    return sympy.Mul(S(number.p) ** j, S(number.q) ** -j, *(base ** (each * j) for base, each in powers))
