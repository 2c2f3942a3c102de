"""Read and check the lists of rates that define a composite model."""

import math
from collections.abc import Iterable, Mapping

from sympy import Expr, MatrixBase, S

from qsym._base.errors import QsymError


def as_list(name: str, value: object, each: str) -> list[object]:
    """A list, tuple, array or one-row matrix as a list."""
    if isinstance(value, MatrixBase) and 1 in value.shape:
        return list(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | bytes | Mapping | set) or not isinstance(value, Iterable):
        raise QsymError(f"{name} must be a list with one entry for each {each}, not {value!r}.")
    return list(value)


def known_value(entry: Expr | float) -> float | None:
    """An entry as a float, or None while it holds a symbol."""
    if not isinstance(entry, Expr):
        return float(entry)
    if entry.free_symbols:
        return None
    return float(entry) if entry.is_extended_real else math.nan


def check_amount(what: str, entry: Expr | float, *, positive: bool = False) -> None:
    """Raise unless a rate or a share is finite and at least, or above, 0. Symbols pass if they may be."""
    value = known_value(entry)
    if value is None:
        allowed = not S(entry).is_negative
    else:
        allowed = 0 <= value < math.inf and not (positive and value == 0)
    if not allowed:
        shown = entry if value is None else f"{value:.15g}"
        raise QsymError(f"{what} must be finite and {'above' if positive else 'at least'} 0, not {shown}.")
