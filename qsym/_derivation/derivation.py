"""The derivation that `Model.derive` gives to the user."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import mpmath

from qsym._algebra.precise import Point
from qsym._base.errors import QsymError, unknown_name
from qsym._derivation import rendering
from qsym._derivation.line_checks import WORKING_DIGITS, check_line
from qsym._derivation.steps import Step


@dataclass(frozen=True, repr=False)
class Derivation:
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
        return replace(self, title="", steps=steps, _numbered=False)

    def verify(self) -> int:
        """Test every displayed line, and return the number of tests that passed.

        Each line is evaluated to 40 digits at several parameter values and states, with the quantities
        in it computed from the model's definition and not from the derivation.

        Raises
        ------
        VerificationError
            At the first line that is false, or that cannot be tested.
        """
        with mpmath.workdps(WORKING_DIGITS):
            points = list(self._points())
            return sum(
                check_line(line, f"Step {number} ({line.reason.rstrip('.')})", points)
                for number, move in enumerate(self._moves(), 1)
                for line in move.steps
            )

    def latex(self) -> str:
        """Paragraphs for the body of a LaTeX document; they need amsmath and amssymb alone."""
        return rendering.as_latex(self.title, self._moves())

    def markdown(self) -> str:
        """Markdown, with the mathematics between dollar signs."""
        return rendering.as_markdown(self.title, self._moves())

    def _moves(self) -> list[rendering.Move]:
        return rendering.moves(self.steps, numbered=self._numbered)

    def __repr__(self) -> str:
        return rendering.as_text(self.title, self._moves())

    _repr_markdown_ = markdown
    _repr_latex_ = latex
