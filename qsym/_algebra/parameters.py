"""Convert the numbers and symbols that a user passes into SymPy expressions, and validate them."""

import keyword
import numbers
from collections.abc import Iterable
from decimal import Decimal

import sympy
from sympy import Expr, Symbol

from qsym._base.errors import QsymError
from qsym.symbols import K, N, c, lam, mu, n, theta

STANDARD: dict[str, Symbol] = {symbol.name: symbol for symbol in (lam, mu, theta, c, K, N, n)}
ALIASES = {"lambda": "lam", "lamda": "lam", "λ": "lam", "μ": "mu", "θ": "theta"}
MEANINGS = {
    "lam": "the arrival rate",
    "mu": "the service rate",
    "theta": "the abandonment rate",
    "c": "the number of servers",
    "K": "the room",
    "N": "the population",
}


def standard_name(name: str) -> str:
    return ALIASES.get(name, name)


def described(name: str) -> str:
    """The name with its meaning, such as "lam (the arrival rate)", for an error message."""
    return f"{name} ({MEANINGS[name]})" if name in MEANINGS else name


def in_order(symbols: Iterable[Symbol]) -> tuple[Symbol, ...]:
    """Sort the standard parameters into their usual order, followed by the others alphabetically."""
    rank = {name: place for place, name in enumerate(STANDARD)}
    return tuple(sorted(set(symbols), key=lambda each: (rank.get(each.name, len(rank)), each.name)))


def as_expression(what: str, value: object) -> Expr:
    """Convert to SymPy, keeping floats and refusing text. A symbol with a standard name becomes qsym's."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, Expr):
        return _matched_by_name(what, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        advice = (
            " For arrays, use lambdify." if hasattr(value, "__len__") and not isinstance(value, str) else ""
        )
        raise QsymError(f"{what} must be a number or a SymPy expression, not {value!r}.{advice}")
    if isinstance(value, numbers.Rational):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    return sympy.Float(float(value))


def _matched_by_name(what: str, expression: Expr) -> Expr:
    renamed = {}
    for symbol in expression.free_symbols:
        name = standard_name(symbol.name)
        if not name.isidentifier() or keyword.iskeyword(name):
            raise QsymError(
                f"{what} holds a symbol named {name!r}, which cannot be passed as a keyword. "
                "Name it like a Python variable."
            )
        renamed[symbol] = STANDARD.get(name, symbol)
    return expression.xreplace(renamed)


def in_symbols(expression: Expr, symbols: Iterable[Symbol]) -> Expr:
    """Replace each symbol in the expression by the one of the same name in `symbols`, if there is one."""
    by_name = {symbol.name: symbol for symbol in symbols}
    return expression.xreplace({each: by_name.get(each.name, each) for each in expression.free_symbols})


def exactly(expression: Expr) -> Expr:
    """Replace each float by the fraction that was meant, so that 0.6 is exactly three times 0.2."""
    typed = {each: as_typed(each) for each in expression.atoms(sympy.Float)}
    return expression.xreplace(
        {
            each: sympy.Rational(repr(float(value))) if value.is_Float else value
            for each, value in typed.items()
        }
    )


def as_typed(value: Expr) -> Expr:
    """Recover the fraction behind a long float, 1/48 from 0.0208333333333333. Keep any other value."""
    if not value.is_Float or not value.is_finite or float(f"{float(value):.12g}") == float(value):
        return value
    fraction = sympy.Rational(value).limit_denominator(1000)
    return fraction if abs(fraction - value) <= 3e-16 * abs(value) and fraction.q > 1 else value


def shown(value: Expr) -> str:
    """Format a parameter's value as a user would type it."""
    value = as_typed(value)
    return f"{float(value):.15g}" if value.is_Float else str(value)


def checked_number(name: str, value: Expr, *, least: int | None = 0, strict: bool = False) -> Expr:
    """Raise unless the value is finite and at least `least`, or above it if `strict`. Symbols pass."""
    if value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo) or (value.is_number and not value.is_real):
        raise QsymError(f"{described(name)} must be a finite real number, not {shown(value)}.")
    if least is not None and ((value - least).is_negative or (strict and (value - least).is_zero)):
        bound = ("above " if strict else "at least ") + str(least)
        raise QsymError(f"{described(name)} must be {bound}, not {shown(value)}.")
    return value


def checked_count(name: str, value: Expr, *, least: int = 1) -> Expr:
    """Convert to an integer, or raise unless it is a whole number of at least `least`. Symbols pass."""
    whole = exactly(checked_number(name, value, least=least))
    if whole.is_number and not whole.is_integer:
        raise QsymError(f"{described(name)} must be a whole number, not {shown(value)}.")
    return whole


def read_count(name: str, value: object, *, least: int = 1) -> Expr:
    """Convert and validate a user's count, such as a number of servers."""
    return checked_count(name, as_expression(name, value), least=least)


def read_state(value: object, what: str = "The state") -> Expr:
    """Convert and validate a user's state n, the number of customers present."""
    return checked_count(n.name, as_expression(what, value), least=0)
