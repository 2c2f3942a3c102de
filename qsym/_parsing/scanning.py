"""Split plain text, Unicode or LaTeX into pieces in one notation, each with its position in the input."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from sympy.printing.pretty.pretty_symbology import greek_unicode

from qsym._base.errors import ParseError
from qsym._parsing.idioms import BOUNDARY, FONTS, ONE_FRACTION, SIZE, rewritten

LONGEST_TEXT = 4000
OPENERS, CLOSERS = "([{⌊⌈", ")]}⌋⌉"

_GREEK = {letter: name for name, letter in greek_unicode.items()} | {"λ": "lam"}
_SPELLINGS = {
    **dict.fromkeys(["lambda", "lamda", "ƛ", r"\lambda"], "lam"),
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys([*"·×⋅∙•∗✕⨯", r"\cdot", r"\times", r"\ast"], "*"),
    **dict.fromkeys([*"÷⁄∕", r"\div"], "/"),
    **dict.fromkeys(["**", "ˆ"], "^"),
    **dict.fromkeys(["≤", "⩽", "≦", r"\le", r"\leq", r"\leqslant"], "<="),
    **dict.fromkeys(["≥", "⩾", "≧", r"\ge", r"\geq", r"\geqslant"], ">="),
    **dict.fromkeys(["≠", "<>", r"\ne", r"\neq"], "!="),
    **dict.fromkeys(["∞", r"\infty"], "oo"),
    **dict.fromkeys(["Σ", "∑"], "sum"),
    **dict.fromkeys(["Π", "∏"], "prod"),
    **dict.fromkeys([r"\dfrac", r"\tfrac", r"\cfrac"], "frac"),
    **dict.fromkeys([r"\dbinom", r"\tbinom"], "binom"),
    **dict.fromkeys([r"\lvert", r"\rvert", r"\vert", r"\mid", "∣"], "|"),
    **dict.fromkeys([r"\wedge", r"\land", "&&", "∧"], "and"),
    **dict.fromkeys([r"\vee", r"\lor"], "or"),
    **dict.fromkeys(["≈", "≅", "≃", "~=", r"\approx", r"\simeq", r"\cong"], "≈"),
    **dict.fromkeys(["==", ":=", "≡", "≔", "≜", r"\equiv", r"\triangleq", r"\coloneqq"], "="),
    **dict.fromkeys(["⋯", r"\dots", r"\ldots", r"\cdots", r"\dotsb", r"\dotsc", r"\dotsm"], "..."),
    **dict.fromkeys(["⇒", "⟹", "⇔", "⟺", "∴", "=>", "<=>", r"\Rightarrow", r"\implies", r"\iff"], ";"),
    **{"√": "sqrt", r"\bmod": "mod", r"\vartheta": "theta", r"\_": "_", "¦": "choose", "’": "'"},
    **{"∀": "for", r"\forall": "for", "∈": "in", "′": "'", r"\prime": "'", r"\%": "%", r"\colon": ":"},
    **{r"\{": "(", r"\}": ")", r"\lfloor": "⌊", r"\rfloor": "⌋", r"\lceil": "⌈", r"\rceil": "⌉"},
    **{r"\lbrace": "(", r"\rbrace": ")", r"\lbrack": "[", r"\rbrack": "]", "〖": "{", "〗": "}"},
    **{r"\lt": "<", r"\gt": ">", r"\begin{cases}": "(", r"\end{cases}": ")"},
}
_FONT = re.compile(rf"({FONTS} *\{{)[^{{}}]*(\}})")
_PIECE = re.compile(
    rf"""(?P<space>\s|[$`▒]|~(?!=)|\\[ ,;:>()\[\]]|&(?=\s*=)|\{{\}}(?!_)|\\(?:en|thin|med|thick)space
            |\\(?:begin|end)\{{(?:equation|align|aligned|gather|split|displaymath|math)\*?\}})
      |(?P<wide>\\q?quad|\\hspace\*?\{{[^{{}}]*\}})
      |(?P<unseen>[\u200b-\u200f\u2060-\u2063\ufeff]|\\!|\\(?:left|right)\.|\\(?:tag|label)\{{[^{{}}]*\}}
            |(?:{SIZE}|{FONTS}|\\(?:middle|(?:display|text|script)style|(?:no)?limits|boxed|nonumber|notag|rm|it))
             (?![A-Za-z]))
      |(?P<row>\\\\(?:\[[\d.]+[a-z]{{2}}\])?)
      |(?P<number>[0-9]+{ONE_FRACTION}[0-9]+|(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
      |(?P<letter>lamb?da|[A-Za-z])
      |(?P<other>\\(?:begin|end)\{{cases\}}|\\[A-Za-z]+|\\.|\*\*|<=>|[<>=!:~]=|<>|=>|&&|\.\.\.?|.)""",
    re.VERBOSE | re.DOTALL,
)


@dataclass(frozen=True)
class Piece:
    """A number, a sign, one Latin letter, or a word that cannot be split (a Greek letter or a command)."""

    kind: str
    text: str
    start: int
    end: int
    spaced: bool
    """Whether white space stands before it."""
    continues: bool = False
    """Whether it is a letter in the middle of a run of letters."""
    apart: bool = False
    """Whether a wide space, such as ``\\quad``, stands before it."""


def error_at(text: str, start: int, end: int, message: str) -> ParseError:
    """The error, with the text under it and the place marked."""
    first = max(0, start - 50)
    excerpt = "".join(each if each.isprintable() else " " for each in text[first : start + 40])
    marks = " " * (start - first) + "^" * max(1, min(end - start, 40))
    return ParseError(f"At character {start + 1}: {message}\n  {excerpt}\n  {marks}")


def _script_sign(character: str) -> str:
    return {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).partition(" ")[0], "")


def _plain(typed: str) -> tuple[str, list[int]]:
    """Remove font commands and spell out super- and subscripts. Also give each character's old position."""
    text, places = rewritten(typed)
    fonts = {place for match in _FONT.finditer(text) for part in (1, 2) for place in range(*match.span(part))}
    placed: list[tuple[str, int]] = []
    for sign, run in groupby(enumerate(text), key=lambda pair: _script_sign(pair[1])):
        inside = [
            (each, place)
            for place, character in run
            for each in (BOUNDARY if place in fonts else unicodedata.normalize("NFKC", character))
        ]
        first, last = inside[0][1], inside[-1][1]
        placed += [(sign, first), ("{", first), *inside, ("}", last)] if sign else inside
    return "".join(each for each, _ in placed), [places[place] for _, place in placed]


def scan(text: str) -> list[Piece]:
    if len(text) > LONGEST_TEXT:
        raise ParseError(f"The formula has {len(text):,} characters; the limit is {LONGEST_TEXT:,}.")
    plain, places = _plain(text)
    pieces: list[Piece] = []
    spaced, apart, before, cases = False, False, "", 0
    for match in _PIECE.finditer(plain):
        kind, typed = str(match.lastgroup), match[0]
        continues, before = kind == before == "letter", kind
        cases += {r"\begin{cases}": 1, r"\end{cases}": -1}.get(typed, 0)
        if kind in ("space", "wide", "unseen") or (kind == "row" and not cases):
            spaced |= kind != "unseen"
            apart |= kind == "wide"
            continue
        word = _SPELLINGS.get(typed) or _GREEK.get(typed) or typed.replace("−", "-")
        if kind == "row":
            kind, word = "sign", ";"
        elif kind == "number":
            word = word.replace(ONE_FRACTION, "/")
        elif typed == "&":
            kind, word = "word", "if" if cases else "and"
        elif kind == "other":
            word = word[1:] if re.fullmatch(r"\\[A-Za-z]+", word) else word
            kind = "word" if word.isascii() and word.isalpha() else "sign"
        start, end = places[match.start()], places[match.end() - 1] + 1
        pieces.append(Piece(kind, word, start, end, spaced, continues, apart))
        spaced = apart = False
    return pieces


def word_at(pieces: Sequence[Piece], place: int) -> tuple[str, int]:
    """The run of letters, or the one other piece, that starts here, and the index of the next piece."""
    after = place + 1
    while after < len(pieces) and pieces[after].continues:
        after += 1
    return "".join(piece.text for piece in pieces[place:after]), after


def outermost(pieces: Sequence[Piece], first: int = 0) -> Iterator[tuple[str, int, int]]:
    """Each word or sign from `first` to the end of the bracket that it is in, with its span.

    An inner bracket is yielded once, as its opening sign with the span of the whole.
    """
    place = first
    while place < len(pieces) and pieces[place].text not in tuple(CLOSERS):
        word, after = word_at(pieces, place)
        depth = int(word in tuple(OPENERS))
        while depth and after < len(pieces):
            depth += (pieces[after].text in tuple(OPENERS)) - (pieces[after].text in tuple(CLOSERS))
            after += 1
        yield word, place, after
        place = after
