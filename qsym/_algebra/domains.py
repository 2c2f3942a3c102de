"""The values that a parameter may take."""

from dataclasses import dataclass

from sympy import Expr, Symbol

from qsym._algebra.parameters import checked_count, checked_number


@dataclass(frozen=True)
class Domain:
    """A parameter is finite and at least `least`, or above it if `strict`. An integer symbol is whole."""

    symbol: Symbol
    least: int | None = 0
    strict: bool = False

    @property
    def whole(self) -> bool:
        return bool(self.symbol.is_integer)

    def checked(self, value: Expr) -> Expr:
        if self.whole:
            return checked_count(self.symbol.name, value, least=self.least or 0)
        return checked_number(self.symbol.name, value, least=self.least, strict=self.strict)


def usual_domain(symbol: Symbol) -> Domain:
    """Counts start at 1 unless their symbol allows 0, service rates are positive, other rates may be 0."""
    if symbol.is_integer:
        return Domain(symbol, least=1 if symbol.is_positive else 0)
    return Domain(symbol, strict=symbol.name == "mu")
