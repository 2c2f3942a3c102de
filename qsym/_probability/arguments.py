"""The times and probabilities that a user passes to a distribution."""

import math
from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr

from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError
from qsym._numeric.arguments import as_floats


def floats(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> Any:
    """An array, with no dimension for a single number."""
    import numpy as np

    values = np.asarray(as_floats({name: value})[name])
    for bad in values[~((values >= least) & (values <= most))][:1]:
        raise _outside(name, f"{bad:g}", least, most)
    return values


def expression(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> Expr:
    """One number or SymPy expression."""
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise QsymError(f"{name} can be an array only when every parameter of the model has a number.")
    given = as_expression(name, value)
    if given.is_number and not (given.is_extended_real and least <= float(given) <= most):
        raise _outside(name, str(value), least, most)
    return value if isinstance(value, sympy.Expr) else given


def _outside(name: str, value: str, least: float, most: float) -> QsymError:
    if most == 1:
        return QsymError(f"{name} is a probability, so it must be from 0 to 1 (0.9 for 90%), not {value}.")
    return QsymError(f"{name} must be {'at least 0' if least == 0 else 'a real number'}, not {value}.")


def sample(times: object) -> Any:
    """Observed lengths of time."""
    values = floats("sample", times, least=0)
    if values.ndim != 1 or len(values) < 2 or values.max() == math.inf:
        raise QsymError("sample must be a flat array of two or more finite times, such as a run's waits.")
    return values


def filled(result: Any, inner: Any, function: Callable[[Any], Any], values: Any) -> Any:
    """`result`, with the function's values where `inner` is true; a float if `values` is one number."""
    import numpy as np

    flat, chosen = np.array(result, float).reshape(-1), np.reshape(inner, -1)
    if chosen.any():
        flat[chosen] = function(values.reshape(-1)[chosen])
    return flat.reshape(values.shape) if values.ndim else float(flat[0])


def each(function: Callable[[float], float], values: Any) -> Any:
    """A function of one float, over an array."""
    import numpy as np

    results = np.array([function(value) for value in values.reshape(-1).tolist()], float)
    return results.reshape(values.shape) if values.ndim else float(results[0])
