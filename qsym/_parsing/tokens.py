"""The stream of tokens, which keeps track of brackets, commas, dots and ranges. It knows no vocabulary."""

import re
from collections.abc import Sequence

from lark import Token

from qsym._parsing.functions import FUNCTIONS
from qsym._parsing.idioms import POSITIVE_PART
from qsym._parsing.scanning import CLOSERS, OPENERS, Piece, error_at, outermost, word_at

INEQUALITIES = ("!=", "<", "<=", ">", ">=")
RELATIONS = ("=", "≈", *INEQUALITIES)
ENDS_OPERAND = ("NAME", "NUMBER", "CLOSE", "BANG", "ELLIPSIS")

_SIGNS = {
    **dict.fromkeys(RELATIONS, "RELATION"),
    **dict.fromkeys(OPENERS, "OPEN"),
    **dict.fromkeys(CLOSERS, "CLOSE"),
    **dict.fromkeys(["!", "%", POSITIVE_PART], "BANG"),
    **{"+": "SIGN", "-": "SIGN", "*": "TIMES", "/": "OVER", "^": "POWER"},
    **{",": "COMMA", ";": "COMMA", ":": "COMMA", "_": "UNDER", "..": "DOTS", "...": "ELLIPSIS"},
}
_OPENER_OF = dict(zip(CLOSERS + "|", OPENERS + "|", strict=True))


class TokenStream:
    """`place` is the next of the `pieces` to be read, and `found` holds the tokens so far."""

    def __init__(self, text: str, pieces: Sequence[Piece]) -> None:
        self.text, self.pieces = text, pieces
        self.place = 0
        self.found: list[Token] = []
        self.unclosed: list[Token] = []
        self._owners: list[Token | None] = []
        """The token before each unclosed bracket."""

    def finish(self) -> None:
        if self.unclosed:
            bracket = self.unclosed[-1]
            raise error_at(self.text, bracket.start_pos or 0, 0, "this bracket is never closed.")
        self.drop("COMMA")
        if self.found and self.found[0].type == "IF":
            del self.found[0]

    def emit(self, kind: str, value: str, after: int) -> None:
        start, end = self.pieces[self.place].start, self.pieces[after - 1].end
        self.found.append(Token(kind, value, start_pos=start, end_pos=end))
        self.place = after

    def insert(self, kind: str, value: str) -> Token:
        """Add a token that was not typed."""
        end = self.found[-1].end_pos
        self.found.append(Token(kind, value, start_pos=end, end_pos=end))
        return self.found[-1]

    def last(self, back: int = 1) -> str:
        return self.found[-back].type if len(self.found) >= back else ""

    def drop(self, *kinds: str) -> None:
        while self.last() in kinds:
            self.found.pop()

    def text_at(self, place: int) -> str:
        return self.pieces[place].text if place < len(self.pieces) else ""

    def between(self, place: int, after: int) -> str:
        return "".join(piece.text for piece in self.pieces[place:after])

    def inside(self, place: int) -> set[str]:
        """The outermost words and signs in the bracket that opens here, if one does."""
        if self.text_at(place) not in tuple(OPENERS):
            return set()
        words = [word for word, _, _ in outermost(self.pieces, place + 1)]
        return {"," if word == ";" else word for word in words if word != "[" or words == ["["]}

    @property
    def averaging(self) -> bool:
        """Whether this place is inside P(...), E[...] or Var[...]."""
        return any(owner is not None and owner.type == "AVERAGE" for owner in self._owners)

    def _clause(self) -> list[Token]:
        """The tokens since the last word such as ``for``, or since the bracket that this place is in."""
        depth, start = 0, len(self.found)
        while start and (depth or self.found[start - 1].type != "IF"):
            depth += {"CLOSE": 1, "OPEN": -1}.get(self.found[start - 1].type, 0)
            if depth < 0:
                break
            start -= 1
        return self.found[start:]

    def _listing(self) -> int | None:
        """If the tokens so far end as ``n = 1, 2,`` does, the index of the first value."""
        clause = self._clause()
        signs = [place for place, token in enumerate(clause) if token.type == "RELATION"]
        if not signs or clause[signs[-1]] != "=" or not signs[-1]:
            return None
        letter, before = clause[signs[-1] - 1], clause[: signs[-1] - 1]
        alone = letter.type == "NAME" and len(letter) == 1 and (not before or before[-1].type == "COMMA")
        opens_text = not before and len(clause) == len(self.found) and letter != "n"
        return len(self.found) - len(clause) + signs[-1] + 1 if alone and not opens_text else None

    def number_end(self) -> int:
        """The index after the number that starts here, with any decimal comma or commas between thousands."""
        after = self.place + 1
        while self.text_at(after) == "," and re.match(r"\d", self.text_at(after + 1)):
            if self.pieces[after].spaced or self.pieces[after + 1].spaced:
                break
            after += 2
        typed = self.between(self.place, after)
        if not re.fullmatch(r"\d+,\d+([eE][-+]?\d+)?|[1-9]\d{0,2}(,\d{3})+(\.\d*)?", typed):
            return self.place + 1
        owner = self._owners[-1] if self._owners else None
        function = FUNCTIONS.get(owner) if owner is not None and owner.type == "FUNCTION" else None
        listed = (
            owner is not None and owner.type == "FUNCTION" and not (function and set(function.forms) == {1})
        )
        listed |= owner is not None and owner.type == "SEQUENCE"
        listed |= bool(self.unclosed) and (self.unclosed[-1] == "[" or any(x == "," for x in self._clause()))
        # Where semicolons part a function's arguments, as in much of Europe, a comma is a decimal sign.
        listed &= not any(piece.text == ";" for piece in self.pieces)
        scripted = self.last() in ("POWER", "SEQUENCE") and not typed.startswith("0")
        return self.place + 1 if listed or scripted or self._listing() is not None else after

    def open_range(self, piece: Piece) -> None:
        """Supply the ``for`` in ``x \\quad n > 0`` and in ``x (n = 1, 2, ...)``."""
        if self.unclosed or not piece.spaced or self.last() not in ENDS_OPERAND:
            return
        clause = self._clause()
        if len(clause) < len(self.found) and not any(token.type == "COMMA" for token in clause):
            return
        bracketed = piece.text == "("
        word, after = word_at(self.pieces, self.place + bracketed)
        sign = self.text_at(after)
        operand = word.isalnum() and word not in ("if", "for", "when", "whenever", "and", "or")
        counted = sign == "=" and word in tuple("nijk") and any(token == "=" for token in self.found)
        counted |= sign == "=" and len(word) == 1 and "..." in self.between(after, len(self.pieces))
        modulus = bracketed and word == "|" and self.inside(self.place) & set(INEQUALITIES)
        if modulus or (
            operand and (sign in INEQUALITIES or counted or (sign == "=" and (bracketed or piece.apart)))
        ):
            self.insert("IF", "for")

    def sign(self, piece: Piece) -> None:
        sign, kind = piece.text, _SIGNS.get(piece.text)
        if sign == "|":
            kind = self._bar(piece)
        elif sign == "." and self.text_at(self.place + 1) in ("", ")", "}", ";"):
            kind = "COMMA"
        elif sign == ":" and not any(token.type == "RELATION" for token in self.found):
            kind, sign = "RELATION", "="
        elif sign in ("...", "..") and self._listed_range(sign):
            return
        if kind is None:
            raise error_at(self.text, piece.start, piece.end, f"{sign!r} has no meaning in a formula.")
        if kind == "CLOSE":
            opener = self.unclosed.pop() if self.unclosed else None
            if opener != _OPENER_OF[sign]:
                problem = f"does not match the {opener} before it" if opener else "was never opened"
                raise error_at(self.text, piece.start, piece.end, f"this bracket {problem}.")
            self._owners.pop()
        if kind in ("CLOSE", "COMMA"):
            self.drop("COMMA")
        if kind == "OPEN":
            self._owners.append(self.found[-1] if self.found else None)
        self.emit(kind, sign, self.place + 1)
        if kind == "OPEN":
            self.unclosed.append(self.found[-1])

    def _bar(self, piece: Piece) -> str:
        follows = self.last() in ENDS_OPERAND
        if follows and self.unclosed and self.unclosed[-1] == "|":
            return "CLOSE"
        if follows and self.averaging:
            return "GIVEN"
        joins = self.last() == "CLOSE" and piece.spaced and self.text[piece.end :].startswith(" (")
        return "OR" if joins else "OPEN"

    def _listed_range(self, dots: str) -> bool:
        """Turn ``n = 1, 2, ..., K`` into ``n = 1..2..K``. True if these dots are in such a list."""
        first = self._listing()
        if first is None or self.last() not in ("COMMA", "NUMBER", "NAME"):
            return False
        self.drop("COMMA")
        self.found[first:] = [
            each.update("DOTS") if each.type == "COMMA" else each for each in self.found[first:]
        ]
        self.emit("DOTS", dots, self.place + 1)
        rest = [word for word, _, _ in outermost(self.pieces, self.place)]
        if rest[:1] == [","]:
            rest = rest[1:]
            ends = [place for place, word in enumerate(rest) if word in (",", ";", ":", "for", "if")]
            if rest and not set(rest[: min(ends, default=len(rest))]) & set(RELATIONS):
                self.place += 1
                return True
        elif rest and rest[0] not in (";", ".", ":"):
            return True
        self.insert("NAME", "oo")
        return True
