"""Names for NumPy's types that a module can use in annotations without loading NumPy."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from numpy import ndarray as Array
else:
    Array = object

Floats: TypeAlias = float | Array
"""One float, or an array of them."""

Values: TypeAlias = Mapping[str, Floats]
"""Parameters or measures by name: all Python floats, or all arrays of one shape."""

__all__ = ["Array", "Floats", "Values"]
