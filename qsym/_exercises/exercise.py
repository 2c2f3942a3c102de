"""The exercise and the worked solution that `qsym.exercise` gives to the user."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from sympy import Expr

from qsym._base.tables import latex_text
from qsym._checking.verdict import NumberVerdict, Verdict
from qsym._derivation.derivation import Derivation
from qsym._derivation.rendering import markdown_prose
from qsym._exercises.problem import Problem


class Paragraph(str):
    """Text that displays without quotes."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        return markdown_prose(self)


@dataclass(frozen=True, repr=False)
class Solution:
    """A worked solution. It is typeset in Jupyter and prints as text.

    Attributes
    ----------
    answer : float, int or sympy.Expr
        The answer, unrounded and in the unit that the statement asks for.
    derivation : Derivation
        The model's own derivation of it.
    """

    answer: float | Expr
    derivation: Derivation
    _approach: str
    _conclusion: str

    def latex(self) -> str:
        """Paragraphs for the body of a LaTeX document; they need amsmath and amssymb alone."""
        closing = self._conclusion and rf"\medskip\noindent {latex_text(self._conclusion)}"
        return _joined(rf"\noindent {latex_text(self._approach)}", self.derivation.latex(), closing)

    def markdown(self) -> str:
        """Markdown, with the mathematics between dollar signs."""
        opening, closing = markdown_prose(self._approach), markdown_prose(self._conclusion)
        return _joined(opening, self.derivation.markdown(), closing)

    def __repr__(self) -> str:
        return _joined(self._approach, repr(self.derivation), self._conclusion)

    _repr_markdown_ = markdown
    _repr_latex_ = latex


def _joined(*paragraphs: str) -> str:
    return "\n\n".join(paragraph.strip() for paragraph in paragraphs if paragraph)


@dataclass(frozen=True, repr=False)
class Exercise:
    """A problem with a hint, a checker and a worked solution. `qsym.exercise` makes one.

    It displays as its statement.

    Attributes
    ----------
    topic : str
    seed : int
        With the topic, the seed that gives this problem again.
    """

    topic: str
    seed: int
    _problem: Problem = field(compare=False)
    _draw: Callable[[str, int], Exercise] = field(compare=False)

    def __reduce__(self) -> tuple[object, tuple[str, int]]:
        # A problem holds closures, which do not pickle, so it is drawn again from its seed.
        return self._draw, (self.topic, self.seed)

    @property
    def statement(self) -> str:
        """The question, with the unit and the precision that the answer needs."""
        return Paragraph(self._problem.statement)

    @property
    def hint(self) -> str:
        """A way to begin."""
        return Paragraph(self._problem.hint)

    @cached_property
    def solution(self) -> Solution:
        """The worked solution."""
        problem = self._problem
        derivation = replace(problem.derive(), title="")
        return Solution(problem.answer, derivation, problem.approach, problem.conclusion)

    def check(self, answer: str | float | Expr) -> Verdict | NumberVerdict:
        """Mark an answer. The result has `correct` and `hint`, and is true exactly when it is correct.

        Parameters
        ----------
        answer : str, number or SymPy expression
            A number may be text such as ``"3/8"``, ``"37.5%"`` or ``"Wq = 4.5 minutes"``. It is right if it
            is within half a unit of the last figure asked for, or rounds to the same figures. A formula
            is judged as by `Model.check`. Text is never run.

        Raises
        ------
        QsymError
            If the answer cannot be read.
        """
        return self._problem.check(answer)

    def __repr__(self) -> str:
        return self._problem.statement

    def _repr_markdown_(self) -> str:
        return markdown_prose(self._problem.statement)
