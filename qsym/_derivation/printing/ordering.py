"""The order in which textbooks write terms and factors: 1 − ρ, K − c + 1, (n + 1)μ, c!(1 − ρ)²."""

import sympy
from sympy import Expr

from qsym._algebra.held import Factorial, Factors, Held, Terms
from qsym._algebra.letters import Named, Subscripted

_LETTERS = ["N", "K", "n", "c", "j", "i", "lam", "mu", "theta", "a", "ρ", "t", "u", "z"]
_COUNTERS = {"n", "j", "i", "k", "m"}


def is_negative(term: Expr) -> bool:
    if isinstance(term, Factors):
        return is_negative(term.args[0])
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def negated(term: Expr) -> Expr:
    return Factors(negated(term.args[0]), *term.args[1:]) if isinstance(term, Factors) else -term


def _letter_rank(expression: Expr) -> tuple[int, ...]:
    rates = {symbol for symbol in expression.free_symbols if not symbol.is_integer}
    names = {symbol.name for symbol in rates or expression.free_symbols}
    return tuple(sorted(_LETTERS.index(name) if name in _LETTERS else 5 for name in names))


def _degree(term: Expr, *, counts: bool) -> float:
    """A term's degree in its integer symbols if `counts`, else in the rest. Symbolic powers rank high."""
    total = 0.0
    for factor in sympy.Mul.make_args(term):
        base, power = factor.as_base_exp()
        if not factor.is_number and bool(base.is_integer) == counts:
            constant, rest = power.as_coeff_Add()
            total += float(constant) + (100 if rest else 0)
    return total


def terms(expression: Expr) -> list[Expr]:
    """The terms of a sum, left to right."""
    if isinstance(expression, Terms):
        nested = (terms(each) if isinstance(each, Terms | sympy.Add) else [each] for each in expression.args)
        return [term for group in nested for term in group]
    constant, rest = expression.as_coeff_Add()
    others = sympy.Add.make_args(rest) if rest != 0 else ()
    counting = all(symbol.is_integer for symbol in rest.free_symbols) and not rest.has(Subscripted)
    ordered = sorted(
        others,
        key=lambda term: (
            is_negative(term),
            -_degree(term, counts=True) if counting else _degree(term, counts=False),
            _letter_rank(term),
            sympy.default_sort_key(term),
        ),
    )
    if constant == 0:
        return ordered or [constant]
    trailing = bool(ordered) and not is_negative(ordered[0]) and (counting or constant.is_negative)
    return [*ordered, constant] if trailing else [constant, *ordered]


def _factor_rank(factor: Expr) -> tuple[object, ...]:
    base, power = factor.as_base_exp()
    if factor.is_Number:
        kind = 0
    elif isinstance(base, Factorial | sympy.factorial | sympy.binomial):
        kind = 1
    elif base.is_integer and not isinstance(factor, sympy.exp):
        kind = 3 if base.is_Add else 2
    elif base.is_Symbol and (not isinstance(base, Named) or len(base.name) == 1) and base.name not in "LW":
        kind = 4
    elif isinstance(base, sympy.Add | Terms):
        kind = 6
    elif isinstance(base, Subscripted):
        kind = 8
    else:
        kind = 9 if isinstance(base, sympy.Sum | sympy.Product | sympy.Integral) else 7
    inner = base.args[0] if kind == 1 else base
    return kind, inner.is_Add if kind == 1 else isinstance(inner, Held), _letter_rank(inner), str(power)


def _sinks(factor: Expr) -> bool:
    """Whether a power belongs under the fraction bar."""
    if not factor.is_Pow:
        return False
    running = [
        term for term in sympy.Add.make_args(factor.exp) if {s.name for s in term.free_symbols} & _COUNTERS
    ]
    if running:
        # In ρ^(K − k) the counter runs up to K, so the exponent is not negative.
        _, rest = (factor.exp - sympy.Add(*running)).as_coeff_Add()
        bounded = rest.is_Symbol and rest.name in ("K", "N") and not factor.base.is_integer
        return all(map(is_negative, running)) and not bounded
    return is_negative(terms(factor.exp)[0]) or (
        factor.base.is_integer is True and factor.exp.is_Add and _falls(factor)
    )


def _falls(factor: Expr) -> bool:
    """Whether a power is like c^(c − K), which is printed as 1/c^(K − c) because c is the smaller count."""
    return bool(factor.exp.coeff(factor.base) == 1 and any(map(is_negative, factor.exp.args)))


def fraction(expression: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors above and below the bar of a product that is not negative, left to right."""
    top, bottom = [], []
    for factor in sympy.Mul.make_args(expression):
        if factor.is_Rational:
            top += [sympy.Integer(factor.p)] * (factor.p != 1)
            bottom += [sympy.Integer(factor.q)] * (factor.q != 1)
        elif _sinks(factor):
            bottom.append(
                factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False)
            )
        else:
            top.append(factor)
    return sorted(top, key=_factor_rank), sorted(bottom, key=_factor_rank)
