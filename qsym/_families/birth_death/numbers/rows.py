"""Encode a chain for the summation kernel, once: each region's rates as factored rational functions of n."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest

import sympy
from sympy import Dummy, Expr, Poly, Symbol

from qsym._families.birth_death.numbers.summation import places as at
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.thresholds import switching
from qsym._numeric.expressions import Formulas, net
from qsym.symbols import n

MOST_DEGREE = 12
Factored = tuple[Expr, list[tuple[Poly, int]]]
"""A constant, and polynomials in n with their powers."""


@dataclass(frozen=True)
class Layout:
    """How to fill the kernel's input row at a point: entry k is the value of formula `sources[k]`."""

    formulas: Formulas
    sources: tuple[int, ...]
    most_runs: int


class _NotRational(Exception):
    pass


@cache
def thresholds(chain: Chain) -> tuple[tuple[Expr, ...], Formulas]:
    """The states at which a rate changes its formula or a queue begins, as expressions and as a function."""
    rates = (chain.death, False), (chain.abandonment, False), (chain.birth, True)
    servers = () if chain.servers in (None, sympy.oo) else (sympy.sympify(chain.servers),)
    found = (cut for rate, birth in rates for cut in switching(rate, birth=birth).cuts)
    cuts = tuple(dict.fromkeys((*servers, *found)))
    return cuts, Formulas(cuts)


def region_rates(chain: Chain, passed: frozenset[Expr]) -> tuple[Expr, Expr, Expr, Expr]:
    """Birth, death, abandonment and service, above the thresholds `passed`."""
    birth = switching(chain.birth, birth=True).formula(passed)
    death, abandonment = (
        switching(each, birth=False).formula(passed) for each in (chain.death, chain.abandonment)
    )
    return birth, death, abandonment, death - abandonment


@cache
def layout(chain: Chain, order: tuple[int, ...]) -> Layout | None:
    """The row for points whose positive thresholds lie in this order, or None if a rate is not rational."""
    cuts, _ = thresholds(chain)
    ahead = [cuts[place] for place in order]
    servers = sympy.oo if chain.servers is None else chain.servers
    records: list[Expr | int] = [len(ahead) + 1, chain.capacity, servers, n, 0]
    data: list[Expr | int] = []
    start, most_runs = at.HEADER + (len(ahead) + 1) * at.RECORD, 1
    for place, (low, high) in enumerate(zip([sympy.S.Zero, *ahead], [*ahead, sympy.oo], strict=True)):
        rates = region_rates(chain, frozenset(cuts) - set(ahead[place:]))
        try:
            linear, blocks = _region(rates, low)
        except _NotRational:
            return None
        records += [high, int(linear)]
        for block in blocks:
            records.append(start + len(data))
            data += block
        most_runs += 6 * len(blocks[-1])
    records[at.MOST_RUNS] = most_runs
    entries = [sympy.sympify(each) for each in records + data]
    distinct = {entry: place for place, entry in enumerate(dict.fromkeys(entries))}
    return Layout(Formulas(list(distinct)), tuple(distinct[entry] for entry in entries), most_runs)


def _region(rates: tuple[Expr, ...], low: Expr) -> tuple[bool, list[list[Expr | int]]]:
    """Whether the rates are linear, and the blocks that the region's record points to."""
    masks: dict[Expr, Symbol] = {}
    origin = _masked(low, masks)
    factored = [_factored(_masked(rate, masks).xreplace({n: n + origin})) for rate in rates]
    linear = all(power > 0 for _, factors in factored for _, power in factors) and all(
        sum(each.degree() * power for each, power in factors) <= 1 for _, factors in factored
    )
    (born, born_below), (dying, dying_below) = _fraction(factored[0], -1), _fraction(factored[1], 0)
    below = _coefficients(dying * born_below, linear)
    gap = [x - y for x, y in zip_longest(_coefficients(born * dying_below, linear), below, fillvalue=0)]
    if len(gap) > MOST_DEGREE + 1:
        raise _NotRational
    blocks = [list(_rate_block(each, linear)) for each in factored]
    blocks += [_polynomial_block(gap), _polynomial_block(below), [0] * len(gap)]
    unmasked = {mask: hidden for hidden, mask in masks.items()}
    return linear, [[sympy.sympify(each).xreplace(unmasked) for each in block] for block in blocks]


def _masked(rate: Expr, masks: dict[Expr, Symbol]) -> Expr:
    """A rational function, with a symbol for each part, such as √μ, that is not rational but is free of n."""
    if rate.is_Symbol or rate.is_Rational:
        return rate
    if rate.is_Add or rate.is_Mul:
        return rate.func(*(_masked(part, masks) for part in rate.args))
    if rate.is_Pow and rate.exp.is_Integer and abs(rate.exp) <= MOST_DEGREE:
        return _masked(rate.base, masks) ** rate.exp
    if rate.has(n):
        raise _NotRational
    return masks.setdefault(rate, Dummy())


def _factored(rate: Expr) -> Factored:
    constant, factors = sympy.S.One, []
    for part in sympy.Mul.make_args(rate):
        # Factoring λN − λn keeps the subtraction among whole numbers, where it is exact.
        for factor in sympy.Mul.make_args(sympy.factor(part) if part.has(n) and part != n else part):
            base, power = factor.as_base_exp()
            if factor.has(n):
                factors.append((Poly(base, n), int(power)))
            else:
                constant *= factor
    return constant, factors


def _fraction(rate: Factored, shift: int) -> tuple[Expr, Expr]:
    constant, factors = rate
    powers = [(each.as_expr().xreplace({n: n + shift}), power) for each, power in factors]
    top = sympy.Mul(*(each**power for each, power in powers if power > 0))
    return constant * top, sympy.Mul(*(each**-power for each, power in powers if power < 0))


def _coefficients(polynomial: Expr | Poly, linear: bool) -> list[Expr]:
    found = Poly(polynomial, n).all_coeffs()[::-1]
    return found + [sympy.S.Zero] * (linear and len(found) < 2)


def _rate_block(rate: Factored, linear: bool) -> Iterator[Expr | int]:
    constant, factors = rate
    factors = factors or [(Poly(1, n), 1)]
    yield from (_netted(constant), len(factors))
    for factor, power in factors:
        pivot = _pivot(factor)
        yield power
        yield from _polynomial_block(_coefficients(factor.as_expr().xreplace({n: n + pivot}), linear), pivot)


def _pivot(factor: Poly) -> Expr:
    """The b of a + (n − b)² or a + d(b − n), which would lose the digits of a if multiplied out."""
    if factor.degree() < 1:
        return sympy.S.Zero
    lead, second = factor.all_coeffs()[:2]
    terms = sympy.Add.make_args(sympy.expand(-second / (factor.degree() * lead)))
    pivot = sympy.Add(*(term for term in terms if term.is_polynomial()))
    exact = all(each.is_integer for each in factor.all_coeffs())
    return sympy.S.Zero if pivot.is_nonpositive or (exact and not pivot.is_integer) else pivot


def _polynomial_block(coefficients: list[Expr], pivot: Expr | int = 0) -> list[Expr | int]:
    return [pivot, len(coefficients) - 1, *(_netted(sympy.expand(each)) for each in coefficients)]


def _netted(value: Expr) -> Expr:
    """A difference that rounding alone could account for, such as 3 × 0.2 − 0.6, becomes 0."""
    if value.is_Mul:
        return sympy.Mul(*map(_netted, value.args))
    losses = [-term for term in sympy.Add.make_args(value) if term.could_extract_minus_sign()]
    if not value.is_Add or not losses or value.is_integer:
        return value
    return net(value + sympy.Add(*losses), sympy.Add(*losses))
