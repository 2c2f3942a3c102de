"""Equations and matrices that display as mathematics outside a derivation."""

from collections.abc import Callable, Sequence
from typing import Self

import sympy
from sympy import Basic, Expr

from qsym._algebra.held import Factors, Terms
from qsym._derivation import rendering
from qsym._derivation.printing import to_latex, to_text
from qsym._derivation.printing.lettering import Lettering, printed_in
from qsym._derivation.printing.ordering import is_negative, terms
from qsym._derivation.steps import Step


class Equations(tuple[Basic, ...]):
    """A tuple of SymPy equations, typeset with the states for which each holds.

    Attributes
    ----------
    where : tuple of sympy conditions
        For each equation, the states n that it covers; true if it names its state.
    """

    _steps: tuple[Step, ...]

    @classmethod
    def _of(cls, steps: Sequence[Step]) -> Self:
        equations = cls(line.equation for line in steps)
        equations._steps = tuple(steps)
        return equations

    @property
    def where(self) -> tuple[Basic, ...]:
        return tuple(line.where for line in self._steps)

    def __repr__(self) -> str:
        return "\n".join(rendering.text_rows(self._steps, indent=0))

    def _repr_markdown_(self) -> str:
        return "\n\n".join(rendering.markdown_displays(self._steps))

    def _repr_latex_(self) -> str:
        return "\n".join(rendering.latex_displays(self._steps))


class Generator(sympy.ImmutableMatrix):
    """A generator matrix, shown with dots if the chain continues. Arithmetic on it drops the dots."""

    _goes_on = False
    _lettering = Lettering()

    def _cells(self, write: Callable[[Expr], str]) -> list[list[str]]:
        with printed_in(self._lettering):
            return [[write(_outflow(entry)) for entry in row] for row in self.tolist()]

    def __repr__(self) -> str:
        rows = [row + ["⋯"] * self._goes_on for row in self._cells(to_text)]
        rows += [["⋮"] * self.cols + ["⋱"]] * self._goes_on
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.center, row, widths)).rstrip() for row in rows)

    __str__ = __repr__

    def _repr_latex_(self) -> str:
        rows = [row + [r"\cdots"] * self._goes_on for row in self._cells(to_latex)]
        rows += [[r"\vdots"] * self.cols + [r"\ddots"]] * self._goes_on
        body = r" \\ ".join(" & ".join(row) for row in rows)
        return rf"$\displaystyle \left(\begin{{array}}{{{'c' * len(rows[0])}}} {body} \end{{array}}\right)$"


def _outflow(entry: Expr) -> Expr:
    """Write a diagonal entry as −(λ + μ) and not as −λ − μ."""
    all_negative = entry.is_Add and all(map(is_negative, entry.args))
    return Factors(-1, Terms(*terms(-entry))) if all_negative else entry
