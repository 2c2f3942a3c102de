"""Probabilities and moments of a queue's random variables, and the measures that some of them are."""

from collections.abc import Mapping

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._algebra.letters import pi
from qsym._derivation.printing import to_text
from qsym._parsing.layout import negative, replaced, unevaluated, worked_out


class Variable(Symbol):
    """A random variable, named as in `books.VARIABLES`."""


class Event(sympy.logic.boolalg.Boolean):
    """An event that is given in words. Its argument is its probability, in qsym's names."""


class Statistic(Expr):
    """Its arguments are what is averaged and the condition that is given, which may be plain truth."""

    is_commutative = True


class Probability(Statistic):
    pass


class Expectation(Statistic):
    pass


class Variance(Statistic):
    pass


class Differential(Expr):
    """``diff(quantity, parameter)``."""

    is_commutative = True


class Rate(Expr):
    """``rate(move)``: how often a chain's named move happens."""

    is_commutative = True


AVERAGES: dict[str, type[Statistic]] = {
    **dict.fromkeys(["P", "Pr", "Prob", "prob"], Probability),
    **dict.fromkeys(["E", "bar"], Expectation),
    **dict.fromkeys(["Var", "var", "VAR", "V"], Variance),
}

PRESENT, _WAITING, _WAIT, _SOJOURN, _SERVICE, _RESIDUAL, _GAP = map(
    Variable, ["present", "waiting", "wait", "sojourn", "service", "residual", "gap"]
)
LETTER_OF = {PRESENT: Symbol("n"), _WAIT: Symbol("Tq"), _SOJOURN: Symbol("T")}
_WAITS = unevaluated(sympy.Gt, _WAIT, sympy.S.Zero)


def _second_moment(variance: str, mean: str) -> Expr:
    return Terms(Symbol(variance), Symbol(mean) ** 2)


_KNOWN: dict[tuple[type[Statistic], Basic, Basic], Expr] = {
    (kind, subject, sympy.true): Symbol(formula) if isinstance(formula, str) else formula
    for kind, subject, formula in [
        (Expectation, PRESENT, "L"),
        (Expectation, _WAITING, "Lq"),
        (Expectation, _SOJOURN, "W"),
        (Expectation, _WAIT, "Wq"),
        (Expectation, _SERVICE, "E[S]"),
        (Expectation, _SERVICE**2, "E[S²]"),
        (Expectation, _SERVICE**3, "E[S³]"),
        (Expectation, _RESIDUAL, Quotient(Symbol("E[S²]"), Factors(2, Symbol("E[S]")))),
        (Expectation, _GAP, Quotient(1, Symbol("lam"))),
        (Expectation, PRESENT**2, _second_moment("var_N", "L")),
        (Expectation, _SOJOURN**2, _second_moment("var_W", "W")),
        (Expectation, _WAIT**2, _second_moment("var_Wq", "Wq")),
        (Variance, PRESENT, "var_N"),
        (Variance, _SOJOURN, "var_W"),
        (Variance, _WAIT, "var_Wq"),
        (Variance, _SERVICE, "Var[S]"),
        (Probability, _WAITS, "p_wait"),
        (Probability, unevaluated(sympy.Eq, _WAIT, sympy.S.Zero), Terms(1, negative(Symbol("p_wait")))),
    ]
}
_KNOWN[Expectation, _WAIT, _WAITS] = Symbol("Wq_given_wait")


def in_model(formula: Expr, meanings: Mapping[str, Expr]) -> Expr | None:
    """A formula in qsym's names, in the symbols of a model. None if the model lacks one of the names."""
    if not all(symbol.name in meanings for symbol in formula.free_symbols):
        return None
    return replaced(formula, {symbol: meanings[symbol.name] for symbol in formula.free_symbols})


def as_measures(average: Statistic, meanings: Mapping[str, Expr]) -> Expr | None:
    """The average in a model's measures, moments and probabilities, if it is one that they give."""
    subject, given = average.args
    if isinstance(subject, Event) and given == sympy.true:
        return in_model(subject.args[0], meanings)
    if isinstance(subject, sympy.Rel) and subject.lhs == PRESENT and given == sympy.true:
        return None if subject.rhs.has(Variable) else _of_states(subject, meanings)
    if isinstance(subject, Expr):
        subject = worked_out(subject)
    formula = _KNOWN.get((type(average), subject, given))
    return None if formula is None else in_model(formula, meanings)


def name_of(average: Statistic) -> str:
    """The average as a quantity is typed, such as ``P(T_q > t)``."""
    parts = [to_text(replaced(part, LETTER_OF)) for part in average.args if part != sympy.true]
    sign = next(sign for sign, kind in AVERAGES.items() if isinstance(average, kind))
    return f"{sign}({' | '.join(parts)})"


def _of_states(event: sympy.Rel, meanings: Mapping[str, Expr]) -> Expr | None:
    """The probability that the number present is equal to, above or below a bound."""
    last = worked_out(event.rhs) - int(event.rel_op in ("<", ">="))
    if ("p0" if last == 0 else "pi") not in meanings:
        return None
    state = Symbol("i" if any(each.name == "j" for each in last.free_symbols) else "j", integer=True)
    if last == 0 or event.rel_op in ("==", "!="):
        share = pi(last)
    else:
        share = unevaluated(sympy.Sum, pi(state), sympy.Tuple(state, 0, last))
    return share if event.rel_op in ("==", "<", "<=") else Terms(1, negative(share))
