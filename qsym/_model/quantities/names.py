"""What the names in a quantity mean, beyond the model's own: those of the usual books, and new letters."""

import re
from collections.abc import Mapping

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.letters import pi
from qsym._base.errors import listing
from qsym._parsing import books
from qsym._parsing.layout import worked_out
from qsym._parsing.vocabulary import key_of


def book_names(measures: Mapping[str, Expr], taken: set[str]) -> tuple[dict[str, Expr], dict[Symbol, str]]:
    """The books' other spellings of these measures, and why those on which books differ are refused.

    A single letter is left free to be a price or a bound.
    """
    read, refused, keys = {}, {}, set(map(key_of, taken))
    for spellings, row in books.NAMES.items():
        name = str(row[0].formula)
        for spelling in spellings.split() if name in measures else ():
            if len(spelling) == 1 or not spelling.isidentifier() or key_of(spelling) in keys:
                continue
            if len(row) == 1:
                read[spelling] = measures[name]
                continue
            meanings = listing(f"{each.words} ({each.books})" for each in row)
            read[spelling] = sympy.Dummy(spelling)
            refused[read[spelling]] = (
                f"Books differ on {spelling}, which may be {meanings}. For the first, write {name}, "
                f'or use with_letters({name}="{spelling}").'
            )
    return read, refused


def numbered_states(letters: set[Symbol]) -> dict[Symbol, Expr]:
    """π_1 for a new letter p1, P1 or pi1, and so on, since p0 is π_0."""
    matches = {each: re.fullmatch(r"(?:pi?|P)(\d+)", each.name) for each in letters}
    return {each: pi(int(match[1])) for each, match in matches.items() if match}


def counts_in(layout: Basic, states: set[Symbol]) -> set[Symbol]:
    """The letters with which a state is compared. A factor of another letter, as in n > f K, is no count."""
    relations = (each for each in layout.atoms(sympy.Rel) if each.free_symbols & states)
    sides = (side for each in (*relations, *layout.atoms(pi)) for side in each.args)
    terms = (term for side in sides for term in sympy.Add.make_args(sympy.expand_mul(worked_out(side))))
    counted = (each for each in terms if not each.is_Mul or len(each.free_symbols) == 1)
    return sympy.Tuple(*counted).free_symbols
