"""The grammar of formulas, and the tree that it makes of typed text."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

from lark import Lark, Token, Tree, UnexpectedToken

from qsym._base.errors import ParseError, unknown_name
from qsym._parsing.lexer import Lexer
from qsym._parsing.scanning import Piece, error_at
from qsym._parsing.vocabulary import Vocabulary, key_of

DEEPEST_NESTING = 40

# Where the grammar is ambiguous the parser reads on, so that a Σ takes the whole product after it.
_GRAMMAR = r"""
start: item (COMMA item)*
?item: either
     | either IF either -> branch
     | either OTHERWISE -> branch
     | either ELSE -> branch
     | either IF either ELSE item -> choice
?either: both (OR both)*
?both: relation (AND relation)*
?relation: side (RELATION side)*
     | side RELATION side (DOTS terms)+ -> span
?side: terms | terms CHOOSE terms -> choose
?terms: product (SIGN product)*
?product: signed (TIMES signed | OVER signed | factor)*
?signed: factor | SIGN signed
?factor: power
     | BIG UNDER atom POWER atom product -> big
     | BIG POWER atom UNDER atom product -> big
     | BIG UNDER atom product -> big
     | BIG product -> big
?power: postfix | postfix POWER exponent
?exponent: power | SIGN exponent -> signed
?postfix: atom | postfix BANG
?atom: NUMBER -> number
     | NAME -> name
     | OPEN item (COMMA item)* CLOSE -> group
     | AVERAGE OPEN either (GIVEN either)? CLOSE -> average
     | EVENT -> event
     | ELLIPSIS -> ellipsis
     | FUNCTION atom -> call
     | SEQUENCE atom -> sequence
     | FRAC atom atom -> frac
     | ROOT atom atom -> root
%declare NUMBER NAME OPEN CLOSE COMMA FUNCTION SEQUENCE FRAC ROOT BANG POWER SIGN TIMES OVER BIG UNDER
%declare RELATION DOTS AND OR IF ELSE OTHERWISE CHOOSE AVERAGE GIVEN EVENT ELLIPSIS
"""


@dataclass(frozen=True)
class Node:
    """A rule of the grammar and its parts. `signs[i]` holds the tokens just before `parts[i]`."""

    kind: str
    parts: tuple[Node, ...]
    signs: tuple[str, ...]
    start: int
    end: int

    def walk(self) -> Iterator[Node]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def names(self) -> set[str]:
        return {node.signs[0] for node in self.walk() if node.kind == "name"}

    def bare(self) -> Node:
        """The node without any plain brackets round it."""
        plain = self.kind == "group" and len(self.parts) == 1 and self.signs[0] not in "|⌊⌈"
        return self.parts[0].bare() if plain else self


@cache
def _parser() -> Lark:
    # Tokens are fed to the parser one by one, so Lark's own lexer is never run.
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


def syntax_tree(text: str, pieces: Sequence[Piece], vocabulary: Vocabulary) -> Node:
    found = Lexer(text, pieces, vocabulary).tokens()
    if not found:
        raise ParseError("There is no formula here: type one, such as rho/(1-rho).")
    parser = _parser().parse_interactive("")
    try:
        for token in found:
            parser.feed_token(token)
        tree = parser.feed_eof(found[-1])
    except UnexpectedToken as error:
        start, end = error.token.start_pos, error.token.end_pos
        if error.token.type == "$END":
            raise error_at(text, end, end, "the formula stops too early.") from None
        if error.token.type == "UNDER" and (word := re.search(r"[A-Za-zα-ω]+$", text[:start])):
            subscript = re.match(r"_?(\{[^{}]*\}|\w*)", text[start:])
            raise unknown(
                text, word.start(), start + len(subscript[0] if subscript else ""), vocabulary
            ) from None
        wanted = "an operator" if "TIMES" in error.expected else "a number, a name or a bracket"
        raise error_at(text, start, end, f"expected {wanted}, not {text[start:end]!r}.") from None
    return _node(text, tree, 0)


def unknown(text: str, start: int, end: int, vocabulary: Vocabulary) -> ParseError:
    """The error for a name that has no meaning, with the nearest that have, and how to give it one."""
    name = text[start:end][:40].lstrip("\\")
    if (stem := key_of(name.partition("_")[0])) in ("pi", "int", "lim") and stem in vocabulary.refused:
        return error_at(text, start, end, vocabulary.refused[stem])
    message = unknown_name("name", name, vocabulary.offered)
    return error_at(text, start, end, f"u{message[1:]} To define it, add: where {name} = ...")


def _node(text: str, tree: Tree[Token], depth: int) -> Node:
    if depth > DEEPEST_NESTING:
        while isinstance(tree.children[0], Tree):
            tree = tree.children[0]
        place = tree.children[0].start_pos or 0
        raise error_at(text, place, place, f"the formula is nested more than {DEEPEST_NESTING} levels deep.")
    parts, signs, places = [], [""], []
    for child in tree.children:
        if isinstance(child, Token):
            signs[-1] += child.value
            places += [child.start_pos or 0, child.end_pos or 0]
        else:
            parts.append(_node(text, child, depth + 1))
            signs.append("")
            places += [parts[-1].start, parts[-1].end]
    return Node(str(tree.data), tuple(parts), tuple(signs), places[0], places[-1])
