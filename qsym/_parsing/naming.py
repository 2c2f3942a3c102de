"""The part of the builder that gives names their meanings: letters, sequences, probabilities and moments."""

import re
from collections.abc import Mapping

import sympy
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from qsym._base.errors import ParseError
from qsym._derivation.steps import say
from qsym._parsing.choices import Choices
from qsym._parsing.layout import unevaluated
from qsym._parsing.lexer import INFINITY, TRUTHS
from qsym._parsing.quantities import AVERAGES, Event, Probability, Variable, as_measures
from qsym._parsing.scanning import error_at
from qsym._parsing.syntax import Node, unknown
from qsym._parsing.vocabulary import Sense, Vocabulary, key_of

_CONSTANTS = {"e": sympy.E, **dict.fromkeys(INFINITY, sympy.oo)}
_CONSTANTS |= {word: sympy.true if truth else sympy.false for word, truth in TRUTHS.items()}


class Naming:
    """`bound` holds the names that the text itself gives a meaning: its indices and its definitions."""

    def __init__(self, text: str, tree: Node, vocabulary: Vocabulary, choices: Choices) -> None:
        self.text, self.vocabulary, self.choices = text, vocabulary, choices
        self.bound: Mapping[str, Expr] = {}
        self._present = tree.names()
        first = tree.parts[0]
        while first.kind in ("branch", "choice"):
            first = first.parts[0]
        label = first.parts[0].bare() if first.kind == "relation" else first
        self._label = label.names() if label is not first and label.kind in ("name", "average") else set()
        self._averaged: set[str] | None = None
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
        return getattr(self, "_" + node.kind)(node)

    def _name(self, node: Node) -> Basic:
        key, vocabulary = node.signs[0], self.vocabulary
        # In P(N = n) the random variable is N, and n is a state.
        if key in (self._averaged or ()) and key in vocabulary.variables and key not in self.bound:
            return self._chosen(f"E[{key}]", key, vocabulary.variables[key]) or self._refuse(node)
        if key in self.bound:
            return self.bound[key]
        # E is a number, or a load, only where it is raised to a power.
        if key in vocabulary.senses and (
            key != "E" or key in vocabulary.by_key or re.search(r"E(\^|\*\*)", self.text)
        ):
            value = self._chosen(key, key, vocabulary.senses[key])
            return self._refuse(node) if value is None else value
        if key in _CONSTANTS:
            return _CONSTANTS[key]
        return Symbol(key, positive=True) if vocabulary.open else self._refuse(node)

    def _refuse(self, node: Node) -> Expr:
        if node.signs[0] in self.vocabulary.refused:
            raise self.error(node, self.vocabulary.refused[node.signs[0]])
        words = re.finditer(r"\\?[A-Za-z]\w*", self.text, re.ASCII)
        around = (word.span() for word in words if word.start() <= node.start < word.end())
        raise unknown(self.text, *next(around, (node.start, node.end)), self.vocabulary)

    def _chosen(self, choice: str, key: str, senses: list[Sense]) -> Expr | None:
        """One of the meanings of a name, with a remark if it has others or a borrowed letter is a count."""
        allowed = [each for place, each in enumerate(senses) if self._may_mean(key, each, first=not place)]
        allowed = [each for each in senses if each.value == self.vocabulary.agreed.get(choice)] or allowed
        if not allowed:
            return None
        sense = allowed[self.choices.pick(choice, len(allowed))]
        meaning = sense.meaning
        if len(senses) > 1:
            self.choices.meanings[choice] = sense.value
        if meaning and meaning.books and (len(senses) > 1 or sense.value.is_integer or key == "rho"):
            name = "ρ" if key == "rho" else sense.spelling
            shown = "" if isinstance(sense.value, Variable) else say("{}, ", sense.value)
            verb = "has several meanings; it is" if len(senses) > 1 else "is"
            template = f"{{}} {verb} read as {{}}{{}} ({{}})."
            self.choices.remarks[choice] = say(template, name, shown, meaning.words, meaning.books)
        return sense.value

    def _may_mean(self, key: str, sense: Sense, *, first: bool) -> bool:
        others = self._present - {key}
        # Nobody gives one thing two names in one line, so beside a, ρ is not the offered load.
        senses = self.vocabulary.senses
        if not first and any(senses[each][0].value == sense.value for each in others & senses.keys()):
            return False
        if sense.meaning is None or sense.meaning.company is None:
            return True
        value = sense.value
        if isinstance(value, Variable):
            value = as_measures(unevaluated(AVERAGES["E"], value, sympy.true), self.vocabulary.meanings)
        labels_target = key in self._label and value == self.vocabulary.target
        return labels_target or bool(others & set(map(key_of, sense.meaning.company.split())))

    def _sequence(self, node: Node) -> Expr:
        return self.vocabulary.sequences[node.signs[0]](self.value(node.parts[0]), evaluate=False)

    def _event(self, node: Node) -> Basic:
        *negated, measure = node.signs[0].split()
        return unevaluated(Event, 1 - Symbol(measure) if negated else Symbol(measure))

    def _average(self, node: Node) -> Expr:
        kind, outer = AVERAGES[node.signs[0][:-1]], self._averaged
        # In an event such as N > n or N = s, the random variable stands on the left.
        sides = [part.parts[0] if part.kind == "relation" else part for part in node.parts]
        self._averaged = set().union(*(side.names() for side in sides))
        try:
            subject = (self.condition if kind is Probability else self.value)(node.parts[0])
            given = self.condition(node.parts[1]) if node.parts[1:] else sympy.true
        finally:
            self._averaged = outer
        if self.vocabulary.random is not None:
            return unevaluated(kind, subject, given)
        known = as_measures(unevaluated(kind, subject, given), self.vocabulary.meanings)
        if known is None:
            raise self.error(node, "qsym has no formula for this quantity in this model.")
        return known
