"""The tables in which a distribution shows itself."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy
from sympy import Expr

from qsym._base.errors import QsymError
from qsym._base.tables import Table, Tabular, number
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.printing.width import width
from qsym._derivation.rendering import markdown_prose

if TYPE_CHECKING:
    from qsym._probability.distribution import Distribution

_PERCENTILES = {"median": 0.5, "90th percentile": 0.9, "99th percentile": 0.99}
_WIDEST_FORMULA = 22.0
_ZERO = "share that is 0"
_CHECKED_TIMES = 500


def summary(law: Distribution) -> dict[str, float]:
    rows = {_ZERO: law.atom} if law.atom else {}
    rows |= {"mean": law.mean(), "standard deviation": law.std()}
    return rows | {name: law.ppf(share) for name, share in _PERCENTILES.items()}


def _formulas(law: Distribution) -> Iterator[tuple[str, str, Expr | None]]:
    """The name of each formula that exists, the call that gives it, and the formula unless it is long."""
    t, s = sympy.symbols("t s", positive=True)
    for name, call, formula in [
        (_ZERO, "atom", lambda: law.atom),
        ("mean", "mean()", law.mean),
        ("share above t", "sf(t)", lambda: law.sf(t)),
        ("transform", "laplace(s)", lambda: law.laplace(s)),
    ]:
        with suppress(QsymError):
            if value := sympy.S(formula()):
                yield name, call, value if width(value) <= _WIDEST_FORMULA else None


def formula_rows(law: Distribution) -> list[tuple[str, str]]:
    return [
        (name, f"long: see .{call}" if value is None else to_text(value))
        for name, call, value in _formulas(law)
    ]


def formula_markdown(law: Distribution) -> str:
    rows = [
        f"- {name}: " + (f"long, see `.{call}`" if value is None else rf"$\displaystyle {to_latex(value)}$")
        for name, call, value in _formulas(law)
    ]
    return "\n\n".join(
        [f"**{markdown_prose(law._title)}**", "\n".join(rows), *map(markdown_prose, law._notes)]
    )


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


def compared(law: Distribution, sample: Any) -> SampleComparison:
    import numpy as np

    ordered = np.sort(sample)
    observed = {_ZERO: np.mean(ordered == 0), "mean": ordered.mean(), "standard deviation": ordered.std()}
    observed |= {name: np.quantile(ordered, share) for name, share in _PERCENTILES.items()}
    times = np.unique(ordered[np.linspace(0, len(ordered) - 1, _CHECKED_TIMES).astype(int)])
    distance = float(np.abs(np.searchsorted(ordered, times, "right") / len(ordered) - law.cdf(times)).max())
    rows = [(name, number(value), number(observed[name], 4)) for name, value in summary(law).items()]
    note = f"Over {len(ordered):,} times, the distribution functions differ by at most {distance:.2g}."
    return SampleComparison(distance, Table(law._title, ("quantity", "law", "sample"), rows, "lrr", [note]))
