"""Read typed formulas, rates and numbers. Typed text is parsed, and never run."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from qsym._algebra.parameters import STANDARD
from qsym._base.errors import ParseError
from qsym._parsing.building import HIGHEST_DEGREE, Builder, is_costly, worked_out
from qsym._parsing.limits import check_size
from qsym._parsing.syntax import Node, syntax_tree
from qsym._parsing.vocabulary import Vocabulary

_RATES = Vocabulary(STANDARD, open=True)


@dataclass(frozen=True)
class Reading:
    """A formula in the shape in which it was typed."""

    sides: tuple[Expr, ...]
    """One formula, or several that were joined by equals signs."""
    contrary: tuple[Expr, ...] = ()
    """The other way to read the sides, if they hold something like ``1/2mu``."""


def _tree(text: str, vocabulary: Vocabulary) -> Node:
    tree = syntax_tree(text, vocabulary)
    check_size(text, tree)
    return tree


def read(text: str, vocabulary: Vocabulary) -> Reading:
    """Parse a student's formula. Decimals in it are read as exact fractions."""
    tree = _tree(text, vocabulary)
    first = tree.parts[0]
    chained = len(tree.parts) == 1 and first.kind == "relation" and set(first.signs) == {"", "="}
    nodes = first.parts if chained else (tree,)
    builder = Builder(text, vocabulary)
    sides = tuple(map(builder.value, nodes))
    other = Builder(text, vocabulary, contrary=True)
    return Reading(sides, tuple(map(other.value, nodes)) if builder.ambiguous else ())


def _plain(text: str, node: Node) -> Expr:
    builder = Builder(text, _RATES, floats=True)
    layout = builder.value(node)
    if builder.ambiguous:
        advice = "this can be read in two ways: write x/(y*z) or (x/y)*z."
        raise builder.error(builder.ambiguous[0], advice)
    value = worked_out(layout)
    if is_costly(value):
        advice = f"a rate cannot hold a series, or a letter to a power above {HIGHEST_DEGREE}."
        raise builder.error(node, advice)
    if value.has(sympy.nan, sympy.zoo, sympy.I):
        raise builder.error(node, "this has no real value.")
    return value


def parse_rate(text: str) -> Expr | list[Expr]:
    """A birth or death rate in the state n, or a bracketed list of rates. A new name is a parameter.

    >>> parse_rate("λ/(n+1)"), parse_rate("if(n<3, mu, 2mu)"), parse_rate("[3, 2, 1/2]")
    (lam/(n + 1), Piecewise((mu, n < 3), (2*mu, True)), [3, 2, 1/2])
    """
    tree = _tree(text, _RATES)
    first, *others = tree.parts
    if not others and first.kind == "group" and first.signs[0] == "[":
        return [_plain(text, entry) for entry in first.parts]
    return _plain(text, tree)


def parse_number(text: str) -> Expr:
    """Evaluate a constant formula. `numbers.parse_number` calls this for all but plain numbers.

    >>> parse_number("1/5"), parse_number("1e-6"), parse_number("inf")
    (1/5, 1.00000000000000e-6, oo)
    """
    value = _plain(text, _tree(text, _RATES))
    if value.free_symbols:
        raise ParseError(f"{text[:40]!r} is not a number: write one such as 3, 0.2, 1/5 or 1e-6.")
    return value
