"""The rules that give names their meanings: letters, sequences, probabilities and moments."""

import re

import sympy
from sympy import Basic, Expr, Symbol

from qsym._derivation.steps import say
from qsym._parsing.builder import Builder, Rules
from qsym._parsing.layout import unevaluated
from qsym._parsing.lexer import INFINITY, TRUTHS
from qsym._parsing.quantities import AVERAGES, LETTER_OF, Event, Probability, Variable, as_measures, name_of
from qsym._parsing.syntax import Node, unknown
from qsym._parsing.vocabulary import INDEX, Sense, key_of, numbered

_CONSTANTS = {"e": sympy.E, **dict.fromkeys(INFINITY, sympy.oo)}
_CONSTANTS |= {word: sympy.true if truth else sympy.false for word, truth in TRUTHS.items()}


def _name(builder: Builder, node: Node) -> Basic:
    key, vocabulary = node.signs[0], builder.vocabulary
    if INDEX in key:
        key = numbered(key, builder.bound.get(key.partition(INDEX)[2][0]))
        if key not in vocabulary.senses:
            raise builder.error(node, "give the class's number, or sum over the classes, as in sum_{i=1}^2.")
    # In P(N = n) the random variable is N, and n is a state.
    if key in (builder.averaged or ()) and key in vocabulary.variables and key not in builder.bound:
        return _chosen(builder, f"E[{key}]", key, vocabulary.variables[key]) or _refuse(builder, node)
    if key in builder.bound:
        return builder.bound[key]
    # E is a number, or a load, only where it is raised to a power.
    if key in vocabulary.senses and (
        key != "E" or key in vocabulary.by_key or re.search(r"E(\^|\*\*)", builder.text)
    ):
        value = _chosen(builder, key, key, vocabulary.senses[key])
        return _refuse(builder, node) if value is None else value
    if key in _CONSTANTS:
        return _CONSTANTS[key]
    return Symbol(key, positive=True) if vocabulary.open else _refuse(builder, node)


def _refuse(builder: Builder, node: Node) -> Expr:
    if node.signs[0] in builder.vocabulary.refused:
        raise builder.error(node, builder.vocabulary.refused[node.signs[0]])
    words = re.finditer(r"\\?[A-Za-z]\w*", builder.text, re.ASCII)
    around = (word.span() for word in words if word.start() <= node.start < word.end())
    raise unknown(builder.text, *next(around, (node.start, node.end)), builder.vocabulary)


def _chosen(builder: Builder, choice: str, key: str, senses: list[Sense]) -> Expr | None:
    """One of the meanings of a name, with a remark if it has others or a borrowed letter is a count."""
    allowed = [each for place, each in enumerate(senses) if _may_mean(builder, key, each, first=not place)]
    allowed = [each for each in senses if each.value == builder.vocabulary.agreed.get(choice)] or allowed
    if key in builder.label:
        allowed.sort(key=lambda each: each.value != builder.vocabulary.target)
    if not allowed:
        return None
    sense = allowed[builder.choices.pick(choice, len(allowed))]
    meaning = sense.meaning
    if len(senses) > 1:
        builder.choices.meanings[choice] = sense.value
    if meaning and meaning.books and (len(senses) > 1 or sense.value.is_integer or key == "rho"):
        name = "ρ" if key == "rho" else sense.spelling
        shown = "" if isinstance(sense.value, Variable) else say("{}, ", sense.value)
        verb = "has several meanings; it is" if len(senses) > 1 else "is"
        template = f"{{}} {verb} read as {{}}{{}} ({{}})."
        builder.choices.remarks[choice] = say(template, name, shown, meaning.words, meaning.books)
    return sense.value


def _may_mean(builder: Builder, key: str, sense: Sense, *, first: bool) -> bool:
    others = builder.present - {key}
    # Nobody gives one thing two names in one line, so beside a, ρ is not the offered load.
    senses = builder.vocabulary.senses
    if not first and any(senses[each][0].value == sense.value for each in others & senses.keys()):
        return False
    if sense.meaning is None or sense.meaning.company is None:
        return True
    value = sense.value
    if isinstance(value, Variable):
        if key in builder.label and str(LETTER_OF.get(value)) in builder.vocabulary.asked_about:
            return True
        value = as_measures(unevaluated(AVERAGES["E"], value, sympy.true), builder.vocabulary.meanings)
    labels_target = key in builder.label and value == builder.vocabulary.target
    return labels_target or bool(others & set(map(key_of, sense.meaning.company.split())))


def _sequence(builder: Builder, node: Node) -> Expr:
    (index,) = node.parts
    while index.kind == "group" and len(index.parts) == 1 and index.parts[0].kind == "group":
        index = index.parts[0]
    # In a quantity, a state of a Markov chain may have several subscripts.
    listed = index.kind == "group" and len(index.parts) > 1 and builder.vocabulary.random is not None
    indices = map(builder.value, index.parts if listed else node.parts)
    return builder.vocabulary.sequences[node.signs[0]](*indices, evaluate=False)


def _event(builder: Builder, node: Node) -> Basic:
    *negated, measure = node.signs[0].split()
    return unevaluated(Event, 1 - Symbol(measure) if negated else Symbol(measure))


def _average(builder: Builder, node: Node) -> Expr:
    kind, outer = AVERAGES[node.signs[0][:-1]], builder.averaged
    # In an event such as N > n or N = s, the random variable stands on the left.
    sides = [part.parts[0] if part.kind == "relation" else part for part in node.parts]
    builder.averaged = set().union(*(side.names() for side in sides))
    try:
        subject = (builder.condition if kind is Probability else builder.value)(node.parts[0])
        given = builder.condition(node.parts[1]) if node.parts[1:] else sympy.true
    finally:
        builder.averaged = outer
    if builder.vocabulary.random is not None:
        return unevaluated(kind, subject, given)
    average = unevaluated(kind, subject, given)
    known = as_measures(average, builder.vocabulary.meanings)
    if known is None:
        # A quantity that was asked for is known by its name in qsym's letters.
        known = builder.vocabulary.by_key.get(key_of(name_of(average)))
    if known is None:
        raise builder.error(node, "qsym has no formula for this quantity in this model.")
    return known


RULES: Rules = {"name": _name, "sequence": _sequence, "event": _event, "average": _average}
