"""The names that a formula may use, however they are spelled."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sympy import Expr

from qsym._algebra.letters import Subscripted
from qsym._parsing.scanning import Piece, scan

_LONGEST_NAME = 40


def keys_from(pieces: Sequence[Piece], first: int) -> Iterator[tuple[str, int]]:
    """Yield each possible name that starts at piece `first`, as a key and the index of the next piece.

    A key ignores subscript notation, so that ``L_{q}``, ``L_q`` and ``Lq`` have the same one.
    """
    key, before = "", ""
    unclosed: list[str] = []
    for place in range(first, min(len(pieces), first + _LONGEST_NAME)):
        text = pieces[place].text
        if key and pieces[place].spaced and not unclosed:
            return
        if text in ("(", "[", "{"):
            unclosed.append("" if before in ("_", "^") else ")")
            key += "(" * len(unclosed[-1])
        elif text in (")", "]", "}"):
            if not unclosed:
                return
            key += unclosed.pop()
        elif text != "_":
            key += text
        before = text
        if not unclosed and text not in ("_", "^"):
            yield key, place + 1


def key_of(spelling: str) -> str:
    pieces = scan(spelling)
    return next((key for key, after in keys_from(pieces, 0) if after == len(pieces)), spelling)


@dataclass(frozen=True)
class Vocabulary:
    """The meaning of each name. If two spellings have the same key, the first is used."""

    names: Mapping[str, Expr]
    sequences: Mapping[str, type[Subscripted]] = field(default_factory=dict)
    """Letters that take a subscript."""
    offered: tuple[str, ...] = ()
    """The names that an error message lists."""
    refused: Mapping[str, str] = field(default_factory=dict)
    """Names that mean something elsewhere, and why they cannot be used here."""
    open: bool = False
    """Whether a new name is a new parameter."""

    @cached_property
    def by_key(self) -> dict[str, Expr]:
        return {key_of(spelling): self.names[spelling] for spelling in reversed(list(self.names))}
