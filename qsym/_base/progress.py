"""The progress bar of a long job."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qsym._base.errors import QsymError

_LONG_RUN = 10**8


@contextmanager
def progress_bar(
    total: int | None, wanted: bool | None, unit: str
) -> Iterator[Callable[[int], object] | None]:
    """A bar if one is wanted. Unasked, a terminal gets one after two seconds, a notebook for a long run."""
    if wanted not in (None, True, False):
        raise QsymError(f"progress must be True, False or None, not {wanted!r}.")
    in_notebook = "ipykernel" in sys.modules
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    # A notebook goes by length and not by time, so that its output is the same on every machine.
    if not (wanted or (wanted is None and ((total or 0) >= _LONG_RUN if in_notebook else in_terminal))):
        yield None
        return
    from tqdm import tqdm

    stream, delay = (sys.stdout, 0) if in_notebook else (sys.stderr, 0 if wanted else 2)
    with tqdm(total=total, unit=f" {unit}", unit_scale=True, leave=False, file=stream, delay=delay) as bar:
        yield bar.update
