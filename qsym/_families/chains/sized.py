"""The verbs of a chain whose states may depend on a symbol. Each takes that symbol's number as a keyword."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sympy import Basic, Expr

from qsym._derivation.derivation import Derivation
from qsym._model.measurable import Measurable

if TYPE_CHECKING:
    from qsym._checking.verdict import StepsVerdict, Verdict


class Sized(Measurable):
    def derive(self, measure: str | None = None, **values: object) -> Derivation:
        """The steps to a measure, or with no argument to all of them. Keywords give values, such as K=3."""
        return Measurable.derive(self.subs(**values), measure)

    def latex(self, measure: str, **values: object) -> str:
        """A measure's formula in LaTeX, without dollar signs. Keywords give values, such as K=3."""
        return Measurable.latex(self.subs(**values), measure)

    def check(self, measure: str, answer: str | Expr | float, **values: object) -> Verdict:
        """Whether a formula equals a measure, as in `Model.check`. Keywords give values, such as K=3."""
        return Measurable.check(self.subs(**values), measure, answer)

    def check_equation(self, equation: str | Basic, **values: object) -> Verdict:
        """Whether an equation holds, as in `Model.check_equation`. Keywords give values, such as K=3."""
        return Measurable.check_equation(self.subs(**values), equation)

    def check_steps(
        self, measure: str, lines: Iterable[str | Basic | float] | str, **values: object
    ) -> StepsVerdict:
        """The first wrong line, as in `Model.check_steps`. Keywords give values, such as K=3."""
        return Measurable.check_steps(self.subs(**values), measure, lines)
