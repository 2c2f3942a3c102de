"""Group pieces into tokens. Knowing the vocabulary is what lets ``cmu`` be cμ and ``E[S^2]`` one name."""

import re
from dataclasses import replace

from lark import Token
from sympy.printing.pretty.pretty_symbology import greek_unicode

from qsym._parsing.scanning import CLOSERS, OPENERS, Piece, error_at, scan
from qsym._parsing.vocabulary import Vocabulary, keys_from

FUNCTIONS = {
    **{name: name for name in ("exp", "sqrt", "min", "max", "abs", "floor", "factorial", "binomial", "mod")},
    **{name: name for name in ("sum", "product", "piecewise", "eq", "ne")},
    **{name: name for name in ("rf", "ff", "gamma", "lowergamma", "uppergamma", "hyper")},
    **{"log": "log", "ln": "log", "ceil": "ceiling", "ceiling": "ceiling", "prod": "product"},
    **{"binom": "binomial", "choose": "binomial", "comb": "binomial", "fact": "factorial"},
    **{"risingfactorial": "rf", "fallingfactorial": "ff", "summation": "sum"},
}
INFINITY = ("oo", "inf", "infinity", "infty")

_KEYWORDS = {
    **dict.fromkeys(["if", "for", "when"], "IF"),
    **{"otherwise": "OTHERWISE", "else": "ELSE", "and": "AND", "or": "OR", "choose": "CHOOSE"},
}
_SIGNS = {
    **dict.fromkeys(["=", "!=", "<", "<=", ">", ">="], "RELATION"),
    **dict.fromkeys(OPENERS, "OPEN"),
    **dict.fromkeys(CLOSERS, "CLOSE"),
    **{"+": "SIGN", "-": "SIGN", "*": "TIMES", "/": "OVER", "^": "POWER", "!": "BANG", ",": "COMMA"},
    **{"_": "UNDER", "..": "DOTS"},
}
_ENDS_OPERAND = ("NAME", "NUMBER", "CLOSE", "BANG")
_LABEL = re.compile(r"[A-Za-z]+[0-9]*(\([^()]*\))?")


def _unlabelled(pieces: list[Piece]) -> list[Piece]:
    after = 0
    for key, place in keys_from(pieces, 0):
        if _LABEL.fullmatch(key) and [piece.text for piece in pieces[place : place + 1]] == ["="]:
            after = place
    return pieces[after + 1 :] if pieces and pieces[after].text == "=" else pieces


class Lexer:
    def __init__(self, text: str, vocabulary: Vocabulary) -> None:
        self.text, self.vocabulary = text, vocabulary
        self.pieces = _unlabelled(scan(text))
        self.place = 0
        self.found: list[Token] = []
        self.unclosed: list[Token] = []

    def tokens(self) -> list[Token]:
        """The tokens of the formula, without a leading ``Lq =`` or closing punctuation."""
        while self.place < len(self.pieces):
            piece = self.pieces[self.place]
            if piece.kind == "number":
                self._number(piece)
            elif piece.kind == "sign":
                self._sign(piece)
            elif not (self._keyword() or (self.vocabulary.open and self._new_name())):
                self._name(piece)
        if self.unclosed:
            bracket = self.unclosed[-1]
            raise error_at(self.text, bracket.start_pos or 0, 0, "this bracket is never closed.")
        self._drop("COMMA")
        return self.found

    def _emit(self, kind: str, value: str, after: int) -> None:
        start, end = self.pieces[self.place].start, self.pieces[after - 1].end
        self.found.append(Token(kind, value, start_pos=start, end_pos=end))
        self.place = after

    def _last(self) -> str:
        return self.found[-1].type if self.found else ""

    def _drop(self, *kinds: str) -> None:
        while self._last() in kinds:
            self.found.pop()

    def _text_at(self, place: int) -> str:
        return self.pieces[place].text if place < len(self.pieces) else ""

    def _word_end(self, place: int) -> int:
        place += 1
        while place < len(self.pieces) and self.pieces[place].continues:
            place += 1
        return place

    def _word(self, after: int) -> str:
        return "".join(piece.text for piece in self.pieces[self.place : after])

    def _number(self, piece: Piece) -> None:
        if self._last() == "FRAC" and len(piece.text) > 1 and piece.text.isdigit():
            # \frac12 is a half.
            self._emit("NUMBER", piece.text[0], self.place + 1)
            self.place -= 1
            piece = replace(piece, text=piece.text[1:])
        elif self._last() in ("NAME", "NUMBER"):
            before = self.found[-2].type if len(self.found) > 1 else ""
            if before not in ("FRAC", "POWER", "SEQUENCE") or not piece.spaced:
                advice = "an operator is missing before this number: write ^ for a power, * for a product."
                if self._last() == "NUMBER" or not piece.spaced:
                    raise error_at(self.text, piece.start, piece.end, advice)
        self._emit("NUMBER", piece.text, self.place + 1)

    def _sign(self, piece: Piece) -> None:
        sign, kind = piece.text, _SIGNS.get(piece.text)
        if sign == "|":
            closes = bool(self.unclosed) and self.unclosed[-1] == "|" and self._last() in _ENDS_OPERAND
            joins = self._last() == "CLOSE" and piece.spaced and self.text[piece.end :].startswith(" (")
            kind = "CLOSE" if closes else "OR" if joins else "OPEN"
        if sign == "." and self._text_at(self.place + 1) in ("", ")"):
            kind = "COMMA"
        if kind is None:
            raise error_at(self.text, piece.start, piece.end, f"{sign!r} has no meaning in a formula.")
        if kind == "CLOSE":
            opener = self.unclosed.pop() if self.unclosed else None
            if opener != dict(zip(CLOSERS + "|", OPENERS + "|", strict=True))[sign]:
                problem = f"does not match the {opener} before it" if opener else "was never opened"
                raise error_at(self.text, piece.start, piece.end, f"this bracket {problem}.")
        if kind in ("CLOSE", "COMMA"):
            self._drop("COMMA")
        self._emit(kind, sign, self.place + 1)
        if kind == "OPEN":
            self.unclosed.append(self.found[-1])

    def _keyword(self) -> bool:
        after = self._word_end(self.place)
        word = self._word(after)
        if self.pieces[self.place].continues:
            return False
        called = self._text_at(after) == "("
        kind = _KEYWORDS.get(word)
        if word == "if" and called and self._last() not in (*_ENDS_OPERAND, "IF"):
            kind = "FUNCTION"
        elif word in INFINITY or word == "True":
            kind = "NAME"
        elif kind is None or (kind == "CHOOSE" and self._last() not in _ENDS_OPERAND):
            return False
        else:
            self._drop("COMMA", "IF")
        self._emit(kind, word, after)
        return True

    def _function(self, word: str, after: int) -> tuple[str, str] | None:
        following, command = self._text_at(after), self.pieces[self.place].kind == "word"
        if word == "frac" or (word == "binom" and following != "("):
            return "FRAC", word
        name = FUNCTIONS.get(word.lower()) or ("binomial" if word == "C" and self._has_comma(after) else None)
        if name in ("sum", "product") and following in ("_", "^"):
            return "BIG", name
        if name == "gamma" and word != "Gamma" and self.vocabulary.open:
            return None
        if name == "sqrt" and command and following == "[":
            return "ROOT", name
        if name and (following in ("(", "[", "{") or (name in ("sqrt", "log", "exp") and len(word) > 1)):
            return "FUNCTION", "lowergamma" if word == "gamma" and self._has_comma(after) else name
        return None

    def _has_comma(self, place: int) -> bool:
        depth = 0
        for piece in self.pieces[place:]:
            depth += (piece.text in tuple(OPENERS)) - (piece.text in tuple(CLOSERS))
            if depth <= 0 or (depth == 1 and piece.text == ","):
                return depth > 0
        return False

    def _new_name(self) -> bool:
        """Read a word as a new parameter, unless it is made of known names and functions. True if it did."""
        after = self._word_end(self.place)
        word = self._word(after)
        known = "|".join(self.vocabulary.by_key)
        ending = re.fullmatch(f"(?:{known})*(.*)", word)[1]  # type: ignore[index]
        if self._function(word, after) or (ending.lower() in FUNCTIONS and ending not in (word, "gamma")):
            return False
        name = word
        for key, place in keys_from(self.pieces, self.place):
            if place > after and key.isalnum() and key.isascii():
                rest = "".join(piece.text for piece in self.pieces[after:place])
                if re.fullmatch(r"[0-9]+|[0-9]*_(\w+|\{\w+\})", rest) and self._is_boundary(place):
                    name, ending, end = word + re.sub("[{}]", "", rest), "new", place
                    if self._text_at(place) != "_" and not self._text_at(place).isdigit():
                        break
        if name == word and ending and word not in greek_unicode:
            self._refuse_as_parameter(word, after)
        if ending:
            self._emit("NAME", name, after if name == word else end)
        return bool(ending)

    def _refuse_as_parameter(self, word: str, after: int) -> None:
        span = self.pieces[self.place].start, self.pieces[after - 1].end
        if word.lower() in FUNCTIONS:
            raise error_at(self.text, *span, f"{word} is a function: its arguments follow it in brackets.")
        if len(word) > 1 and self._text_at(after) == "(" and not self.pieces[after].spaced:
            problem = f"there is no function {word}. If it is a parameter, write {word}*(...)."
            raise error_at(self.text, *span, problem)

    def _is_boundary(self, place: int) -> bool:
        return place == len(self.pieces) or not self.pieces[place].continues

    def _name(self, piece: Piece) -> None:
        """The longest name, function or sequence that starts here; failing that, one letter."""
        names, sequences = self.vocabulary.by_key, self.vocabulary.sequences
        kind, value, after = "NAME", piece.text, self.place + 1
        word_end = self._word_end(self.place)
        for key, place in keys_from(self.pieces, self.place):
            following = self._text_at(place)
            function = self._function(key, place) if place == word_end else None
            if key in sequences and following == "_":
                kind, value, after = "SEQUENCE", key, place + 1
            elif function and (key not in names or key == "C"):
                (kind, value), after = function, place
            elif key in names or key in self.vocabulary.refused:
                kind, value, after = "NAME", key, place
            elif key in sequences and place <= word_end and self._is_index(place):
                kind, value, after = "SEQUENCE", key, place
        self._emit(kind, value, after)

    def _is_index(self, place: int) -> bool:
        """Whether a sequence's index starts here without an underscore, as in ``pi(n)`` and ``P0``."""
        if place == len(self.pieces) or self.pieces[place].spaced:
            return False
        piece = self.pieces[place]
        return piece.text in ("(", "[") or piece.text.isdigit() or piece.text in ("n", "c", "K", "N")
