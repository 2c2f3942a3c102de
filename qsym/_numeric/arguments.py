"""Numbers and arrays as a user passes them, turned into floats of one shape."""

import math
import numbers
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import SupportsFloat, cast

from sympy import Expr

from qsym._algebra.domains import Domain
from qsym._algebra.parameters import as_expression, described, standard_name
from qsym._base.arrays import Array, Floats, Values
from qsym._base.errors import QsymError, listing, unknown_name
from qsym._numeric.expressions import is_scalar


def by_name(
    function: str, names: tuple[str, ...], positional: tuple[object, ...], keywords: Mapping[str, object]
) -> dict[str, object]:
    """The arguments of a call to a function of these parameters, each given exactly once."""
    if len(positional) > len(names):
        raise QsymError(f"{function}({', '.join(names)}) was given {len(positional)} arguments.")
    given = dict(zip(names, positional, strict=False))
    for keyword, value in keywords.items():
        name = standard_name(keyword)
        if name not in names:
            raise QsymError(f"{function}: {unknown_name('parameter', keyword, names)}")
        if name in given:
            raise QsymError(f"{described(name)} is given twice.")
        given[name] = value
    if len(given) < len(names):
        raise QsymError(
            f"{function} needs a value for {listing(name for name in names if name not in given)}."
        )
    return given


def as_floats(given: Mapping[str, object]) -> dict[str, Floats]:
    """Python floats if every value is a number, and otherwise arrays of one shape."""
    values = {name: _floats(name, value) for name, value in given.items()}
    if is_scalar(values):
        return values
    import numpy as np

    try:
        return dict(zip(values, np.broadcast_arrays(*values.values()), strict=True))
    except ValueError:
        shapes = (f"{name} has shape {np.shape(value)}" for name, value in values.items() if np.ndim(value))
        raise QsymError(f"The arrays do not broadcast together: {listing(shapes)}.") from None


def _floats(name: str, value: object) -> Floats:
    if type(value) is float:
        return value
    if _is_number(value):
        try:
            return float(cast(SupportsFloat, value))
        except OverflowError:
            raise QsymError(f"{described(name)} is too large for floating point.") from None
    import numpy as np

    try:
        array = np.asarray(value)
    except ValueError:
        raise QsymError(f"{described(name)} has rows of different lengths.") from None
    if array.dtype.kind not in "iuf":
        for each in array.ravel().tolist():
            if not _is_number(each):
                raise QsymError(f"{described(name)} must be a number or an array of numbers, not {each!r}.")
    return array.astype(float, copy=False) if array.ndim else float(array)


def floats_between(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> Array:
    """An array of numbers in a range, with no dimension for a single number."""
    import numpy as np

    values = np.asarray(_floats(name, value))
    for bad in values[~((values >= least) & (values <= most))][:1]:
        raise _out_of_range(name, f"{bad:g}", least, most)
    return values


def expression_between(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> Expr:
    """One number in a range, or a SymPy expression."""
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0:
        raise QsymError(f"{name} can be an array only when every parameter of the model has a number.")
    given = as_expression(name, value)
    if given.is_number and not (given.is_extended_real and least <= float(given) <= most):
        raise _out_of_range(name, str(value), least, most)
    return value if isinstance(value, Expr) else given


def sample_times(times: object) -> Array:
    """A sample of observed lengths of time, as a flat array."""
    values = floats_between("sample", times, least=0)
    if values.ndim != 1 or len(values) < 2 or values.max() == math.inf:
        raise QsymError("sample must be a flat array of two or more finite times, such as a run's waits.")
    return values


def _out_of_range(name: str, value: str, least: float, most: float) -> QsymError:
    if most == 1:
        return QsymError(f"{name} is a probability, so it must be from 0 to 1 (0.9 for 90%), not {value}.")
    return QsymError(f"{name} must be {'at least 0' if least == 0 else 'a real number'}, not {value}.")


def _is_number(value: object) -> bool:
    if isinstance(value, Expr):
        return bool(value.is_number and value.is_extended_real)
    return isinstance(value, int | numbers.Real | Decimal) and not isinstance(value, bool)


def inside(domain: Domain, value: Floats) -> bool | Array:
    """Whether, or where, a value is one that its parameter may take."""
    least = -math.inf if domain.least is None else domain.least
    high_enough = value > least if domain.strict or domain.least is None else value >= least
    allowed = high_enough & (value < math.inf)
    if not domain.whole:
        return allowed
    return allowed & (value.is_integer() if isinstance(value, float) else value.round() == value)


def filled(result: Floats, inner: Array, function: Callable[[Array], Array], values: Array) -> Floats:
    """`result`, with the function's values where `inner` is true; a float if `values` is one number."""
    import numpy as np

    flat, chosen = np.array(result, float).reshape(-1), np.reshape(inner, -1)
    if chosen.any():
        flat[chosen] = function(values.reshape(-1)[chosen])
    return flat.reshape(values.shape) if values.ndim else float(flat[0])


def at_each(function: Callable[[float], float], values: Array) -> Floats:
    """A function of one float, over an array."""
    import numpy as np

    results = np.array([function(value) for value in values.reshape(-1).tolist()], float)
    return results.reshape(values.shape) if values.ndim else float(results[0])


def first(where: Array) -> tuple[int, ...]:
    """The index of the first true entry of an array."""
    import numpy as np

    return tuple(int(each) for each in np.unravel_index(np.argmax(where), where.shape))


def point(values: Values, index: tuple[int, ...] = ()) -> dict[str, float]:
    """The values at one index of their arrays."""
    return {name: float(x if isinstance(x, int | float) else x[index]) for name, x in values.items()}


def position(index: tuple[int, ...]) -> str:
    return f"index {index[0] if len(index) == 1 else index}"


def typed(values: Mapping[str, float]) -> str:
    """Values as they would be typed.

    >>> typed({"lam": 0.1, "c": 3.0})
    'lam = 0.1, c = 3'
    """
    return ", ".join(f"{name} = {value:.15g}" for name, value in values.items())
