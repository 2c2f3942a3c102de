"""Group pieces into tokens. Knowing the vocabulary is what lets ``cmu`` be cμ and ``lam_eff`` one name."""

import re
from collections.abc import Sequence
from dataclasses import replace

from lark import Token
from sympy.printing.pretty.pretty_symbology import greek_unicode

from qsym._parsing.books import EVENTS
from qsym._parsing.functions import LETTERS, NAME_OF, OF_QUANTITIES
from qsym._parsing.quantities import AVERAGES, Probability
from qsym._parsing.scanning import Piece, error_at, outermost, word_at
from qsym._parsing.tokens import ENDS_OPERAND, RELATIONS, TokenStream
from qsym._parsing.vocabulary import INDEX, Vocabulary, key_of, keys_from, numbered

INFINITY = ("oo", "inf", "infinity", "infty", "Infinity", "Inf")
TRUTHS = {"True": True, "TRUE": True, "False": False, "FALSE": False}

_KEYWORDS = {
    **dict.fromkeys(["if", "for", "when", "whenever", "provided", "assuming"], "IF"),
    **{"otherwise": "OTHERWISE", "else": "ELSE", "and": "AND", "or": "OR"},
    **{"choose": "CHOOSE", "over": "CHOOSE", "to": "DOTS", "in": "RELATION"},
}
_FILLERS = ("all", "every", "each", "any", "that")
_EVENT_OF = {word: measure for measure, words in EVENTS.items() for word in words.split()}


class Lexer:
    def __init__(self, text: str, pieces: Sequence[Piece], vocabulary: Vocabulary) -> None:
        self._stream = TokenStream(text, pieces)
        self.vocabulary = vocabulary
        self._borrowed_until = 0
        """The end of the last word in which a name of the books was found."""

    def tokens(self) -> list[Token]:
        stream = self._stream
        while stream.place < len(stream.pieces):
            piece = stream.pieces[stream.place]
            if not self.vocabulary.open:
                stream.open_range(piece)
            if piece.kind == "number":
                self._number(piece)
            elif piece.kind == "sign":
                stream.sign(piece)
            elif not (self._keyword() or (self._new_name() if self.vocabulary.open else self._indexed())):
                self._name(piece)
        stream.finish()
        return stream.found

    def _number(self, piece: Piece) -> None:
        stream = self._stream
        if stream.last() == "FRAC" and len(piece.text) > 1 and piece.text.isdigit():
            # \frac12 is a half.
            stream.emit("NUMBER", piece.text[0], stream.place + 1)
            stream.place -= 1
            piece = replace(piece, text=piece.text[1:])
        elif stream.last() in ("NAME", "NUMBER") and "/" not in piece.text:
            mixed = stream.text_at(stream.place + 1) == "/"
            parted = stream.last(2) in ("FRAC", "POWER", "SEQUENCE") or stream.last() == "NAME" or mixed
            if not (parted and piece.spaced):
                advice = "an operator is missing before this number: write ^ for a power, * for a product."
                raise error_at(stream.text, piece.start, piece.end, advice)
        after = stream.number_end()
        stream.emit("NUMBER", piece.text + stream.between(stream.place + 1, after), after)

    def _keyword(self) -> bool:
        stream = self._stream
        word, after = word_at(stream.pieces, stream.place)
        if stream.pieces[stream.place].continues or word in self.vocabulary.by_key:
            return False
        kind, follows = _KEYWORDS.get(word), stream.last() in ENDS_OPERAND
        if word in _FILLERS and stream.last() == "IF":
            stream.place = after
            return True
        if word == "of" and stream.unclosed and stream.unclosed[-1] == "from":
            stream.unclosed.pop()
            kind = "CLOSE"
        elif word == "if" and stream.text_at(after) == "(" and not follows and "," in stream.inside(after):
            kind = "FUNCTION"
        elif word in INFINITY or word in TRUTHS:
            kind = "NAME"
        elif word == "otherwise" and stream.last() == "COMMA" and stream.text_at(after) not in "}),;.":
            # As in "x if n < c, otherwise y".
            stream.drop("COMMA")
            kind = "ELSE"
        elif word == "mod" and follows and "," not in stream.inside(after):
            kind = "CHOOSE"
        elif word == "x" and follows and self._is_times():
            kind, word = "TIMES", "*"
        elif kind is None or (kind in ("CHOOSE", "DOTS", "RELATION") and not follows):
            return False
        elif kind == "IF" and stream.last() == "OPEN" and len(stream.unclosed) == 1:
            # As in x (for n > 0).
            stream.found.insert(-1, stream.found[-1].update(kind, word))
            stream.place = after
            return True
        else:
            stream.drop("COMMA", "IF")
        stream.emit(kind, word, after)
        return True

    def _is_times(self) -> bool:
        """Whether every x in the text stands between spaces and before an operand."""
        stream = self._stream
        places = [place for place, piece in enumerate(stream.pieces) if piece.text == "x"]
        alone = [place for place in places if not stream.pieces[place].continues]
        return not self.vocabulary.open and all(
            stream.pieces[place].spaced
            and any(each.spaced for each in stream.pieces[place + 1 : place + 2])
            and stream.text_at(place + 1) not in (*RELATIONS, "+", "-", "*", "/")
            for place in alone
        )

    def _function(self, word: str, after: int) -> tuple[str, str] | None:
        stream = self._stream
        following, command = stream.text_at(after), stream.pieces[stream.place].kind == "word"
        if word == "frac" or (word == "binom" and following != "("):
            return "FRAC", word
        called, inside = following in ("(", "[", "{"), stream.inside(after)
        if word in LETTERS and called and "," in inside:
            return "FUNCTION", LETTERS[word]
        is_quantity = self.vocabulary.random is not None
        if word in OF_QUANTITIES:
            return ("FUNCTION", word) if is_quantity and called else None
        if word in AVERAGES and called and (is_quantity or self.vocabulary.meanings):
            # P(n + 1) is a state's probability, as pi(n + 1) is.
            is_state = word == "P" and not inside & set(RELATIONS) and not self._event(after)
            return None if is_state else ("AVERAGE", word)
        if word == "derivative" and command:
            return "BIG", word
        name = NAME_OF.get(word.lower())
        if name in ("sum", "product") and not (following in ("(", "[") and inside & {",", "for", "["}):
            return "BIG", name
        if name == "gamma" and word == "gamma" and self.vocabulary.open:
            return None
        if name == "sqrt" and command and following == "[":
            return "ROOT", name
        return ("FUNCTION", name) if name and (called or name in ("sqrt", "log", "exp")) else None

    def _event(self, opening: int) -> tuple[str, int] | None:
        """The measure of the event that this bracket gives in words, and the index of the closing sign."""
        stream = self._stream
        end = next(outermost(stream.pieces, opening))[2] - 1
        words = stream.between(opening + 1, end).lower()
        opposite = _EVENT_OF.get(re.sub("^(doesnot|not|no)", "", words))
        event = _EVENT_OF.get(words) or (opposite and f"not {opposite}")
        return (event, end) if event else None

    def _new_name(self) -> bool:
        """Read a word as a new parameter, unless it is made of known names and functions. True if it did."""
        stream = self._stream
        word, after = word_at(stream.pieces, stream.place)
        known = "|".join(map(re.escape, self.vocabulary.by_key))
        ending = re.fullmatch(f"(?:{known})*(.*)", word)[1]  # type: ignore[index]
        called = stream.text_at(after) in ("(", "[", "{")
        if word in self.vocabulary.sequences and (called or stream.text_at(after) == "_"):
            return False
        if self._function(word, after) or (called and ending in NAME_OF and ending not in (word, "gamma")):
            return False
        if self.vocabulary.random is not None and self._is_coefficient(word):
            stream.emit("NAME", word[0], stream.place + 1)
            return True
        name = word
        for key, place in keys_from(stream.pieces, stream.place):
            if place > after and key.isalnum() and key.isascii():
                rest = stream.between(after, place)
                if re.fullmatch(r"[0-9]+|[0-9]*_(\w+|\{\w+\})", rest) and self._is_boundary(place):
                    name, ending, end = word + re.sub("[{}]", "", rest), "new", place
                    if stream.text_at(place) != "_" and not stream.text_at(place).isdigit():
                        break
        if name != word and key_of(name) in self.vocabulary.by_key:
            return False
        if name == word and ending and word not in greek_unicode:
            self._refuse_as_parameter(word, after)
        if ending:
            stream.emit("NAME", name, after if name == word else end)
        return bool(ending)

    def _is_coefficient(self, word: str) -> bool:
        """Whether a word in a quantity is a new letter and then a name, as ``hL`` and ``sT`` are."""
        known, rest = self.vocabulary.by_key, word[1:]
        if word in known or word in greek_unicode or self._stream.text_at(self._stream.place) != word[0]:
            return False
        is_random = self._stream.averaging and rest in self.vocabulary.variables
        return is_random or (rest in known and (len(rest) > 1 or rest in ("L", "W")))

    def _indexed(self) -> bool:
        """Read a name such as ρ_i or E[S_i²], in a model that has ρ_1 and ρ_2. True if there was one."""
        stream = self._stream
        marked = []
        for place, piece in enumerate(stream.pieces[stream.place :][:12], stream.place):
            lowered = stream.between(max(0, place - 2), place).endswith(("_", "_{"))
            marked.append(
                replace(piece, text=INDEX + piece.text) if lowered and piece.text in "ijk" else piece
            )
        for key, length in keys_from(marked, 0):
            # In a birth–death chain, λ_i is the rate in state i, even if the rates are named λ_1 and λ_2.
            is_class = INDEX in key and key.partition(INDEX)[0] not in self.vocabulary.sequences
            if is_class and all(numbered(key, each) in self.vocabulary.senses for each in (1, 2)):
                stream.emit("NAME", key, stream.place + length)
                return True
        return False

    def _refuse_as_parameter(self, word: str, after: int) -> None:
        stream = self._stream
        span = stream.pieces[stream.place].start, stream.pieces[after - 1].end
        before_operand = stream.text_at(after).isalnum()
        if word.lower() in NAME_OF and (before_operand or NAME_OF[word.lower()] in ("min", "max", "mod")):
            raise error_at(stream.text, *span, f"{word} is a function: its arguments follow it in brackets.")
        if len(word) > 1 and stream.text_at(after) == "(" and not stream.pieces[after].spaced:
            problem = f"there is no function {word}. If it is a parameter, write {word}*(...)."
            raise error_at(stream.text, *span, problem)

    def _is_boundary(self, place: int) -> bool:
        stream = self._stream
        return place == len(stream.pieces) or not stream.pieces[place].continues

    def _is_borrowed(self, key: str, after: int) -> bool:
        """Whether this is a name of the books. A word holds one at most, or any word would be a product."""
        stream = self._stream
        word = word_at(stream.pieces, stream.place)[0]
        if stream.place < self._borrowed_until or (len(key) < len(word) and word in greek_unicode):
            return False
        if word == "lam" and key in ("lamb", "lambd"):
            # λb is a product, though "lamb" in Latin letters is a way to spell λ.
            return False
        if stream.averaging and key in self.vocabulary.variables:
            return True
        if key.endswith("bar") and stream.text_at(after) == "{":
            # In \lambda\bar{x} the bar belongs to x.
            return False
        subscripted = "_" in stream.between(stream.place, after)
        return key in self.vocabulary.senses and (subscripted or not self.vocabulary.is_product(key))

    def _name(self, piece: Piece) -> None:
        """The longest name, function or sequence that starts here; failing that, one letter."""
        stream = self._stream
        names, sequences = self.vocabulary.by_key, self.vocabulary.sequences
        word, word_end = word_at(stream.pieces, stream.place)
        kind, value, after = "UNKNOWN", piece.text, stream.place + 1
        for key, place in keys_from(stream.pieces, stream.place):
            following = stream.text_at(place)
            function = self._function(key, place) if place >= word_end and self._is_boundary(place) else None
            if key in sequences and following == "_":
                kind, value, after = "SEQUENCE", key, place + 1
            elif function and (key not in names or (key in LETTERS and function[0] == "FUNCTION")):
                (kind, value), after = function, place
            elif key in names or self._is_borrowed(key, place) or key in self.vocabulary.refused:
                kind, value, after = "NAME", key, place
            elif key in sequences and place <= word_end and self._is_index(place):
                kind, value, after = "SEQUENCE", key, place
        if kind == "UNKNOWN" and stream.place < self._borrowed_until and len(word) > 1:
            value, after = word, word_end
        elif kind == "UNKNOWN" and stream.place < self._borrowed_until and stream.last() == "NAME":
            value = stream.found[-1] + value
        if kind in ("NAME", "UNKNOWN") and value not in names and value != "e":
            self._borrowed_until = word_end
        stream.emit("NAME" if kind == "UNKNOWN" else kind, value, after)
        if kind == "BIG":
            self._open_limits()
        elif kind == "AVERAGE" and AVERAGES[value] is Probability and (event := self._event(after)):
            stream.sign(stream.pieces[after])
            stream.emit("EVENT", *event)

    def _open_limits(self) -> None:
        """Supply the underscore in ``Σ(n = 0 to c) x``, and the brackets in ``sum from n = 0 to c of x``."""
        stream = self._stream
        words = [word for word, _, _ in outermost(stream.pieces, stream.place)]
        if "=" in stream.inside(stream.place):
            stream.insert("UNDER", "_")
        elif "of" in words and "=" in words[1:3]:
            stream.insert("UNDER", "_")
            stream.unclosed.append(stream.insert("OPEN", "from"))
            stream.place += len("from") * (words[0] == "from")

    def _is_index(self, place: int) -> bool:
        """Whether a sequence's index starts here without an underscore, as in ``pi(n)`` and ``P0``."""
        stream = self._stream
        if place == len(stream.pieces) or stream.pieces[place].spaced:
            return False
        text = stream.pieces[place].text
        counts = (key for key, value in self.vocabulary.by_key.items() if value.is_integer)
        return text in ("(", "[", "n", "c", "k", "K", "N", *counts) or text.isdigit()
