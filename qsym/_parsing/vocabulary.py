"""The names that a formula may use, however they are spelled."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

from sympy import Expr

from qsym._algebra.letters import Named, Subscripted
from qsym._parsing import books
from qsym._parsing.books import Meaning
from qsym._parsing.quantities import Variable, in_model
from qsym._parsing.scanning import Piece, scan

_LONGEST_NAME = 40
INDEX = "#"
"""In a key, the mark before a letter that stands for a class's number, as i does in ρ_i."""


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


def numbered(key: str, number: object) -> str:
    """The key with a number in place of its index."""
    return re.sub(f"{INDEX}.", str(number), key)


@lru_cache(maxsize=2000)
def key_of(spelling: str) -> str:
    pieces = scan(spelling)
    return next((key for key, after in keys_from(pieces, 0) if after == len(pieces)), spelling)


@dataclass(frozen=True)
class Sense:
    """What a name may stand for in one model, with the spelling and the row of the books' table."""

    value: Expr
    spelling: str = ""
    meaning: Meaning | None = None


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
    meanings: Mapping[str, Expr] = field(default_factory=dict)
    """What the model has under each of qsym's names. The usual books' names are read through these."""
    settled: frozenset[str] = frozenset()
    """The keys among `names` to which no book may give another meaning."""
    labels: Mapping[str, Expr] = field(default_factory=dict)
    """Further names, which are known only to a text that begins with one and an equals sign."""
    target: Expr | None = None
    """What was asked for, if anything."""
    random: Mapping[str, Expr] | None = None
    """In a quantity, the random variables. Its averages are then kept, and not turned into measures."""
    agreed: Mapping[str, Expr] = field(default_factory=dict)
    """The one meaning to take for a name that has several, because other lines have taken it."""

    @cached_property
    def by_key(self) -> dict[str, Expr]:
        return {key_of(spelling): self.names[spelling] for spelling in reversed(list(self.names))}

    @cached_property
    def senses(self) -> dict[str, list[Sense]]:
        """By key, everything that a name may stand for, the likeliest first."""
        found = {key: [Sense(value)] for key, value in self.by_key.items()}
        for spellings, row in books.NAMES.items() if self.meanings else ():
            values = [(in_model(each.formula, self.meanings), each) for each in row]
            for spelling in spellings.split():
                key = key_of(spelling)
                senses = [Sense(value, spelling, each) for value, each in values if value is not None]
                # A model's own name yields only to a row that begins with the same meaning.
                shared = key in self.by_key and key not in self.settled and values[0][0] == self.by_key[key]
                if senses and (shared or not self._is_own(key)):
                    found[key] = senses
        return found

    def _is_own(self, key: str) -> bool:
        return key in self.by_key or key.removesuffix("^2") in self.by_key

    @cached_property
    def variables(self) -> dict[str, list[Sense]]:
        """The same for the random variables. A parameter keeps its name among them."""
        if self.random is not None:
            return {key_of(spelling): [Sense(each)] for spelling, each in self.random.items()}
        return {
            key_of(spelling): [Sense(Variable(each.formula.name), spelling, each) for each in row]
            for spellings, row in books.VARIABLES.items()
            for spelling in spellings.split()
            if spelling not in self.parameters
        }

    @cached_property
    def parameters(self) -> frozenset[str]:
        """The keys of the parameters and loads."""
        loads = (self.meanings.get("a"), self.meanings.get("rho"))
        plain = (
            key
            for key, value in self.by_key.items()
            if not isinstance(value, Named | Subscripted) or value in loads
        )
        return frozenset(plain) - {"n"}

    @cached_property
    def asked_about(self) -> list[str]:
        """The letters inside the quantity that was asked for, as Tq and t are in P(Tq > t)."""
        return re.findall("Tq?|[A-SU-Za-z]+", key_of(str(self.target)).partition("(")[2])

    def is_product(self, key: str) -> bool:
        """Whether a name of the books could as well be parameters side by side, as ``ca`` could."""
        letters = "|".join(map(re.escape, (*self.parameters, "e")))
        return key not in self.by_key and bool(re.fullmatch(rf"(?:{letters})+(?:\^2)?", key))

    def defining(self, names: Mapping[str, Expr]) -> "Vocabulary":
        """The vocabulary in which these keys have these meanings and no others."""
        if not names:
            return self
        kept = {spelling: value for spelling, value in self.names.items() if key_of(spelling) not in names}
        return replace(self, names={**names, **kept}, settled=self.settled | set(names))
