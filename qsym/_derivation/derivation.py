"""The derivation that `Model.derive` gives to the user."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from qsym._algebra.precise import Point
from qsym._base.errors import QsymError, VerificationError, unknown_name
from qsym._base.locking import Exclusive
from qsym._derivation import rendering
from qsym._derivation.clashes import without_clashes
from qsym._derivation.coverage import check_coverage
from qsym._derivation.line_checks import LineChecker
from qsym._derivation.printing import to_text
from qsym._derivation.rendering import latex_prose, markdown_prose
from qsym._derivation.steps import Step, say


@dataclass(frozen=True, repr=False)
class Derivation(Exclusive):
    """Steps with reasons, from a model's assumptions to a result. `Model.derive` makes one.

    It is typeset in Jupyter and prints as text.

    Attributes
    ----------
    title : str
        What is derived, and for which model.
    steps : tuple of Step
        The displayed lines, in order.
    """

    title: str
    steps: tuple[Step, ...]
    _points: Callable[[], Iterable[Point]] = field(default=tuple, compare=False)
    _numbered: bool = True
    _whole: tuple[Step, ...] = field(default=(), compare=False)

    @property
    def topics(self) -> tuple[str, ...]:
        """The names that `part` takes, in order."""
        return tuple(dict.fromkeys(line.topic for line in self.steps))

    def part(self, *topics: str) -> Derivation:
        """Only the steps of these topics, without title or numbers, to set inside your own prose."""
        for topic in topics:
            if topic not in self.topics:
                raise QsymError(unknown_name("topic", topic, self.topics))
        steps = tuple(line for line in self.steps if line.topic in topics)
        return replace(self, title="", steps=steps, _numbered=False, _whole=self._whole or self.steps)

    def verify(self) -> int:
        """Test every displayed line, and return the number of tests that passed.

        Each line is evaluated to 40 digits, or more where its terms cancel, at several parameter values
        and states. The quantities in it are computed from the model's definition and not from the derivation.

        Raises
        ------
        VerificationError
            At the first line that is false, or if a family of cases leaves a state out or covers it twice;
            or else, with "could not be tested", for a line that no values could test.
        """
        checker, passed, untested = LineChecker(self._points), 0, []
        for number, (_, _, lines) in enumerate(self._moves(shown=False), 1):
            for line in lines:
                label = f"Step {number} ({line.reason.rstrip('.')})"
                passed += (count := checker.tests(line, label))
                untested += [] if count else [(label, line)]
        check_coverage(self.steps, checker.points())
        if untested:
            label, line = untested[0]
            raise VerificationError(
                f"{label} could not be tested, since no values were found at which to work it out: "
                f"{to_text(line.equation)}. No line was found wrong; {len(untested)} of "
                f"{len(self.steps)} could not be tested."
            )
        return passed

    def latex(self) -> str:
        """Paragraphs for the body of a LaTeX document; they need amsmath and amssymb alone."""
        title = rf"\noindent\textbf{{\large {latex_prose(self.title)}}}\nopagebreak"
        paragraphs = [title] if self.title else []
        for reason, notes, lines in self._moves():
            prose = [rf"\medskip\noindent\textbf{{{latex_prose(reason)}}}", *map(latex_prose, notes)]
            paragraphs.append("\n".join([" ".join(prose), *rendering.latex_displays(lines)]))
        return "\n\n".join(paragraphs) + "\n"

    def markdown(self) -> str:
        """Markdown, with the mathematics between dollar signs."""
        paragraphs = [f"**{markdown_prose(self.title)}**"] if self.title else []
        for reason, notes, lines in self._moves():
            paragraphs.append(" ".join([f"**{markdown_prose(reason)}**", *map(markdown_prose, notes)]))
            paragraphs += rendering.markdown_displays(lines)
        return "\n\n".join(paragraphs) + "\n"

    def __repr__(self) -> str:
        paragraphs = [str(self.title)] if self.title else []
        for reason, notes, lines in self._moves():
            prose = textwrap.wrap(" ".join([reason, *notes]), rendering.COLUMNS, subsequent_indent="   ")
            paragraphs.append("\n".join(prose + rendering.text_rows(lines, indent=6)))
        return "\n\n".join(paragraphs)

    def _moves(self, *, shown: bool = True) -> Iterator[tuple[str, list[str], list[Step]]]:
        """Each run of steps that share a reason, as that reason with its number, the notes and the steps."""
        steps = without_clashes(self.steps, self._whole or self.steps) if shown else self.steps
        for number, (_, group) in enumerate(groupby(steps, lambda line: (line.topic, line.reason)), 1):
            lines = list(group)
            notes = list(dict.fromkeys(line.note for line in lines if line.note))
            yield say(f"{number}. " * self._numbered + "{}", lines[0].reason), notes, lines

    _repr_markdown_ = markdown
    _repr_latex_ = latex
