"""The times and probabilities that a user passes to a distribution."""

import math
from collections.abc import Callable

import sympy
from sympy import Expr

from qsym._algebra.parameters import as_expression
from qsym._base.arrays import Array, Floats
from qsym._base.errors import QsymError
from qsym._numeric.arguments import floats_between, out_of_range


def expression(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> Expr:
    """One number or SymPy expression."""
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise QsymError(f"{name} can be an array only when every parameter of the model has a number.")
    given = as_expression(name, value)
    if given.is_number and not (given.is_extended_real and least <= float(given) <= most):
        raise out_of_range(name, str(value), least, most)
    return value if isinstance(value, sympy.Expr) else given


def sample(times: object) -> Array:
    """Observed lengths of time."""
    values = floats_between("sample", times, least=0)
    if values.ndim != 1 or len(values) < 2 or values.max() == math.inf:
        raise QsymError("sample must be a flat array of two or more finite times, such as a run's waits.")
    return values


def filled(result: Floats, inner: Array, function: Callable[[Array], Array], values: Array) -> Floats:
    """`result`, with the function's values where `inner` is true; a float if `values` is one number."""
    import numpy as np

    flat, chosen = np.array(result, float).reshape(-1), np.reshape(inner, -1)
    if chosen.any():
        flat[chosen] = function(values.reshape(-1)[chosen])
    return flat.reshape(values.shape) if values.ndim else float(flat[0])


def each(function: Callable[[float], float], values: Array) -> Floats:
    """A function of one float, over an array."""
    import numpy as np

    results = np.array([function(value) for value in values.reshape(-1).tolist()], float)
    return results.reshape(values.shape) if values.ndim else float(results[0])
