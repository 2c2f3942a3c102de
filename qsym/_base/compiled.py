"""Numba compilation, cached on disk wherever that is possible."""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """Compile `function` on its first call. Division by zero gives inf or NaN, as in NumPy.

    The machine code is kept beside the source, or else in the user's cache folder, or else in a private
    temporary folder. Numba renews it when the function's own file changes, but not when only a compiled
    function that it calls from another file does.
    """
    options |= {"error_model": "numpy", "nogil": True}
    # Numba tries the first two places itself, and raises RuntimeError if it can write to neither.
    with suppress(RuntimeError):
        return cast(Function, numba.njit(cache=True, **options)(function))
    settings: Any = numba.config
    chosen = settings.CACHE_DIR
    try:
        settings.CACHE_DIR = str(_private_temporary_folder())
        return cast(Function, numba.njit(cache=True, **options)(function))
    except (OSError, RuntimeError):
        return cast(Function, numba.njit(**options)(function))
    finally:
        settings.CACHE_DIR = chosen


def inlined(function: Function) -> Function:
    """A small compiled helper for an inner loop, where a call would cost more than its body."""
    return compiled(function, inline="always")


def event_loop(function: Function) -> Function:
    """A compiled function that creates no array, and so is spared counting references to them."""
    return compiled(function, _nrt=False)


def _private_temporary_folder() -> Path:
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows gives each user their own folder.
    folder = Path(tempfile.gettempdir(), f"qsym-cache-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # What is cached gets executed, so nobody else may be able to write there.
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is not private.")
    return folder
