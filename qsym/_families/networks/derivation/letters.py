"""The quantities of mean value analysis and of convolution."""

from qsym._algebra.letters import named
from qsym._derivation.functions import family

CYCLE_RATE = named("X_0", "X_0")
residence, length, cycle_rate = family("R", "R"), family("L", "L"), family("X_0", "X_0")
weight, constant, without = family("f", "f"), family("G", "G"), family("H", "H")
