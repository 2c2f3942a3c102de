"""SymPy expressions as functions of floats, or of arrays of them. NumPy loads only for arrays."""

import math
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

import sympy
from sympy import Expr, Symbol

from qsym._algebra.letters import Listed
from qsym._base.arrays import Array, Floats, Values

Number = TypeVar("Number", float, Array)

ROUNDING = 4 * sys.float_info.epsilon
"""Numbers this close, relatively, are equal: 3 × 0.2 is 0.6, as it was before the decimals were rounded."""

net = sympy.Function("_net", real=True)
"""``net(gain, loss)`` is gain − loss, or 0 if the two are equal but for rounding."""


def is_scalar(values: Values) -> bool:
    return all(isinstance(value, float | int) for value in values.values())


class Formulas:
    """Several expressions, evaluated together. A value that does not exist is NaN or infinite."""

    def __init__(self, expressions: Sequence[Expr]) -> None:
        self._expressions = tuple(expressions)
        self._symbols = tuple(sorted(sympy.Tuple(*expressions).free_symbols, key=str))
        self._names = [symbol.name for symbol in self._symbols]
        self._functions: dict[bool, Callable[..., list[Array]]] = {}

    def at(self, values: Values) -> list[float]:
        try:
            return [float(each) for each in self._function(False)(*[values[name] for name in self._names])]
        except (ArithmeticError, ValueError, TypeError, NameError, NotImplementedError):
            # Python raises where NumPy gives inf or NaN, and lacks the special functions.
            return [float(each) for each in self.over(values)]

    def over(self, values: Values) -> list[Array]:
        """An expression that holds none of the arrays gives a scalar."""
        import numpy as np

        with np.errstate(all="ignore"):
            return self._function(True)(*[np.asarray(values[name], float) for name in self._names])

    def __call__(self, values: Values) -> Sequence[Floats]:
        """Floats if every value is a float, and otherwise arrays."""
        return self.at(values) if is_scalar(values) else self.over(values)

    def _function(self, arrays: bool) -> Callable[..., list[Array]]:
        if arrays not in self._functions:
            self._functions[arrays] = _generated(self._symbols, self._expressions, arrays)
        return self._functions[arrays]


@cache
def _generated(
    symbols: tuple[Symbol, ...], expressions: tuple[Expr, ...], arrays: bool
) -> Callable[..., list[Array]]:
    # Parameters get neutral names, since a user's may be `e`, `pi` or `exp`.
    neutral = {symbol: Symbol(f"_{place}", **symbol.assumptions0) for place, symbol in enumerate(symbols)}
    body = [
        each.xreplace({**neutral, sympy.zoo: sympy.nan})
        .replace(sympy.floor, sympy.Function("_floor", real=True))
        .replace(sympy.ceiling, lambda x: -sympy.Function("_floor", real=True)(-x))
        for each in expressions
    ]
    own = {"_floor": _floor, "_net": _net, Listed.__name__: _listed}
    special = any(each.atoms(sympy.Function) - each.atoms(*_ELEMENTARY) for each in expressions)
    modules = [own, "math"] if not arrays else [own, "scipy", "numpy"] if special else [own, "numpy"]
    return sympy.lambdify(list(neutral.values()), body, modules, docstring_limit=0)


_ELEMENTARY = (sympy.exp, sympy.log, sympy.floor, sympy.ceiling, sympy.Abs, sympy.Piecewise, Listed, net)


def _net(gain: Number, loss: Number) -> Number:
    difference = gain - loss
    return difference * (abs(difference) > ROUNDING * abs(loss))


def _floor(value: Number) -> Floats:
    nudged = value + ROUNDING * abs(value)
    if type(nudged) is float:
        return math.floor(nudged)
    import numpy as np

    return np.floor(nudged)


def _listed(index: Floats, entries: Sequence[Floats]) -> Floats:
    if type(index) is float or type(index) is int:
        return entries[int(index)] if 0 <= index < len(entries) else 0.0
    import numpy as np

    table = np.stack(np.broadcast_arrays(*entries, 0.0))
    place = np.where((index >= 0) & (index < len(entries)), index, len(entries)).astype(int)
    return table[(place, *np.indices(table.shape[1:], sparse=True))]
