"""The tables that display a distribution, alone or beside a sample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from sympy import Expr

from qsym._base.arrays import Array
from qsym._base.tables import Table, Tabular, number
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.printing.width import width
from qsym._derivation.rendering import markdown_prose

PERCENTILES = {"median": 0.5, "90th percentile": 0.9, "99th percentile": 0.99}
ZERO = "share that is 0"
_WIDEST_FORMULA = 22.0
_CHECKED_TIMES = 500

Formula = tuple[str, str, Expr]
"""The name of a quantity, the call that gives it, and its closed form."""


def formula_table(title: str, formulas: Sequence[Formula], notes: Sequence[str]) -> Table:
    rows = [
        (name, to_text(value) if width(value) <= _WIDEST_FORMULA else f"long: see .{call}")
        for name, call, value in formulas
    ]
    return Table(title, ("quantity", "formula"), rows, "ll", notes)


def formula_markdown(title: str, formulas: Sequence[Formula], notes: Sequence[str]) -> str:
    rows = [
        rf"- {name}: $\displaystyle {to_latex(value)}$"
        if width(value) <= _WIDEST_FORMULA
        else f"- {name}: long, see `.{call}`"
        for name, call, value in formulas
    ]
    return "\n\n".join([f"**{markdown_prose(title)}**", "\n".join(rows), *map(markdown_prose, notes)])


@dataclass(frozen=True, repr=False)
class SampleComparison(Tabular):
    """A law beside a sample. `Distribution.compare` makes one.

    Attributes
    ----------
    distance : float
        The largest gap between the two distribution functions, at up to 500 of the sample's percentiles.
    """

    distance: float
    _shown: Table

    def _table(self) -> Table:
        return self._shown


def compared(
    title: str, summary: Mapping[str, float], cdf: Callable[[Array], Array], sample: Array
) -> SampleComparison:
    import numpy as np

    ordered = np.sort(sample)
    observed = {ZERO: np.mean(ordered == 0), "mean": ordered.mean(), "standard deviation": ordered.std()}
    observed |= {name: np.quantile(ordered, share) for name, share in PERCENTILES.items()}
    times = np.unique(ordered[np.linspace(0, len(ordered) - 1, _CHECKED_TIMES).astype(int)])
    distance = float(np.abs(np.searchsorted(ordered, times, "right") / len(ordered) - cdf(times)).max())
    rows = [(name, number(value), number(observed[name], 4)) for name, value in summary.items()]
    note = f"Over {len(ordered):,} times, the distribution functions differ by at most {distance:.2g}."
    return SampleComparison(distance, Table(title, ("quantity", "law", "sample"), rows, "lrr", [note]))
