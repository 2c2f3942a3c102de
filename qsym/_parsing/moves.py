"""Read the moves of a Markov chain from text, into plain data. docs/reference/moves.md has the grammar.

This is a stored format: text that is read today must be read, with the same meaning, by every later
release. So whatever is not understood is refused, which leaves it free to be given a meaning.
"""

import codecs
import keyword
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Self

import sympy
from sympy import Basic, Expr, Symbol

from qsym._base.errors import ParseError, listing
from qsym._parsing.parser import parse_in_state
from qsym._parsing.scanning import scan

KEYWORDS = frozenset({"start", "at", "if"})
RESERVED = KEYWORDS | {"and", "or", "not", "else", "otherwise", "for", "in", "when", "where", "with", "let"}
"""No variable or parameter has one of these names."""
_MOST_STATEMENTS = 2000
_NAME = r"[^\W\d_]\w*"
_ARROW = r"->|→|⟶"
_SHAPE = "A move reads like this: arrive: n -> n + 1 at lam if n < K"


@dataclass(frozen=True)
class Move:
    """Where the `guard` holds, the variables take their new values together, at this `rate`."""

    name: str
    line: int
    updates: tuple[Expr, ...]
    """The new value of each variable, in terms of the old state."""
    rate: Expr
    guard: Basic

    @property
    def label(self) -> str:
        return f"{self.name} (line {self.line})" if self.name else f"the move on line {self.line}"


@dataclass(frozen=True)
class Moves:
    """A chain on the values of some whole-number variables that can be reached from `start`."""

    variables: tuple[Symbol, ...]
    start: tuple[Expr, ...]
    moves: tuple[Move, ...]

    @property
    def expressions(self) -> list[Basic]:
        return [*self.start, *(x for each in self.moves for x in (*each.updates, each.rate, each.guard))]

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(each.name for each in self.moves if each.name))

    def map(self, change: Callable[[Basic], Basic]) -> Self:
        moves = (
            Move(
                each.name, each.line, tuple(map(change, each.updates)), change(each.rate), change(each.guard)
            )
            for each in self.moves
        )
        return replace(self, start=tuple(map(change, self.start)), moves=tuple(moves))


@dataclass(frozen=True)
class Arrow:
    """A move between two states that have labels."""

    source: Hashable
    target: Hashable
    rate: Expr
    name: str = ""


def parse_moves(text: str) -> Moves | list[Arrow]:
    """The moves of variables, if the text declares some with ``start``, and otherwise those between labels.

    >>> parse_moves("start n = 0; n -> n + 1 at lam if n < 3").moves[0].guard
    n < 3
    >>> parse_moves("fail: up -> down at lam")
    [Arrow(source='up', target='down', rate=lam, name='fail')]
    """
    statements = list(_statements(text))
    if len(statements) > _MOST_STATEMENTS:
        raise ParseError(f"There are {len(statements):,} moves; the limit is {_MOST_STATEMENTS:,}.")
    starts = [(line, each) for line, each in statements if re.match(r"start\b(?!\s*:)", each)]
    others = [each for each in statements if each not in starts]
    for line, each in starts[1:]:
        with _on(line):
            raise ParseError(f"there is a second start, {each!r}. Declare all the variables in the first.")
    if not others:
        raise ParseError(f"The text has no move. {_SHAPE}")
    if not starts:
        return _arrows(others)
    with _on(starts[0][0]):
        start = _start(starts[0][1].removeprefix("start"))
    variables = tuple(start)
    return Moves(variables, tuple(start.values()), tuple(_move(*each, variables) for each in others))


def decoded(content: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32.

    A byte of any other code page could stand for several letters. It is left as U+FFFD, which does no harm
    in a comment and is refused anywhere else.
    """
    marks = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
    marks |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
    encoding = next((name for mark, name in marks.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in content:
        order = "be" if content[::2].count(0) > content[1::2].count(0) else "le"
        encoding = f"utf-{32 if bytes(3) in content else 16}-{order}"
    return content.decode(encoding, errors="replace")


@contextmanager
def _on(line: int) -> Iterator[None]:
    try:
        yield
    except ParseError as error:
        message = re.sub(r"^At character \d+: ", "", str(error))
        raise ParseError(f"Line {line}: {message[0].lower()}{message[1:]}") from None


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.lstrip("\ufeff").rstrip("\x1a")), 1):
        line = line.partition("#")[0]
        if "\ufffd" in line:
            raise ParseError(f"Line {number} has a character in an unknown encoding. Save the file as UTF-8.")
        yield from ((number, each.strip()) for each in line.split(";") if each.strip())


def _split(text: str, separator: str) -> list[str]:
    """The parts of a text between those matches of a pattern that lie outside all brackets."""
    depths = list(accumulate((each in "([{") - (each in ")]}") for each in text))
    cuts = [match.span() for match in re.finditer(separator, text) if depths[match.start()] <= 0]
    ends = [0, *(end for cut in cuts for end in cut), len(text)]
    return [text[first:last].strip() for first, last in zip(ends[::2], ends[1::2], strict=True)]


def _formula(text: str, variables: Sequence[Symbol], what: str, *, condition: bool = False) -> Expr:
    if not text:
        raise ParseError(f"{what} is missing. {_SHAPE}")
    if not condition and any(len(_split(text, word)) > 1 for word in (r"\bif\b(?!\()", r"\b(for|when)\b")):
        raise ParseError(f"a condition comes last, after the word if. {_SHAPE}")
    if word := re.search(r"\b(start|at|not|where|with|let)\b", text):
        raise ParseError(f"the word {word[0]} has no meaning in {what}. {_SHAPE}")
    value = parse_in_state(text, variables, condition=condition)
    for name in sorted(each.name for each in value.free_symbols):
        _check_name(name)
    return value


def _check_name(name: str) -> None:
    if name in RESERVED or keyword.iskeyword(name):
        raise ParseError(f"{name} is a reserved word, so it cannot name a variable or a parameter.")


def _spelled(name: str) -> str:
    """A variable's name as a formula has it, with Greek letters spelled out."""
    return "".join(piece.text for piece in scan(name) if piece.text not in "{}")


def _start(text: str) -> dict[Symbol, Expr]:
    declared: dict[Symbol, str] = {}
    for part in _split(text, ","):
        if not (match := re.fullmatch(rf"({_NAME})\s*=\s*(.+)", part)):
            raise ParseError("start gives each variable its first value, as in: start n = 0, on = 0")
        _check_name(name := _spelled(match[1]))
        variable = Symbol(name, integer=True, nonnegative=True)
        if variable in declared:
            raise ParseError(f"{name} is declared twice.")
        if parse_in_state(name, [variable]) != variable:
            raise ParseError(f"{name} means something else in a formula, so it cannot name a variable.")
        declared[variable] = match[2]
    start = {key: _formula(value, list(declared), "the first value") for key, value in declared.items()}
    for variable, value in start.items():
        if value.has(*declared):
            raise ParseError(f"the first value of {variable} cannot depend on a variable.")
    return start


def _parts(text: str) -> tuple[str, list[list[str]], str, str | None]:
    """The name, the two sides of each arrow, the rate, and the condition if there is one."""
    name = re.match(rf"({_NAME})\s*:", text)
    changes, *rest = _split(text[name.end() if name else 0 :], r"(?<![^\W\d])at\b")
    arrows = [_split(each, _ARROW) for each in _split(changes, ",")]
    if len(rest) != 1 or any(len(each) != 2 for each in arrows):
        problem = "needs one at, before its rate" if re.search(_ARROW, text) and len(rest) != 1 else None
        raise ParseError(f"{text[:60]!r} {problem or 'is not a move'}. {_SHAPE}")
    # After an operand, `if` begins the condition. Elsewhere it is the function if(condition, x, y).
    rate, *guards = _split(rest[0], r"(?<=[^\s+*/^(,-])\s*\bif\b")
    if len(guards) > 1:
        raise ParseError("a move has one if. Join its conditions with and; in a rate, write mu*if(...).")
    return name[1] if name else "", arrows, rate, next(iter(guards), None)


def _move(line: int, text: str, variables: tuple[Symbol, ...]) -> Move:
    with _on(line):
        name, arrows, rate, guard = _parts(text)
        by_name, updates = {each.name: each for each in variables}, {}
        for left, right in arrows:
            if (variable := by_name.get(_spelled(left))) is None:
                raise ParseError(f"{left!r} is not a variable: start declares only {listing(by_name)}.")
            if variable in updates:
                raise ParseError(f"{variable} is changed twice in one move.")
            updates[variable] = _formula(right, variables, f"the new value of {variable}")
        return Move(
            name,
            line,
            tuple(updates.get(each, each) for each in variables),
            _formula(rate, variables, "the rate"),
            sympy.true if guard is None else _formula(guard, variables, "the condition", condition=True),
        )


def _arrows(statements: Sequence[tuple[int, str]]) -> list[Arrow]:
    found = []
    for line, text in statements:
        with _on(line):
            name, arrows, rate, guard = _parts(text)
            ends = [_label(each) for each in arrows[0]]
            if None in ends or len(arrows) > 1 or guard is not None:
                first = arrows[0][0] if re.fullmatch(_NAME, arrows[0][0]) else "n"
                raise ParseError(
                    f"this move needs variables, and none is declared. Begin with: start {first} = 0\n"
                    "Without start, a move joins two labels, each one word, and has no if."
                )
            found.append(Arrow(ends[0], ends[1], _formula(rate, (), "the rate"), name))
    # Beside a state 01, the state 10 is a word too.
    if not any(re.fullmatch(r"0\d+", str(end)) for each in found for end in (each.source, each.target)):
        found = [replace(each, source=_counted(each.source), target=_counted(each.target)) for each in found]
    return found


def _label(text: str) -> Hashable:
    if re.fullmatch(r"\(\s*\w+\s*(,\s*\w+\s*)+\)", text):
        return tuple(map(_counted, re.findall(r"\w+", text)))
    return text if re.fullmatch(r"\w+", text) and text not in KEYWORDS else None


def _counted(label: Hashable) -> Hashable:
    return int(label) if isinstance(label, str) and re.fullmatch("[0-9]{1,18}", label) else label
