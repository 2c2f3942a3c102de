"""The results of checking a formula, a number or a chain of steps."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sympy import And, Eq, Expr

from qsym._derivation.rendering import markdown_prose
from qsym._derivation.steps import say
from qsym._parsing.layout import joined, worked_out


@dataclass(frozen=True, repr=False)
class _AnswerVerdict:
    correct: bool
    hint: str | None

    def __bool__(self) -> bool:
        return self.correct

    def _heading(self) -> str:
        return "Correct." if self.correct else "Not correct."


@dataclass(frozen=True, repr=False)
class Counterexample:
    """Parameter values at which an answer is wrong.

    Attributes
    ----------
    values : mapping of str to SymPy numbers
        A value for each open parameter, by keyword, and for ``n`` if the claim is about every state.
    expected, found : SymPy numbers
        The measure and the answer there, or an equation's left and right side.
        `found` is ``nan`` if the answer is undefined, and ``oo`` if a
        sum in it diverges.
    """

    values: Mapping[str, Expr]
    expected: Expr
    found: Expr
    _sentence: str

    def __repr__(self) -> str:
        return str(self._sentence)

    def _repr_markdown_(self) -> str:
        return markdown_prose(self._sentence)


@dataclass(frozen=True, repr=False)
class Verdict(_AnswerVerdict):
    """The judgement of one answer or equation. It is true exactly when that is correct.

    Attributes
    ----------
    correct : bool
        Whether the answer equals the measure, or the equation holds, over the model's whole valid range.
    proved : bool
        Whether a correct answer was also proved equal by algebra, and not only tested at exact points.
    finished : bool
        Whether a correct answer is in parameters and shorthands alone, with no measure or probability left.
        An equation is finished if it gives a measure or a probability so.
    counterexample : Counterexample or None
        Where a wrong answer fails, with both values.
    hint : str or None
        The mistake, if it was recognised.
    note : str or None
        A caveat: that the answer is undefined at ρ = 1, or which of its text's readings was taken.
    """

    proved: bool
    finished: bool
    counterexample: Counterexample | None
    note: str | None
    _layout: Expr
    _read_as: str = field(compare=False)
    _evidence: str | None = field(compare=False)

    @cached_property
    def reading(self) -> Expr:
        """The answer as it was read, as a SymPy expression. For an equation, an ``Eq`` or several."""
        if isinstance(self._layout, Expr):
            return worked_out(self._layout)
        links = [self._layout] if self._layout.is_Relational else self._layout.args
        return joined(And, [Eq(*map(worked_out, link.args), evaluate=False) for link in links])

    def _sentences(self) -> list[str]:
        evidence = self.counterexample._sentence if self.counterexample else self._evidence
        hint, note = self.hint and say("Hint: {}", self.hint), self.note and say("Note: {}", self.note)
        return [each for each in (self._read_as, evidence, hint, note) if each]

    def __repr__(self) -> str:
        return "\n  ".join([self._heading(), *self._sentences()])

    def _repr_markdown_(self) -> str:
        return f"**{self._heading()}** " + "\n\n".join(map(markdown_prose, self._sentences()))


@dataclass(frozen=True, repr=False)
class NumberVerdict(_AnswerVerdict):
    """The judgement of a numerical answer. It is true exactly when the answer is correct.

    Attributes
    ----------
    correct : bool
        Whether the answer is right to the precision that the statement asks for.
    hint : str or None
        The mistake, if it was recognised. It never gives the right number away.
    reading : float
        The answer as it was read, in the unit that was asked for.
    note : str or None
        Which reading was taken, if the text has two.
    """

    reading: float
    note: str | None = None

    def _findings(self) -> str:
        hint, note = self.hint and f"Hint: {self.hint}", self.note and f"Note: {self.note}"
        return " ".join(filter(None, [f"Read as {self.reading:.10g}.", hint, note]))

    def __repr__(self) -> str:
        return f"{self._heading()} {self._findings()}"

    def _repr_markdown_(self) -> str:
        return f"**{self._heading()}** {markdown_prose(self._findings())}"


@dataclass(frozen=True, repr=False)
class StepsVerdict:
    """The judgement of some working. It is true exactly when every line is right.

    Attributes
    ----------
    verdicts : tuple of Verdict
        One for each line.
    """

    verdicts: tuple[Verdict, ...]

    @property
    def first_wrong(self) -> int | None:
        """The index in `verdicts` of the first wrong line, or None. The display counts lines from 1."""
        return next((place for place, verdict in enumerate(self.verdicts) if not verdict), None)

    @property
    def finished(self) -> bool:
        """Whether every line is right, and the last gives the measure in parameters and shorthands alone."""
        return bool(self) and self.verdicts[-1].finished

    def __bool__(self) -> bool:
        return self.first_wrong is None

    def _heading(self) -> str:
        if self.first_wrong is None:
            rest = "" if self.finished else " The last does not give the result in the parameters alone."
            return f"Every line is right.{rest}"
        return f"Line {self.first_wrong + 1} is the first that is wrong."

    def _lines(self, show: Callable[[str], str], separator: str) -> Iterator[str]:
        """The first wrong line is explained in full. The others get only their reading and any note."""
        for place, verdict in enumerate(self.verdicts):
            sentences = verdict._sentences()
            if place != self.first_wrong:
                sentences = [sentences[0], sentences[-1]] if verdict.note else sentences[:1]
            yield f"{place + 1}. {'Right' if verdict else 'Wrong'}. " + separator.join(map(show, sentences))

    def __repr__(self) -> str:
        return "\n  ".join([self._heading(), *self._lines(str, "\n     ")])

    def _repr_markdown_(self) -> str:
        return f"**{self._heading()}**\n\n" + "\n".join(self._lines(markdown_prose, " "))
