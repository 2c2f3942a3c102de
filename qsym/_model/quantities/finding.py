"""Find the quantities that an equation holds, so that the model can be extended by them before it is read."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import sympy
from sympy import Symbol

from qsym._base.errors import ParseError, QsymError
from qsym._model.quantities.reading import read as read_quantity
from qsym._model.solution import Solution
from qsym._parsing import clauses
from qsym._parsing.functions import OF_QUANTITIES
from qsym._parsing.parser import read
from qsym._parsing.quantities import AVERAGES
from qsym._parsing.scanning import Piece, outermost, scan, word_at
from qsym._parsing.vocabulary import Vocabulary, key_of

_MOST_TERMS = 12


def quantities_in(lines: Iterable[object], solution: Solution, vocabulary: Vocabulary) -> list[str]:
    """The terms such as ``P(Tq > t)`` and ``E[z^n]`` that the model's measures do not already give."""
    texts = [line for line in lines if isinstance(line, str)]
    terms = list(dict.fromkeys(term for text in texts for term in _terms(text)))
    needed = [term for term in terms if not _is_read(term, vocabulary)]
    if len(needed) > _MOST_TERMS:
        raise ParseError(f"At most {_MOST_TERMS} quantities such as P(Tq > t) can be checked together.")
    if not needed:
        return []
    letters: dict[str, set[str]] = {}
    failures: dict[str, QsymError] = {}
    for term in terms:
        try:
            letters[term] = _new_letters(term, solution)
        except QsymError as error:
            failures[term] = error
    new = {letter for term in needed for letter in letters.get(term, ())}
    known = vocabulary.defining({key: Symbol(key) for key in (*map(key_of, needed), *new)})
    bound = {name for text in texts for name in _bound(text, known, vocabulary)} - {"n"}
    found = []
    for term in terms:
        # A quantity is worked out alone, so it cannot depend on an index or a definition around it.
        if taken := sorted(name for name in bound if clauses.mentions(scan(term)[1:], name)):
            if term in needed and not _is_read(term, vocabulary.defining({x: Symbol(x) for x in taken})):
                raise ParseError(
                    f"{term[:60]} cannot use {taken[0]}, which a sum or a definition outside it sets."
                )
        elif term in needed and term in failures:
            raise failures[term]
        elif term in needed or letters.get(term, set()) & new:
            found.append(term)
    return found


def _pieces(text: str) -> list[Piece]:
    """A line that cannot be scanned is reported when it is judged, with its number."""
    with suppress(ParseError):
        return scan(text)
    return []


def _terms(text: str) -> Iterator[str]:
    """Each outermost P(...), E[...], Var[...], diff(...) and rate(...)."""
    pieces, place = _pieces(text), 0
    while place < len(pieces):
        word, place = word_at(pieces, place)
        if word in (*AVERAGES, *OF_QUANTITIES) and word != "bar":
            sign, _, after = next(outermost(pieces, place), ("", 0, 0))
            if sign in ("(", "[", "{") and pieces[after - 1].text in (")", "]", "}"):
                yield word + text[pieces[place].start : pieces[after - 1].end]
                place = after


def _is_read(term: str, vocabulary: Vocabulary) -> bool:
    with suppress(ParseError):
        return bool(read(term, vocabulary))
    return False


def _new_letters(term: str, solution: Solution) -> set[str]:
    return {domain.symbol.name for domain in read_quantity(term, solution).letters}


def _bound(text: str, known: Vocabulary, plain: Vocabulary) -> Iterator[str]:
    """The names that a line defines, and the indices of its sums and products."""
    pieces = clauses.unwrapped(_pieces(text))
    label, _ = clauses.label(pieces) or ("", 0)
    defined = [label] * label.isalnum() + [each.key for each in clauses.split(pieces, plain)[1]]
    yield from (key for key in defined if key not in plain.by_key)
    with suppress(ParseError):
        sides = sympy.Tuple(*(side for row in read(text, known).rows for side in row.sides))
        yield from (each.args[1][0].name for each in sides.atoms(sympy.Sum, sympy.Product))
