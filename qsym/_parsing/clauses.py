"""Find the label of a text, and the names that it defines with ``where``, before anything is parsed."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile

from qsym._parsing.functions import LETTERS, NAME_OF
from qsym._parsing.quantities import AVERAGES
from qsym._parsing.scanning import Piece, outermost
from qsym._parsing.vocabulary import Vocabulary, keys_from

_DEFINING = ("where", "Where", "with", "let", "Let")
_PROSE = {"system", "customers", "jobs", "more", "least", "than"}
_NAME = re.compile(r"(?:[A-Za-z]+[0-9]*|bar\(\w+\)\w*)'?(?:\^\d)?(?:\([^()]*\))?")


@dataclass(frozen=True)
class Definition:
    key: str
    pieces: Sequence[Piece]
    """The whole clause."""
    formula: Sequence[Piece]


def unwrapped(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """The text without braces round the whole of it, or a full stop after it."""
    while pieces:
        if pieces[-1].text in (".", ",", ";"):
            pieces = pieces[:-1]
        elif pieces[-1].text == "}" and next(outermost(pieces), None) == ("{", 0, len(pieces)):
            pieces = pieces[1:-1]
        else:
            break
    return pieces


def label(pieces: Sequence[Piece]) -> tuple[str, int] | None:
    """The key of the one name before the first equals sign, and the index of that sign."""
    for key, after in keys_from(pieces, 0):
        named = _NAME.fullmatch(key) and key.partition("(")[0].lower() not in NAME_OF
        if named and after < len(pieces) and pieces[after].text in ("=", "≈", ":"):
            return key, after
    return None


def phrase(pieces: Sequence[Piece], vocabulary: Vocabulary) -> tuple[str, int] | None:
    """As `label`, for one in words, such as ``mean number in system``. None of them may be a name."""
    before = list(takewhile(lambda each: each[0] not in ("=", "≈", ":"), outermost(pieces)))
    words = [word for word, _, _ in before if word not in ("a", "-", ".")]
    plain = all(word.isalpha() and word not in vocabulary.senses for word in words)
    return (" ".join(words), before[-1][2]) if plain and words[1:] and before[-1][2] < len(pieces) else None


def _called(pieces: Sequence[Piece]) -> tuple[int, list[str], int] | None:
    """If the text begins as ``f(x, y) =`` does: the bracket's index, its words, and the sign's index."""
    before = list(takewhile(lambda each: each[0] not in ("=", "≈"), outermost(pieces)))
    if len(before) < 2 or before[-1][0] not in ("(", "[") or before[-1][2] == len(pieces):
        return None
    _, start, sign = before[-1]
    is_name = re.fullmatch(r"[^-+/,;!]+", "".join(word for word, _, _ in before[:-1]))
    return (start, [word for word, _, _ in outermost(pieces, start + 1)], sign) if is_name else None


def after_free_label(pieces: Sequence[Piece], vocabulary: Vocabulary) -> Sequence[Piece] | None:
    """What follows a label that is the writer's own name for the quantity that was asked for.

    That is a function of the quantity's variable, such as ``W_q(t)`` or ``P(z)``, or an event in words.
    """
    if vocabulary.target is None or not (called := _called(pieces)):
        return None
    start, words, sign = called
    letter = vocabulary.by_key.get(words[0]) if len(words) == 1 else None
    is_variable = (
        letter is not None
        and letter.is_Symbol
        and not letter.is_integer
        and words[0] in vocabulary.asked_about
    )
    # In μ P(z) = ... the left side is a product.
    alone = not any(piece.spaced for piece in pieces[1:start]) and pieces[0].kind != "number"
    in_words = "".join(piece.text for piece in pieces[:start]) in ("P", "Pr") and {*words} & _PROSE
    return pieces[sign + 1 :] if alone and (is_variable or in_words) else None


def without_arguments(pieces: Sequence[Piece], vocabulary: Vocabulary) -> Sequence[Piece] | None:
    """The text without the parameters in its label, if that is one such as ``L(ρ)``."""
    start, words, sign = _called(pieces) or (0, [], 0)
    name = next((key for key, after in keys_from(pieces, 0) if after == start), "")
    parameters = {vocabulary.by_key[key] for key in vocabulary.parameters}
    meant = [
        vocabulary.senses[each][0].value if each in vocabulary.senses else None
        for each in (name, *words[::2])
    ]
    is_measure = meant[0] is not None and meant[0] not in parameters and name not in (*LETTERS, *AVERAGES)
    if is_measure and words and set(words[1::2]) <= {","} and set(meant[1:]) <= parameters:
        return [*pieces[:start], *pieces[sign:]]
    return None


def mentions(pieces: Sequence[Piece], key: str) -> bool:
    """Whether a name stands in the text, at the start of a word or at its end."""
    return any(
        each == key and not (piece.continues and after < len(pieces) and pieces[after].continues)
        for place, piece in enumerate(pieces)
        if key.startswith(piece.text)
        for each, after in keys_from(pieces, place)
    )


def _clauses(pieces: Sequence[Piece]) -> Iterator[tuple[str, Sequence[Piece]]]:
    """Each clause, with the word or sign that opens it."""
    marks = [("", 0, 0)]
    for word, start, after in outermost(pieces):
        following = pieces[after : after + 1]
        decimal = word == "," and any(each.kind == "number" and not each.spaced for each in following)
        called = word == "where" and any(each.text == "(" and not each.spaced for each in following)
        if word in (*_DEFINING, ",", ";", "and") and not decimal and not called:
            marks.append((word, start, after))
    for (word, start, after), (_, end, _) in pairwise([*marks, ("", len(pieces), 0)]):
        opening = pieces[start:after]
        if word in _DEFINING:
            opening = [replace(pieces[start], kind="sign", text=";")]
        yield word, [*opening, *pieces[after:end]]


def _bracketed_clause(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """Open the brackets of a closing ``(where ...)``."""
    *_, (word, start, after) = [("", 0, 0), *outermost(pieces)]
    first = next(outermost(pieces, start + 1), ("",))[0]
    closing = word == "(" and after == len(pieces) and first in _DEFINING
    return [*pieces[:start], *pieces[start + 1 : -1]] if closing else pieces


def split(pieces: Sequence[Piece], vocabulary: Vocabulary) -> tuple[list[Piece], list[Definition]]:
    """The text without its definitions, and those. What follows ``where`` and is none stays as a range."""
    clauses = list(_clauses(_bracketed_clause(pieces)))
    kept: list[Piece] = []
    definitions, announced = [], False
    for place, (word, clause) in enumerate(clauses):
        # "let" governs one clause, and "where" all that follow it.
        announced |= word.lower() in ("where", "with")
        body = clause[len(word) if word == "and" and clause[0].kind == "letter" else bool(word) :]
        key, sign = label(body) or ("", 0)
        others = [piece for other, (_, each) in enumerate(clauses) if other != place for piece in each]
        formula, signs = body[sign + 1 :], {each for each, _, _ in outermost(body[sign + 1 :])}
        # Unannounced, rho = 1 is a case and W = L/lam is a claim; r = lam/mu is a definition.
        lettered = any(piece.kind in ("letter", "word") for piece in formula)
        own = vocabulary.by_key.get(key)
        fresh = own is None or own in (vocabulary.meanings.get("a"), vocabulary.meanings.get("rho"))
        is_case = bool(signs & {"..", "...", "to"}) or key == "n" or (own is not None and not lettered)
        told = announced or word in _DEFINING
        implied = fresh and lettered and key.isalnum() and key not in vocabulary.labels
        implied = (
            implied and not re.match("(pi|p|P).", key) and (place > 0 or own is not None or len(key) == 1)
        )
        ranged = any(each[1][1:2] and each[1][1].text == "..." for each in clauses[place:]) and not lettered
        if key and not is_case and not ranged and (told or (implied and mentions(others, key))):
            ends = (start for each, start, _ in outermost(formula) if each in ("<", "<=", "=", "!="))
            definitions.append(Definition(key, body, formula[: next(ends, len(formula))]))
        elif body:
            kept += clause if kept else body
    if definitions and not kept:
        return list(definitions[-1].pieces), definitions[:-1]
    return kept, definitions
