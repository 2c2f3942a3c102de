"""The functions that a formula may call, under the names of LaTeX, Excel, Wolfram, Python and SymPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._parsing.layout import by_cases, negative, power, unevaluated
from qsym._parsing.quantities import Differential, Rate


@dataclass(frozen=True)
class Function:
    spellings: str
    """In lower case and separated by spaces. The first is the function's name."""
    usage: str
    forms: dict[int, Callable[..., Basic]]
    """By the number of arguments. `building` reads the arguments of a function that has none here."""
    grows: bool = False
    """Whether its values grow as fast as a factorial."""


def _held(kind: type[Basic]) -> Callable[..., Expr]:
    return partial(unevaluated, kind)


_exp, _log, _factorial, _gamma = map(_held, (sympy.exp, sympy.log, sympy.factorial, sympy.gamma))
_upper, _lower = _held(sympy.uppergamma), _held(sympy.lowergamma)


def _term(load: Expr, count: Expr) -> Expr:
    return Quotient(power(load, count), _factorial(count))


def _terms_up_to(load: Expr, last: Expr) -> Expr:
    taken = {symbol.name for symbol in load.free_symbols | last.free_symbols}
    index = Symbol(next(each for each in ("k", "j", "i", "l", "k'") if each not in taken), integer=True)
    return unevaluated(sympy.Sum, _term(load, index), sympy.Tuple(index, 0, last))


def is_whole(value: Expr) -> bool:
    """Whether a formula is made of whole numbers and counts by adding and multiplying."""
    return bool(value.is_integer or (isinstance(value, Terms | Factors) and all(map(is_whole, value.args))))


def _servers_first(first: Expr, second: Expr) -> tuple[Expr, Expr]:
    """Books write both B(c, a) and B(a, c)."""
    return (second, first) if is_whole(second) and not is_whole(first) else (first, second)


def _erlang_b(first: Expr, second: Expr) -> Expr:
    servers, load = _servers_first(first, second)
    return Quotient(_term(load, servers), _terms_up_to(load, servers))


def _erlang_c(first: Expr, second: Expr) -> Expr:
    servers, load = _servers_first(first, second)
    busy = Factors(_term(load, servers), Quotient(servers, Terms(servers, negative(load))))
    return Quotient(busy, Terms(_terms_up_to(load, Terms(servers, -1)), busy))


def _poisson(count: Expr, mean: Expr, cumulative: Expr = sympy.S.Zero) -> Expr:
    mass, total = (Factors(_exp(negative(mean)), each(mean, count)) for each in (_term, _terms_up_to))
    if cumulative.is_Number:
        return total if cumulative else mass
    return by_cases([(mass, unevaluated(sympy.Eq, cumulative, sympy.S.Zero)), (total, sympy.true)])


def _poisson_cdf(count: Expr, mean: Expr) -> Expr:
    return _poisson(count, mean, sympy.S.One)


def _exponential(time: Expr, rate: Expr, cumulative: Expr) -> Expr:
    tail = _exp(negative(Factors(rate, time)))
    return Terms(1, negative(tail)) if cumulative != 0 else Factors(rate, tail)


def _confluent(top: Expr, bottom: Expr, x: Expr) -> Expr:
    return unevaluated(sympy.hyper, sympy.Tuple(top), sympy.Tuple(bottom), x)


_TABLE = [
    Function("exp", "(x)", {1: _exp}),
    Function("log ln", "(x)", {1: _log}),
    Function("sqrt", "(x)", {1: lambda x: power(x, sympy.S.Half)}),
    Function("power pow", "(x, y)", {2: power}),
    Function("rational fraction divide", "(x, y)", {2: Quotient}),
    Function("abs fabs", "(x)", {1: _held(sympy.Abs)}),
    Function("floor", "(x)", {1: _held(sympy.floor)}),
    Function("ceiling ceil", "(x)", {1: _held(sympy.ceiling)}),
    Function("mod", "(x, y)", {2: _held(sympy.Mod)}),
    Function("min minimum", "(x, y)", dict.fromkeys(range(2, 20), _held(sympy.Min))),
    Function("max maximum", "(x, y)", dict.fromkeys(range(2, 20), _held(sympy.Max))),
    Function("eq", "(x, y)", {2: _held(sympy.Eq)}),
    Function("ne", "(x, y)", {2: _held(sympy.Ne)}),
    Function("factorial fact", "(x)", {1: _factorial}, grows=True),
    Function(
        "binomial binom choose comb combin ncr nchoosek", "(x, y)", {2: _held(sympy.binomial)}, grows=True
    ),
    Function("rf risingfactorial pochhammer poch", "(x, y)", {2: _held(sympy.RisingFactorial)}, grows=True),
    Function(
        "ff fallingfactorial factorialpower perm permut npr",
        "(x, y)",
        {2: _held(sympy.FallingFactorial)},
        grows=True,
    ),
    Function("gamma", "(x)", {1: _gamma, 2: _upper}, grows=True),
    Function("lowergamma", "(x, y)", {2: _lower}, grows=True),
    Function("uppergamma", "(x, y)", {2: _upper}, grows=True),
    Function("gammainc", "(x, y)", {2: lambda s, x: Quotient(_lower(s, x), _gamma(s))}, grows=True),
    Function(
        "gammaincc gammaregularized",
        "(x, y)",
        {2: lambda s, x: Quotient(_upper(s, x), _gamma(s))},
        grows=True,
    ),
    Function("hyp1f1 hypergeometric1f1", "(1, c, x)", {3: _confluent}),
    Function("poisson.dist poisson", "(n, a, FALSE)", {3: _poisson}, grows=True),
    Function("poisson.pmf dpois poisspdf", "(n, a)", {2: _poisson}, grows=True),
    Function("poisson.cdf ppois poisscdf", "(n, a)", {2: _poisson_cdf}, grows=True),
    Function("poisson.sf", "(n, a)", {2: lambda n, a: Terms(1, negative(_poisson_cdf(n, a)))}, grows=True),
    Function("expon.dist expondist", "(t, mu, TRUE)", {3: _exponential}),
    Function("erlangb erlb eb e1", "(c, a)", {2: _erlang_b}, grows=True),
    Function("erlangc erlc ec e2", "(c, a)", {2: _erlang_c}, grows=True),
    Function("sum summation nsum fsum", "(a^n, n, 0, c)", {}),
    Function("product prod", "(a/i, i, 1, n)", {}),
    Function("range", "(0, c + 1)", {}),
    Function("if where", "(n < 3, mu, 2*mu)", {}),
    Function("piecewise", "((mu, n < 3), (2*mu, True))", {}),
    Function("hyper hypergeometricpfq", "([1], [c], x)", {}),
]
OF_QUANTITIES = {
    "diff": Function("diff", "(W, lam)", {2: _held(Differential)}),
    "rate": Function("rate", "(arrive)", {1: _held(Rate)}),
}
"""These are functions only in a quantity, so that a parameter elsewhere may still be called ``rate``."""
FUNCTIONS = {each.spellings.split()[0]: each for each in _TABLE} | OF_QUANTITIES
NAME_OF = {spelling: each.spellings.split()[0] for each in _TABLE for spelling in each.spellings.split()}
LETTERS = {"B": "erlangb", "E": "erlangb", "C": "C", "gamma": "lowergamma"}
"""Names that are these functions only before two arguments. C is Erlang's, or a binomial coefficient."""
