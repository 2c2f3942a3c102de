"""Read typed formulas, equations, rates and numbers. Typed text is parsed, and never run."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import sympy
from sympy import Expr, Symbol

from qsym._algebra.letters import pi
from qsym._algebra.parameters import STANDARD, in_symbols
from qsym._base.errors import ParseError
from qsym._derivation.steps import say
from qsym._parsing import clauses
from qsym._parsing.books import STATE_LETTERS
from qsym._parsing.building import new_builder
from qsym._parsing.choices import Choices, each_reading
from qsym._parsing.layout import HIGHEST_DEGREE, is_costly, is_free, worked_out
from qsym._parsing.limits import Bulk, check_size
from qsym._parsing.scanning import Piece, error_at, scan, word_at
from qsym._parsing.series import with_limits
from qsym._parsing.statements import Reading, Row, rows
from qsym._parsing.syntax import Node, syntax_tree
from qsym._parsing.vocabulary import Vocabulary, key_of

_RATES = Vocabulary(STANDARD, open=True)
_MOST_DEFINITIONS = 8
_LONGEST_EXPANSION = 20_000
_UNIT = re.compile(
    r"(?<=[\w)}])(?:\s+|(?:\s|\\[,; ])*\\(?:text|mathrm|mbox)\{\s*)"
    r"(?:(?:hour|minute|second|day|customer|job|call|erlang|time unit)s?|hrs?|mins?|secs?)\W*$"
)
_FUNCTION = "The brackets in the label are read as what it depends on, not as a factor."
_UNCHECKED = "The label is not a name that qsym knows, so it was not checked."


class _Text:
    """A parsed text with its definitions, from which a reading is built for any choices."""

    def __init__(self, text: str, pieces: Sequence[Piece], vocabulary: Vocabulary) -> None:
        body, definitions = clauses.split(pieces, vocabulary)
        if len(definitions) > _MOST_DEFINITIONS:
            raise ParseError(f"A formula may define {_MOST_DEFINITIONS} names at most.")
        self.text, self.outer = text, vocabulary
        self.vocabulary = vocabulary.defining({each.key: Symbol(each.key) for each in definitions})
        self.tree = self._tree(body, self.vocabulary)
        self.definitions: dict[str, Node] = {}
        self.claimed: dict[str, Node] = {}
        pending = {each.key: self._tree(each.formula, self.vocabulary) for each in definitions}
        sizes: dict[str, Bulk] = {}
        lengths: dict[str, int] = {}
        while pending:
            key = next((key for key, tree in pending.items() if not tree.names() & pending.keys()), None)
            if key is None:
                raise ParseError("A name is defined in terms of itself.")
            tree = self.definitions[key] = pending.pop(key)
            sizes[key], lengths[key] = check_size(text, tree, sizes), _length(tree, lengths)
        check_size(text, self.tree, sizes)
        _length(self.tree, lengths)
        for each in definitions:
            # A letter may be given a new meaning. To define a measure or a parameter is to make a claim.
            loads = (vocabulary.meanings.get("a"), vocabulary.meanings.get("rho"))
            if (
                each.key in vocabulary.by_key and vocabulary.by_key[each.key] not in loads
            ) or each.key == "pi0":
                self.claimed[each.key] = self._tree(each.pieces[: clauses.label(each.pieces)[1]], vocabulary)  # type: ignore[index]
        self.state = self._state_letter()

    def _tree(self, pieces: Sequence[Piece], vocabulary: Vocabulary) -> Node:
        return with_limits(syntax_tree(self.text, pieces, vocabulary))

    def _state_letter(self) -> str | None:
        """The letter that stands for the state in place of n, as k does in π_k."""
        vocabulary = self.vocabulary
        letters = sorted(each for each in self.tree.names() - {*vocabulary.by_key, "e"} if len(each) == 1)
        if "n" not in vocabulary.meanings or not letters:
            return None
        # Built with a mark for each letter, the text shows which of them no sum binds.
        marks = {each: sympy.Dummy(each, integer=True) for each in letters}
        try:
            found = self.reading(Choices(), {key: mark for key, mark in marks.items() if key.islower()}).rows
        except ParseError:
            return None
        whole = sympy.Tuple(*(part for row in found for part in (*row.sides, row.where)))
        if is_free(vocabulary.meanings["n"], whole):
            return None
        indices = sympy.Tuple(*(entry.args[0] for entry in whole.atoms(pi)))
        subscripts = [each for each in letters if indices.has(marks[each]) and each != "s"]
        usual = [each for each in STATE_LETTERS if each in marks and whole.has(marks[each])]
        if vocabulary.target != pi(STANDARD["n"]):
            usual = [each for each in usual if each not in vocabulary.senses]
        return next(iter(subscripts or usual), None)

    def reading(self, choices: Choices, letters: dict[str, Expr] | None = None) -> Reading:
        builder = new_builder(self.text, self.tree, self.vocabulary, choices)
        if letters is None:
            letters = {self.state: self.vocabulary.meanings["n"]} if self.state else {}
        builder.bound = letters
        for key, tree in self.definitions.items():
            builder.bound = {**builder.bound, key: builder.value(tree)}
        found = rows(builder, self.tree)
        defined = {key: builder.bound[key] for key in self.definitions}
        outer = new_builder(self.text, self.tree, self.outer, choices)
        # "where W = Wq" only says which of the books' meanings is used.
        claimed = {
            key: name
            for key, name in self.claimed.items()
            if all(each.value != defined[key] for each in self.outer.senses.get(key, ()))
        }
        asides = tuple(Row((outer.value(name), defined[key])) for key, name in claimed.items())
        new = {key: value for key, value in defined.items() if key not in self.claimed}
        return Reading(found, asides, tuple(choices.remarks.values()), choices.meanings, new)


def _length(tree: Node, lengths: dict[str, int]) -> int:
    """The number of nodes once the defined names are written out, which could grow exponentially."""
    length = sum(lengths.get(node.signs[0], 1) if node.kind == "name" else 1 for node in tree.walk())
    if length > _LONGEST_EXPANSION:
        raise ParseError("With its definitions written out, the formula is too large to check.")
    return length


def _readings(text: str, pieces: Sequence[Piece], vocabulary: Vocabulary) -> Iterator[Reading]:
    """The readings, of which the first is built at once so that an error is raised here."""
    found = each_reading(_Text(text, pieces, vocabulary).reading)
    return chain([next(found)], found)


def readings(text: str, vocabulary: Vocabulary, *, any_label: bool = True) -> Iterator[Reading]:
    """Every way to read a student's formula or equation, the likeliest first. Decimals are exact.

    With `any_label`, a first side that is one unknown name, as in ``answer = ...``, is left out.
    """
    pieces = clauses.unwrapped(scan(_UNIT.sub("", text)))
    if pieces and pieces[0].text in ("=", ";"):
        pieces = pieces[1:]
    elif pieces and pieces[0].text == "≈" and vocabulary.target is not None:
        vocabulary = vocabulary.defining({"it": vocabulary.target})
        pieces = [replace(pieces[0], kind="word", text="it"), *pieces]
    if any_label and (rest := clauses.after_free_label(pieces, vocabulary)):
        return _remarking(_readings(text, rest, vocabulary), _UNCHECKED)
    if bare := clauses.without_arguments(pieces, vocabulary):
        as_function = _remarking(_readings(text, bare, vocabulary), _FUNCTION)
        with suppress(ParseError):
            return chain(as_function, _readings(text, pieces, vocabulary))
        return as_function
    key, sign = clauses.label(pieces) or clauses.phrase(pieces, vocabulary) or ("", 0)
    own = {key_of(spelling): value for spelling, value in vocabulary.labels.items()}
    if key in own and key not in vocabulary.by_key:
        vocabulary = vocabulary.defining({key: own[key]})
    found: Iterator[Reading] = iter(())
    try:
        found = _readings(text, pieces, vocabulary)
        # Capitals side by side, as in "SL = ...", may be a product or an abbreviation.
        if not (any_label and re.fullmatch("[A-Z]{2,}", key)) or key in vocabulary.senses:
            return found
    except ParseError:
        if not (key and any_label) or _is_known(text, pieces[:sign], vocabulary):
            raise
    return chain(found, _remarking(_readings(text, pieces[sign + 1 :], vocabulary), _UNCHECKED))


def _remarking(found: Iterator[Reading], remark: str) -> Iterator[Reading]:
    return (replace(each, remarks=(*each.remarks, remark)) for each in found)


def _is_known(text: str, label: Sequence[Piece], vocabulary: Vocabulary) -> bool:
    """Whether a label has a meaning, here or in other models."""
    with suppress(ParseError):
        return bool(_readings(text, label, vocabulary))
    key = "".join(piece.text for piece in label if piece.text not in "_{}")
    return key in vocabulary.refused or bool(re.match(r"(P|Pr|E|Var)\W.*[<>=^|]|\w+\^", key))


def read(text: str, vocabulary: Vocabulary) -> Reading:
    """The likeliest reading."""
    return next(readings(text, vocabulary))


def defining_line(line: str, later: str, vocabulary: Vocabulary) -> Reading | None:
    """The reading of a line such as ``x = lam/mu``, if it names something that the `later` lines use."""
    pieces = clauses.unwrapped(scan(line))
    announced = word_at(pieces, 0)[0].lower() == "let" if pieces else False
    pieces = pieces[len("let") * announced :]
    key, sign = clauses.label(pieces) or ("", 0)
    if not key or key in vocabulary.by_key:
        return None
    # A book's letter for a load or a count may be given another meaning; its name for a measure may not.
    senses = [each.value for each in vocabulary.senses.get(key, ())]
    borrowed = len(key) == 1 and any(
        each in map(vocabulary.by_key.get, vocabulary.parameters) for each in senses[:1]
    )
    used = any(clauses.mentions(scan(each), key) for each in later.splitlines())
    if not (announced or (used and (borrowed or not _is_known(line, pieces[:sign], vocabulary)))):
        return None
    reading = next(_readings(line, pieces[sign + 1 :], vocabulary))
    row, *others = reading.rows
    value = row.sides[0]
    rows = (replace(row, sides=(value, *(row.sides[1:] or row.sides)), rounding={}), *others)
    remark = "This line gives the formula a name."
    return replace(
        reading, rows=rows, remarks=(*reading.remarks, remark), defined={**reading.defined, key: value}
    )


def _tree(text: str, vocabulary: Vocabulary = _RATES) -> Node:
    tree = with_limits(syntax_tree(text, clauses.unwrapped(scan(text)), vocabulary))
    check_size(text, tree)
    return tree


def _plain(
    text: str, tree: Node, node: Node, vocabulary: Vocabulary = _RATES, *, condition: bool = False
) -> list[tuple[Expr, str]]:
    """Each value that a rate or a number may have, with the remarks on that reading."""

    def build(choices: Choices) -> tuple[Expr, str]:
        builder = new_builder(text, tree, vocabulary, choices)
        builder.floats = True
        value = worked_out(builder.condition(node) if condition else builder.value(node))
        if is_costly(value):
            advice = f"a rate cannot hold a series, or a letter to a power above {HIGHEST_DEGREE}."
            raise builder.error(node, advice)
        if value.has(sympy.nan, sympy.zoo, sympy.I):
            raise builder.error(node, "this has no real value.")
        return value, " ".join(choices.remarks.values())

    return list(each_reading(build))


def _only(text: str, node: Node, values: list[tuple[Expr, str]]) -> Expr:
    """Nothing tells which reading of a rate or a parameter fits, so there must be only one."""
    first, *others = dict.fromkeys(value for value, _ in values)
    if others:
        problem = say("this can be read in two ways: write {} or {}.", first, others[0])
        raise error_at(text, node.start, node.end, re.sub(r"(\.\d*?)0+\b", r"\g<1>", problem))
    return first


def parse_rate(text: str) -> Expr | list[Expr]:
    """A birth or death rate in the state n, or a bracketed list of rates. A new name is a parameter.

    >>> parse_rate("λ/(n+1)"), parse_rate("if(n<3, mu, 2mu)"), parse_rate("[3, 2, 1/2]")
    (lam/(n + 1), Piecewise((mu, n < 3), (2*mu, True)), [3, 2, 1/2])
    """
    tree = _tree(text)
    first, *others = tree.parts
    if not others and first.kind == "group" and first.signs[0] == "[":
        return [_only(text, entry, _plain(text, tree, entry)) for entry in first.parts]
    for node in tree.walk():
        if node.kind == "number" and re.match("[1-9].*,", node.signs[0]):
            advice = "this can be read in two ways: a list has square brackets, and a decimal a point."
            raise error_at(text, node.start, node.end, advice)
    return _only(text, tree, _plain(text, tree, tree))


def read_quantity(text: str, vocabulary: Vocabulary) -> Expr:
    """A quantity in the shape in which it was typed. Decimals are exact, and a new name is a new letter."""
    first, *others = islice(_readings(text, clauses.unwrapped(scan(text)), vocabulary), 2)
    if len(first.rows) > 1 or len(first.rows[0].sides) > 1:
        raise ParseError(
            f"{text[:60]!r} is an equation or a list; a quantity is one formula, such as P(n > 3)."
        )
    if others and others[0].rows != first.rows:
        raise ParseError(f"{text[:60]!r} can be read in two ways: add brackets, as in x/(y*z) or (x/y)*z.")
    return first.rows[0].formula


def parse_in_state(text: str, variables: Sequence[Symbol], *, condition: bool = False) -> Expr:
    """A formula, or else a condition, in a chain's variables. Any other name is a parameter.

    >>> parse_in_state("on = 0 and n > T", sympy.symbols("n on"), condition=True)
    Eq(on, 0) & (n > T)
    """
    vocabulary = replace(_RATES, names={**STANDARD, **{each.name: each for each in variables}})
    tree = _tree(text, vocabulary)
    if condition and not any(node.kind == "relation" for node in tree.walk()):
        raise error_at(text, 0, len(text), "expected a condition here, such as n < 3.")
    return in_symbols(_only(text, tree, _plain(text, tree, tree, vocabulary, condition=condition)), variables)


def number_readings(text: str) -> list[tuple[Expr, str]]:
    """Each value that a constant formula may have, with the remarks on that reading."""
    if parts := re.fullmatch(r"\s*(\d+)·(\d+)\s*", text):
        remark = "The raised dot is read as a {}."
        decimal = (number_readings(".".join(parts.groups()))[0][0], remark.format("decimal point"))
        product = (number_readings("*".join(parts.groups()))[0][0], remark.format("times sign"))
        return [decimal] if parts[1] == "0" else [decimal, product]
    # With no letter in the text, the e of 7.4 e-1 is not Euler's number, and x is a times sign.
    text = re.sub(r"(?<=\d) ?[eE] ?([-+−]?) ?(?=\d+\s*$)", r"e\1", text)
    text = re.sub(r"(?<=\d) ?[xX] ?(?=\d)", "*", text)
    text = re.sub(r"(?<=\d)(?:[\s_]|\\,)(?=\d{3}(?![\d/]))", "", text)
    tree = _tree(text)
    values = _plain(text, tree, tree)
    if values[0][0].free_symbols:
        raise ParseError(f"{text[:40]!r} is not a number: write one such as 3, 0.2, 1/5 or 1e-6.")
    return values


def parse_number(text: str) -> Expr:
    """Evaluate a constant formula. `numbers.parse_number` calls this for all but plain numbers.

    >>> parse_number("1/5"), parse_number("1½"), parse_number("1e-6"), parse_number("inf")
    (1/5, 3/2, 1.00000000000000e-6, oo)
    """
    return _only(text, Node("start", (), (), 0, len(text)), number_readings(text))
