"""The long-run average of a function of a model's random variables: what every quantity is built from."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.letters import named
from qsym.symbols import n

WAIT = named("T_q", "T_q", nonnegative=True)
SOJOURN = named("T", "T", nonnegative=True)
TIMES = {WAIT: "waiting_time", SOJOURN: "response_time"}
"""The times of an admitted customer, each with the name of its distribution."""
QUEUED = named("N_q", "N_q", integer=True, nonnegative=True)
"""The number waiting."""

_ROUNDING = sympy.Rational(1, 10**13)
_SPARE_INDICES = "kmilrhgfdb"


@dataclass(frozen=True)
class Average:
    """E[weight; condition]: the mean of `weight`, counted as 0 where `condition` fails.

    It is a probability if the weight is 1. The mean is over time for the variables of a state, and over
    admitted customers for one of the `TIMES`. `symbol` stands for it in formulas.
    """

    weight: Expr
    condition: Basic
    symbol: Symbol

    @property
    def function(self) -> Expr:
        """The one function whose plain mean this is."""
        return sympy.Piecewise((self.weight, self.condition), (0, True))

    @property
    def in_floats(self) -> Expr:
        """The same function, for which a bound that only rounding keeps from a state is at that state.

        In floating point 0.3/0.1 is just below 3, and yet n > 0.3/0.1 must leave out state 3.
        """
        rough = (each for each in self.function.atoms(sympy.Rel) if not (each.lhs - each.rhs).is_integer)
        return self.function.xreplace({each: _forgiving(each) for each in rough})

    @property
    def free_symbols(self) -> set[Symbol]:
        return self.weight.free_symbols | self.condition.free_symbols

    @property
    def time(self) -> Symbol | None:
        """The wait or the sojourn time, if the average is about one of them."""
        return next((each for each in TIMES if each in self.free_symbols), None)

    def replaced(self, values: Mapping[Symbol, Expr]) -> "Average":
        """The same average with something else for some of its letters."""
        return Average(self.weight.xreplace(values), self.condition.xreplace(values), self.symbol)

    def with_numbers(self, computed: Mapping[Symbol, float]) -> "Average":
        """The same with computed numbers, less the last digits, which could put a state on the wrong side."""
        return self.replaced({each: sympy.Rational(f"{x:.13g}") for each, x in computed.items()})


def _forgiving(relation: sympy.Rel) -> Basic:
    # With a letter on both sides of a condition, SymPy's Piecewise can recurse without end.
    slack = _ROUNDING * (abs(relation.lhs) + abs(relation.rhs))
    if isinstance(relation, sympy.Eq | sympy.Ne):
        compare = sympy.Le if isinstance(relation, sympy.Eq) else sympy.Gt
        return compare(abs(relation.lhs - relation.rhs) - slack, 0)
    gap = relation.gts - relation.lts
    return gap - slack > 0 if relation.rel_op in ("<", ">") else gap + slack >= 0


def by_bound(function: Expr, last: int, mean: Callable[[Expr], Expr]) -> Expr:
    """The mean over the states up to `last`, with a case for each k if the function compares n with k."""
    gaps = {each.lhs - each.rhs for each in function.atoms(sympy.Rel)}
    letters = sympy.Tuple(*gaps).free_symbols - {n}
    if len(letters) != 1 or not (bound := letters.pop()).is_integer or not bound.is_nonnegative:
        return mean(function)
    if not gaps <= {n - bound, bound - n}:
        return mean(function)
    beyond = function.xreplace(
        {each: each.xreplace({bound: n + 1}).simplify() for each in function.atoms(sympy.Rel)}
    )
    cases = ((mean(function.xreplace({bound: k})), sympy.Eq(bound, k)) for k in map(sympy.S, range(last + 1)))
    return sympy.Piecewise(*cases, (mean(beyond), True))


def indices_apart(formula: Expr, letters: Collection[str]) -> Expr:
    """The formula with another index for each sum or product whose own is one of a quantity's letters."""
    loops = formula.atoms(sympy.Sum, sympy.Product)
    clashing = {index for each in loops for index in each.variables if index.name in letters}
    taken = {*letters, *(each.name for each in formula.atoms(Symbol))}
    for index in sympy.ordered(clashing - formula.free_symbols):
        name = next(each for each in (*_SPARE_INDICES, *map("i_{}".format, range(99))) if each not in taken)
        formula = formula.xreplace({index: Symbol(name, **index.assumptions0)})
        taken.add(name)
    return formula
