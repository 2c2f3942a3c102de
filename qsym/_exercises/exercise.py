"""`qsym.exercise`, with the exercise and the worked solution that it gives to the user."""

import numbers
import secrets
from dataclasses import dataclass, field, replace
from functools import cached_property

from sympy import Expr

from qsym._base.errors import QsymError, unknown_name
from qsym._base.locking import Exclusive
from qsym._base.tables import latex_text
from qsym._checking.verdict import NumberVerdict, Verdict
from qsym._derivation.derivation import Derivation
from qsym._derivation.rendering import markdown_prose
from qsym._exercises.catalogue import TOPICS
from qsym._exercises.drawing import Draw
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
class Exercise(Exclusive):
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

    def __reduce__(self) -> tuple[object, tuple[str, int]]:
        # A problem holds closures, which do not pickle, so it is drawn again from its seed.
        return exercise, (self.topic, self.seed)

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


def fresh_seed() -> int:
    """Short enough to copy from a board."""
    return secrets.randbelow(10**6)


def exercise(topic: str, seed: int | None = None) -> Exercise:
    """A practice problem, with a hint, a checker and a worked solution.

    Parameters
    ----------
    topic : str
        Such as ``"mm1"`` or ``"erlang-c"``. One that begins with ``derive-`` asks for a formula, and the
        others for a number. ``qsym exercises --list`` shows them all, as does the error for an unknown one.
    seed : int, optional
        A topic and a seed give the same problem on every machine and in every release. Without a seed the
        problem is a fresh one, and its `seed` repeats it.

    Returns
    -------
    Exercise
        It has `statement`, `hint`, ``check(answer)`` and `solution`.

    Examples
    --------
    >>> import qsym
    >>> task = qsym.exercise("erlang-c", seed=7)
    >>> task.check(100).correct
    False
    >>> task.check(task.solution.answer).correct
    True
    """
    if not isinstance(topic, str) or topic not in TOPICS:
        raise QsymError(unknown_name("topic", topic, TOPICS))
    if seed is None:
        seed = fresh_seed()
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**128:
        raise QsymError("The seed must be a whole number from 0 to 2^128 − 1, such as a student's number.")
    return Exercise(topic, int(seed), TOPICS[topic].make(Draw(topic, int(seed))))
