"""Closed forms for the product-form terms of a region and their sums, by the shape of π_n/π_{n−1}.

Within a region, j counts the states above its lower end, and `term(j)` is π_{low+j}/π_low.

To add a rule, subclass `Factorials` with a `name` and a `generating` function, from which the moments follow
by x d/dx. Recognise its shape in `series_for`, and add a chain of that shape to `OWN` in tests/chains.py.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factorial, Terms
from qsym._algebra.letters import Listed
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.regions import Region
from qsym.symbols import n

LONGEST_LIST = 500
Offsets = tuple[tuple[Expr, int], ...]
Abbreviate = Callable[[Expr, str], Expr]
"""Gives the letter for a constant. Its role is "ratio" (of a geometric series), "load" or "shape"."""


@dataclass(frozen=True)
class Series:
    """The fallback when no rule applies: the term stays a product of ratios, and sums stay unevaluated."""

    region: Region
    counter: sympy.Symbol
    name: ClassVar[str] = ""
    merges: ClassVar[bool] = False
    """Whether the term reads best multiplied into those of the regions below."""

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
        return spread_power(self.x, j) * sympy.binomial(j + self.r - 1, j)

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


def series_for(region: Region, counter: sympy.Symbol, abbreviate: Abbreviate) -> Series:
    """The rule that fits a region."""
    if region.ratio.has(Listed):
        return Explicit(region, counter, _weights(region))
    shape = _linear_factors(region)
    if shape is None:
        return Series(region, counter)
    x, rising, falling = shape
    if not rising and not falling:
        return Geometric(region, counter, abbreviate(x, "ratio"), (), ())
    above = [s for s, power in rising if power == 1]
    below = [s for s, power in rising if power == -1]
    if not falling and len(rising) == 2 and below == [0] and above and region.high == S.Infinity:
        r = abbreviate(above[0] + 1, "shape")
        return NegativeBinomial(region, counter, abbreviate(x, "ratio"), rising, falling, r)
    if not all(offset.is_integer for offset, _ in rising + falling):
        shifted = len(rising + falling) == len(below) == 1
        return Shifted(region, counter, below[0], x) if shifted else Series(region, counter)
    rule = Factorials
    if len(rising) == len(below) == 1 and not falling:
        rule = Exponential
    elif rising == ((0, -1),) and [power for _, power in falling] == [1]:
        rule = Binomial
    elif len(rising) == 2 and (above, below) == ([0], [1]) and not falling:
        rule = Logarithmic
    return rule(region, counter, abbreviate(x, "load"), rising, falling)


def _linear_factors(region: Region) -> tuple[Expr, Offsets, Offsets] | None:
    """The ratio as x Π(j + s)^p Π(M + 1 − j)^q: x, the pairs (s, p) and the pairs (M, q)."""
    if not region.ratio.is_rational_function(n):
        return None
    x, rising, falling = S.One, [], []
    for factor in sympy.Mul.make_args(sympy.factor(region.ratio) if region.ratio.has(n) else region.ratio):
        if not factor.has(n):
            x *= factor
            continue
        base, power = factor.as_base_exp()
        line = sympy.Poly(base, n)
        if line.degree() != 1:
            return None
        s = sympy.expand(line.nth(0) / line.nth(1) + region.low)
        if (s + 1).is_positive:
            x *= line.nth(1) ** power
            rising.append((s, int(power)))
        else:
            x *= (-line.nth(1)) ** power
            falling.append((-s - 1, int(power)))
    if falling and (region.high == S.Infinity or not x.is_positive):
        return None
    return x, tuple(rising), tuple(falling)


def _weights(region: Region) -> sympy.Tuple:
    if not (region.high - region.low).is_Integer or not region.low.is_Integer:
        raise QsymError(
            "With a list of rates, give numbers for the servers, the capacity and every threshold."
        )
    if region.high - region.low > LONGEST_LIST:
        raise QsymError(f"Formulas take lists of at most {LONGEST_LIST} rates; evaluate() takes longer ones.")
    weights = [S.One]
    for state in range(region.low, region.high):
        birth, death = region.birth.xreplace({n: S(state)}), region.death.xreplace({n: S(state + 1)})
        weights.append(weights[-1] * birth / death)
    return sympy.Tuple(*weights)
