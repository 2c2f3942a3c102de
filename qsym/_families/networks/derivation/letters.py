"""The quantities of mean value analysis and of convolution."""

from sympy import Symbol

from qsym._algebra.letters import named
from qsym._derivation.functions import family
from qsym._derivation.value_worksheet import numbered

CYCLE_RATE = named("X_0", "X_0")
residence, length, cycle_rate = family("R", "R"), family("L", "L"), family("X_0", "X_0")
weight, constant, without = family("f", "f"), family("G", "G"), family("H", "H")


def demand(node: int) -> Symbol:
    """The service demand: what a node gives one customer in a cycle."""
    return numbered("D", "D", node)
