"""The arguments of a time's law: the time, the transform's variable, and a tail probability."""

import sympy

TIME = sympy.Symbol("t", nonnegative=True)
FREQUENCY = sympy.Symbol("s", nonnegative=True)
TAIL = sympy.Symbol("q", nonnegative=True)
