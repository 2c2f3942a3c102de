"""Expressions that keep the shape in which a lecturer would write them.

SymPy reorders and merges whatever it is given. These nodes are opaque to it, and `release` turns them
back into ordinary SymPy.
"""

import sympy
from sympy import Basic, Expr

_LARGEST_EVALUATED_FACTORIAL = 2000
_LARGEST_LEGIBLE_FACTORIAL = 12


class Held(Expr):
    is_commutative = True

    def __new__(cls, *parts: object) -> Expr:
        return Expr.__new__(cls, *(sympy.sympify(part, strict=True) for part in parts))

    @staticmethod
    def meaning(*parts: Expr) -> Expr:
        raise NotImplementedError


class Terms(Held):
    """A sum in the given order. Zeros are left out."""

    meaning = staticmethod(sympy.Add)

    def __new__(cls, *terms: object) -> Expr:
        kept = [term for term in terms if term != 0]
        return super().__new__(cls, *kept) if len(kept) > 1 else sympy.Add(*kept)


class Factors(Held):
    """A product in the given order, whose factors are printed separately. Ones are left out."""

    meaning = staticmethod(sympy.Mul)

    def __new__(cls, *factors: object) -> Expr:
        kept = [factor for factor in factors if factor != 1]
        return super().__new__(cls, *kept) if len(kept) > 1 and 0 not in kept else sympy.Mul(*kept)


class Quotient(Held):
    """A fraction in which nothing cancels."""

    def __new__(cls, top: object, bottom: object) -> Expr:
        return sympy.sympify(top, strict=True) if bottom == 1 else super().__new__(cls, top, bottom)

    @staticmethod
    def meaning(*parts: Expr) -> Expr:
        return parts[0] / parts[1]


class Factorial(Held):
    """k!, which stays 26! instead of turning into 27 digits."""

    is_positive = True

    def __new__(cls, k: object) -> Expr:
        size = sympy.sympify(k, strict=True)
        return sympy.factorial(size) if size.is_Integer and size <= 2 else super().__new__(cls, size)

    @staticmethod
    def meaning(*parts: Expr) -> Expr:
        (k,) = parts
        return sympy.factorial(k, evaluate=not (k.is_Integer and k > _LARGEST_EVALUATED_FACTORIAL))


def release(expression: Basic, *, legible: bool = False) -> Basic:
    """Replace every held node by the ordinary SymPy expression of the same value.

    If the result is to be `legible`, a factorial such as 50! is not worked out.
    """
    if not expression.has(Held):
        return expression
    parts = [release(part, legible=legible) for part in expression.args]
    if legible and isinstance(expression, Factorial) and parts[0].is_Integer:
        return sympy.factorial(parts[0], evaluate=bool(parts[0] <= _LARGEST_LEGIBLE_FACTORIAL))
    if isinstance(expression, Held):
        return expression.meaning(*parts)
    if isinstance(expression, sympy.Rel):
        return expression.func(*parts, evaluate=False)
    return expression.func(*parts)
