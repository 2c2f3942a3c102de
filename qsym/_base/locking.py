"""One lock around all symbolic work, which makes qsym safe to use from several threads.

mpmath's precision is global, SymPy changes it while it evaluates, and worksheets are shared between
models. Such work holds Python's interpreter lock anyway, so taking turns costs it nothing.
"""

import inspect
import threading
from collections.abc import Callable
from functools import wraps
from typing import ClassVar, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

LOCK = threading.RLock()
_SPECIAL = ("__init__", "__repr__", "_repr_markdown_", "_repr_html_", "_repr_latex_")


def exclusive(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function, run while holding the lock."""

    @wraps(function)
    def locked(*positional: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with LOCK:
            return function(*positional, **keywords)

    return locked


class Exclusive:
    """A class whose public methods and properties, constructor and displays all hold the lock."""

    _concurrent: ClassVar[tuple[str, ...]] = ()
    """The methods that take the lock themselves, and let it go for a long run of compiled code."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if (name.startswith("_") and name not in _SPECIAL) or name in cls._concurrent:
                continue
            if inspect.isfunction(member):
                setattr(cls, name, exclusive(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, property(exclusive(member.fget), doc=member.__doc__))
