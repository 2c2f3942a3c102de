"""Run the kernel: interpreted while the work is small, and compiled once loading Numba pays."""

import sys
from contextlib import suppress
from typing import Any

from qsym._numeric.expressions import Values
from qsym._numeric.kernel import places as at
from qsym._numeric.kernel.sums import sum_point
from qsym._numeric.rows import Layout

MOST_TERMS = 5e8
TERMS_PER_POINT = 200
"""Interpreting the rest of a point takes about as long as this many terms."""

_MACHINE = "qsym._numeric.kernel.machine"
_allowance = 1e6
"""The terms that may yet be interpreted. In all they take about as long as loading the compiled kernel."""


def row_at(layout: Layout, values: Values) -> list[float]:
    entries = layout.formulas.at(values)
    return [entries[source] for source in layout.sources]


def sum_row(layout: Layout, row: list[float], edges: tuple[bool, bool]) -> list[float]:
    """The kernel's result at one point. `edges` says whether π is needed at the first and the last state."""
    result = _interpreted(layout, row, edges)
    return result or _compiled(layout, row, {}, 1, edges)[0].tolist()


def sum_rows(layout: Layout, values: Values, count: int, edges: tuple[bool, bool]) -> Any:
    """One row of results for each of `count` points; those after the first error are not filled in."""
    import numpy as np

    entries = layout.formulas.over(values)
    if _MACHINE not in sys.modules and 2 * count * TERMS_PER_POINT < _allowance:
        rows = np.column_stack([np.broadcast_to(entries[source], count) for source in layout.sources])
        results = np.zeros((count, at.RESULT))
        for place, row in enumerate(rows.astype(float).tolist()):
            results[place] = sum_row(layout, row, edges)
            if results[place, at.STATUS] >= at.TOO_LARGE:
                break
        return results
    varying = {source: entry for source, entry in enumerate(entries) if np.ndim(entry)}
    fixed = [0.0 if source in varying else entries[source] for source in layout.sources]
    return _compiled(layout, fixed, varying, count, edges)


def _interpreted(layout: Layout, row: list[float], edges: tuple[bool, bool]) -> list[float] | None:
    global _allowance
    if _allowance <= 0 or _MACHINE in sys.modules:
        return None
    result = [0.0] * at.RESULT
    # Python raises where machine code goes on with inf or NaN.
    with suppress(ArithmeticError, ValueError):
        sum_point(row, [0.0] * (layout.most_runs * at.RUN), *edges, _allowance, result)
        enough = result[at.TERMS] < _allowance
        _allowance -= result[at.TERMS] + TERMS_PER_POINT
        return result if enough else None
    return None


def _compiled(
    layout: Layout, row: list[float], varying: dict[int, Any], count: int, edges: tuple[bool, bool]
) -> Any:
    import numpy as np

    from qsym._numeric.kernel.machine import sum_points

    lines = {source: line for line, source in enumerate(varying)}
    places = [place for place, source in enumerate(layout.sources) if source in lines] if lines else []
    results = np.empty((count, at.RESULT))
    sum_points(
        np.array(row, float),
        np.array(places, np.int64),
        np.array([lines[layout.sources[place]] for place in places], np.int64),
        np.array(list(varying.values()), float).reshape(len(lines), count),
        np.empty(layout.most_runs * at.RUN),
        *edges,
        MOST_TERMS,
        results,
    )
    return results
