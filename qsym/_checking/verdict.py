"""What a check says about an answer, and about a chain of steps."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sympy import Expr

from qsym._derivation.rendering import markdown_prose
from qsym._parsing.building import worked_out

Render = Callable[[str], str]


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
class Verdict:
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

    correct: bool
    proved: bool
    counterexample: Counterexample | None
    hint: str | None
    note: str | None
    _layout: Expr
    _read_as: str = field(compare=False)
    _evidence: str | None = field(compare=False)

    @cached_property
    def reading(self) -> Expr:
        """The answer as it was read, as a SymPy expression."""
        return worked_out(self._layout)

    def __bool__(self) -> bool:
        return self.correct

    def _sentences(self, render: Render) -> list[str]:
        evidence = self.counterexample._sentence if self.counterexample else self._evidence
        labelled = [("", self._read_as), ("", evidence), ("Hint: ", self.hint), ("Note: ", self.note)]
        return [label + render(sentence) for label, sentence in labelled if sentence]

    def _heading(self) -> str:
        return "Correct." if self.correct else "Not correct."

    def __repr__(self) -> str:
        return "\n  ".join([self._heading(), *self._sentences(str)])

    def _repr_markdown_(self) -> str:
        return f"**{self._heading()}** " + "\n\n".join(self._sentences(markdown_prose))


@dataclass(frozen=True, repr=False)
class StepsVerdict:
    """The judgement of a chain of expressions. It is true exactly when every line is right.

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

    def __bool__(self) -> bool:
        return self.first_wrong is None

    def _heading(self) -> str:
        if self.first_wrong is None:
            return "Every line is right."
        return f"Line {self.first_wrong + 1} is the first that is wrong."

    def _lines(self, render: Render, separator: str) -> list[str]:
        lines = []
        for place, verdict in enumerate(self.verdicts):
            sentences = verdict._sentences(render)
            if place != self.first_wrong:
                reading, last = sentences[0], sentences[-1]
                sentences = [reading, last] if verdict.note else [reading]
            lines.append(f"{place + 1}. {'Right' if verdict else 'Wrong'}. " + separator.join(sentences))
        return lines

    def __repr__(self) -> str:
        return "\n  ".join([self._heading(), *self._lines(str, "\n     ")])

    def _repr_markdown_(self) -> str:
        return "\n".join([f"**{self._heading()}**", "", *self._lines(markdown_prose, " ")])
