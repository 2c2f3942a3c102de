"""What a formula becomes once one of its variables is large, and from which value on."""

import math
from functools import lru_cache
from itertools import combinations

import sympy
from sympy import Basic, Expr, S, Symbol


@lru_cache(maxsize=8192)
def eventually(formula: Basic, level: Symbol) -> tuple[Basic, int]:
    """The formula with its comparisons decided, and the first level from which the two are equal.

    A comparison that cannot be decided stays. The first level holds only if `level` is the one variable.

    >>> from qsym.symbols import mu, n
    >>> eventually(mu * sympy.Min(n, 3), n)
    (3*mu, 3)
    """
    if not formula.args or not formula.has(level):
        return formula, 0
    parts, firsts = zip(*(eventually(each, level) for each in formula.args), strict=True)
    formula, first = formula.func(*parts), max(firsts)
    if isinstance(formula, sympy.Rel) and (found := _sign(formula.lhs - formula.rhs, level)):
        sign, strictly, weakly = found
        truth = formula.func(sign, 0)
        return truth, max(first, weakly if truth == formula.func(0, 0) else strictly)
    if isinstance(formula, sympy.Abs) and (found := _sign(formula.args[0], level)):
        return found[0] * formula.args[0], max(first, found[2])
    if isinstance(formula, sympy.Min | sympy.Max):
        kept = set(formula.args)
        for one, other in combinations(formula.args, 2):
            if found := _sign(one - other, level):
                kept.discard(one if (found[0] > 0) == isinstance(formula, sympy.Min) else other)
                first = max(first, found[2])
        return formula.func(*kept), first
    return formula, first


def _sign(gap: Expr, level: Symbol) -> tuple[Expr, int, int] | None:
    """The last sign of a polynomial, the level from which it has it, and that from which it is it or 0."""
    polynomial = gap.as_poly(level) if gap.has(level) else None
    if polynomial is None or polynomial.degree() < 1:
        return None
    lead, *others = polynomial.all_coeffs()
    if not (lead.is_positive or lead.is_negative):
        return None
    sign = S.One if lead.is_positive else S.NegativeOne
    if not all(each.is_number for each in (lead, *others)):
        return (sign, 0, 0) if all(_is_bounded_below(sign * each) for each in others) else None
    # Beyond the first degree, this is Cauchy's bound on the roots.
    root = 1 + max(abs(each / lead) for each in others) if others[1:] else -others[0] / lead
    return sign, max(math.floor(root) + 1, 0), max(math.ceil(root), 0)


def _is_bounded_below(formula: Expr) -> bool:
    """Whether the other variables cannot keep pace with the level, as b does in a − b."""
    for size, rest in (term.as_coeff_Mul() for term in sympy.Add.make_args(formula)):
        capped = isinstance(rest, sympy.Min) and any(each.is_number for each in rest.args)
        if not (rest.is_number or (size * rest).is_nonnegative or (size < 0 and capped)):
            return False
    return True
