"""The results of checking a formula, a number or a chain of steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sympy import Expr

from qsym._derivation.rendering import markdown_prose
from qsym._parsing.building import worked_out


class _Displayed:
    """Shows a verdict as plain text or as Markdown: a heading, followed by its parts."""

    _text_separator = "\n  "
    _markdown_separators = " ", "\n\n"
    """After the heading, and between the parts."""

    def _heading(self) -> str:
        raise NotImplementedError

    def _parts(self, markdown: bool) -> list[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._text_separator.join([self._heading(), *self._parts(markdown=False)])

    def _repr_markdown_(self) -> str:
        after_heading, between = self._markdown_separators
        return f"**{self._heading()}**{after_heading}{between.join(self._parts(markdown=True))}"


@dataclass(frozen=True, repr=False)
class _AnswerVerdict(_Displayed):
    correct: bool
    hint: str | None

    def __bool__(self) -> bool:
        return self.correct

    def _heading(self) -> str:
        return "Correct." if self.correct else "Not correct."

    def _labelled(self, markdown: bool, *findings: str | None, note: str | None = None) -> list[str]:
        parts = [*(("", each) for each in findings), ("Hint: ", self.hint), ("Note: ", note)]
        return [label + (markdown_prose(text) if markdown else text) for label, text in parts if text]


@dataclass(frozen=True, repr=False)
class Counterexample:
    """Parameter values at which an answer is wrong.

    Attributes
    ----------
    values : mapping of str to SymPy numbers
        A value for each open parameter, by keyword, and for ``n`` if the measure is ``"pi"``.
    expected, found : SymPy numbers
        The measure and the answer there. `found` is ``nan`` if the answer is undefined, and ``oo`` if a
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
    """The judgement of one answer. It is true exactly when the answer is correct.

    Attributes
    ----------
    correct : bool
        Whether the answer equals the measure over the model's whole valid range.
    proved : bool
        Whether a correct answer was also proved equal by algebra, and not only tested at exact points.
    counterexample : Counterexample or None
        Where a wrong answer fails, with both values.
    hint : str or None
        The mistake, if it was recognised.
    note : str or None
        A caveat: that the answer is undefined at ρ = 1, or that its text could be read in two ways.
    """

    proved: bool
    counterexample: Counterexample | None
    note: str | None
    _layout: Expr
    _read_as: str = field(compare=False)
    _evidence: str | None = field(compare=False)

    @cached_property
    def reading(self) -> Expr:
        """The answer as it was read, as a SymPy expression."""
        return worked_out(self._layout)

    def _parts(self, markdown: bool) -> list[str]:
        evidence = self.counterexample._sentence if self.counterexample else self._evidence
        return self._labelled(markdown, self._read_as, evidence, note=self.note)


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
        The answer as it was read.
    """

    reading: float
    _text_separator, _markdown_separators = " ", (" ", " ")

    def _parts(self, markdown: bool) -> list[str]:
        return self._labelled(markdown, f"Read as {self.reading:.10g}.")


@dataclass(frozen=True, repr=False)
class StepsVerdict(_Displayed):
    """The judgement of a chain of expressions. It is true exactly when every line is right.

    Attributes
    ----------
    verdicts : tuple of Verdict
        One for each line.
    """

    verdicts: tuple[Verdict, ...]
    _markdown_separators = "\n\n", "\n"

    @property
    def first_wrong(self) -> int | None:
        """The index in `verdicts` of the first wrong line, or None. The display counts lines from 1."""
        return next((place for place, verdict in enumerate(self.verdicts) if not verdict), None)

    def __bool__(self) -> bool:
        return self.first_wrong is None

    def _heading(self) -> str:
        if self.first_wrong is None:
            return "Every line is right."
        return f"Line {self.first_wrong + 1} is the first that is wrong."

    def _parts(self, markdown: bool) -> list[str]:
        lines, separator = [], " " if markdown else "\n     "
        for place, verdict in enumerate(self.verdicts):
            sentences = verdict._parts(markdown)
            if place != self.first_wrong:
                sentences = [sentences[0], sentences[-1]] if verdict.note else sentences[:1]
            lines.append(f"{place + 1}. {'Right' if verdict else 'Wrong'}. " + separator.join(sentences))
        return lines
