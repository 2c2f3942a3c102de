"""What the rules share while one reading of a text is built."""

from collections.abc import Callable, Mapping

import sympy
from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean

from qsym._base.errors import ParseError
from qsym._parsing.choices import Choices
from qsym._parsing.scanning import error_at
from qsym._parsing.syntax import Node
from qsym._parsing.vocabulary import Vocabulary

Rules = Mapping[str, Callable[["Builder", Node], Basic]]
"""For each kind of node in the grammar, the function that builds its expression."""


class Builder:
    """`present` has every name in the text, and `label` those of a label, such as the L in ``L = ...``."""

    def __init__(self, text: str, tree: Node, vocabulary: Vocabulary, choices: Choices, rules: Rules) -> None:
        self.text, self.vocabulary, self.choices = text, vocabulary, choices
        self._rules = rules
        self.floats = False
        """Whether a decimal is a float. Otherwise it is an exact fraction."""
        self.bound: Mapping[str, Expr] = {}
        """The names that the text itself gives a meaning: its indices and its definitions."""
        self.present = tree.names()
        first = tree.parts[0]
        while first.kind in ("branch", "choice"):
            first = first.parts[0]
        label = first.parts[0].bare() if first.kind == "relation" else first
        self.label = label.names() if label is not first and label.kind in ("name", "average") else set()
        self.averaged: set[str] | None = None
        """Inside P(...), E[...] or Var[...], the names there."""

    def error(self, node: Node, message: str) -> ParseError:
        return error_at(self.text, node.start, node.end, message)

    def value(self, node: Node) -> Expr:
        built = self.built(node)
        if not isinstance(built, Expr):
            raise self.error(node, "expected a formula here, not a condition.")
        return built

    def condition(self, node: Node) -> Basic:
        built = self.built(node)
        if node.kind == "name" and built.is_integer:
            # "for all n" restricts nothing.
            return sympy.true
        if isinstance(built, Expr) or not isinstance(built, Boolean):
            raise self.error(node, "expected a condition here, such as n < 3.")
        return built

    def built(self, node: Node) -> Basic:
        return self._rules[node.kind](self, node)
