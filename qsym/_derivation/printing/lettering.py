"""A course's own letters, which change how expressions are printed and nothing else.

Derivations are worked out, cached and checked in qsym's letters. The printers consult the lettering that is
in force, so the order of terms and every choice of form stay as they are.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property

_SPARE_COUNTERS = ("h", "g", "f", "d", "b")
_SPARE_LETTERS = ("xi", "zeta", "kappa", "chi", "psi", "phi", "upsilon")


@dataclass(frozen=True)
class Letter:
    """One name, as it is typed, as a terminal shows it, and in LaTeX."""

    typed: str
    text: str
    latex: str


@dataclass(frozen=True)
class Lettering:
    """The course's letter for some of qsym's, each of which is known by its terminal text, such as ρ or L_q.

    `names` has the keyword of each, such as ``rho``, and `reserved` the model's other parameters.
    """

    letters: tuple[tuple[str, Letter], ...] = ()
    names: tuple[str, ...] = ()
    reserved: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.letters)

    @cached_property
    def by_name(self) -> dict[str, Letter]:
        return {name: letter for name, (_, letter) in zip(self.names, self.letters, strict=True)}

    def without(self, names: frozenset[str]) -> "Lettering":
        kept = [
            (name, pair) for name, pair in zip(self.names, self.letters, strict=True) if name not in names
        ]
        return Lettering(
            tuple(pair for _, pair in kept), tuple(name for name, _ in kept), self.reserved - names
        )

    def letter_for(self, text: str) -> Letter | None:
        """The course's letter for one of qsym's. A node's or class's keeps its number: ρ_2 follows ρ."""
        own = dict(self.letters)
        stem, _, number = text.partition("_")
        if text not in own and number.isdigit() and stem in own and "_" not in own[stem].typed:
            letter = own[stem]
            return Letter(
                f"{letter.typed}_{number}", f"{letter.text}_{number}", f"{letter.latex}_{{{number}}}"
            )
        return own.get(text)

    def within(self, notation: str, *, typeset: bool = False) -> str:
        """A notation with letters inside it, such as Var(n), in the course's letters."""

        def respelled(match: re.Match[str]) -> str:
            letter = self.letter_for("ρ" if match[0] == r"\rho" else re.sub("[{}]", "", match[0]))
            return match[0] if letter is None else f"{{{letter.latex}}}" if typeset else letter.text

        names = r"[ncaρ]|[LW]_(?:q|\{q\})|[KNLW](?!_)"
        return re.sub(rf"\\rho\b|(?<![A-Za-z\\])(?:{names})(?![A-Za-z])", respelled, notation)

    def spare_for(self, text: str, *, counter: bool) -> str | None:
        """Another name for a letter of a derivation's own, such as an index, that the course has taken."""
        taken = [letter.text for original, letter in self.letters if original != "π"]
        if text not in taken:
            return None
        used = {*self.reserved, *(letter.typed for _, letter in self.letters)}
        spare = [name for name in (_SPARE_COUNTERS if counter else _SPARE_LETTERS) if name not in used]
        clashes = sorted(each for each in taken if len(each) == 1)
        place = clashes.index(text) if text in clashes else len(spare)
        return spare[place] if place < len(spare) else f"x_{taken.index(text) + 1}"


IN_FORCE: ContextVar[Lettering] = ContextVar("lettering", default=Lettering())  # noqa: B039


@contextmanager
def printed_in(lettering: Lettering) -> Iterator[None]:
    """Print in these letters. Nothing may be derived meanwhile, since worksheets are shared."""
    token = IN_FORCE.set(lettering)
    try:
        yield
    finally:
        IN_FORCE.reset(token)
