"""The long-run average of a function of a model's random variables: what every quantity is built from."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.letters import named

WAIT = named("T_q", "T_q", nonnegative=True)
SOJOURN = named("T", "T", nonnegative=True)
TIMES = {WAIT: "waiting_time", SOJOURN: "response_time"}
"""The times of an admitted customer, each with the name of its distribution."""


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
    def free_symbols(self) -> set[Symbol]:
        return self.weight.free_symbols | self.condition.free_symbols

    @property
    def time(self) -> Symbol | None:
        """The wait or the sojourn time, if the average is about one of them."""
        return next((each for each in TIMES if each in self.free_symbols), None)

    def replaced(self, values: Mapping[Symbol, Expr]) -> "Average":
        """The same average with something else for some of its letters."""
        return Average(self.weight.xreplace(values), self.condition.xreplace(values), self.symbol)
