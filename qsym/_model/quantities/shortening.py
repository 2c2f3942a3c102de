"""The shortest way to write a formula that has been put together from those of several parts."""

import sympy
from sympy import Basic, Expr

from qsym._derivation.value_worksheet import is_long, simplified


def shortest(formula: Expr, stability: Basic) -> Expr:
    """A sum, such as a cost, keeps its terms unless they join into something much shorter."""
    if is_long(formula) or formula.is_number or formula.has(sympy.Sum):
        return formula
    if formula.has(sympy.Piecewise):
        return _by_cases(formula, stability)
    formula = _signed(formula, stability)
    forms = [formula, sympy.Add(*map(simplified, sympy.Add.make_args(formula)))]
    if formula.count_ops() < 30:
        forms += [sympy.signsimp(formula), sympy.expand_mul(formula, deep=False)]
    best, whole = min(forms, key=sympy.count_ops), _signed(simplified(formula), stability)
    chosen = whole if whole.count_ops() < best.count_ops() * (0.7 if formula.is_Add else 1) else best
    return chosen.replace(lambda node: isinstance(node, sympy.exp) and node.exp.is_Add, _with_one_exponent)


def _with_one_exponent(power: sympy.exp) -> Expr:
    """e^(−t(μ − λ)) for e^(s(μ − λ) − (s + t)(μ − λ))."""
    return sympy.exp(min(power.exp, simplified(power.exp), key=sympy.count_ops))


def _signed(formula: Expr, stability: Basic) -> Expr:
    """The formula with μ − λ for |μ − λ|, and likewise wherever stability fixes the sign."""
    gaps = [
        each.gts - each.lts
        for each in sympy.And.make_args(stability)
        if isinstance(each, sympy.Lt | sympy.Gt)
    ]

    def opened(inside: Expr) -> Expr:
        signs = (sympy.sign(sympy.cancel(inside / gap)) for gap in gaps)
        return next((sign * inside for sign in signs if sign in (1, -1)), abs(inside))

    return formula.replace(sympy.Abs, opened)


def _by_cases(formula: Expr, stability: Basic) -> Expr:
    """A product or quotient of parts with cases as one list of cases, in each of which factors may cancel."""
    if not formula.is_Mul or len(formula.atoms(sympy.Piecewise)) > 2:
        return formula
    folded = sympy.piecewise_fold(formula)
    if not folded.is_Piecewise or folded.has(sympy.nan, sympy.zoo):
        return formula
    cases = sympy.Piecewise(*((shortest(sympy.powsimp(x), stability), when) for x, when in folded.args))
    return min(cases, formula, key=sympy.count_ops)
