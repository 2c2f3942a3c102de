"""The changes to an answer that would undo a common mistake. `hints` tests each of them."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice, pairwise, product

import sympy
from sympy import Basic, Expr

from qsym._algebra.held import Factorial, Factors, Quotient, Terms
from qsym._algebra.letters import Subscripted, pi
from qsym._algebra.measures import MEANINGS
from qsym._checking.question import Question
from qsym._derivation.steps import say
from qsym._parsing.layout import replaced, unevaluated

_BRACKETS_MISSING = "Brackets are missing: / and ^ take only the nearest term. Compare the reading above."

Repair = tuple[Expr, str]
"""A changed answer, and the hint to give if it is right."""


def each_change(node: Basic, change: Callable[[Basic], Iterator[Repair]]) -> Iterator[Repair]:
    """Apply `change` to each subexpression in turn, and yield every whole formula that results."""
    yield from change(node)
    for place, part in enumerate(node.args):
        for changed, hint in each_change(part, change):
            yield _with_part(node, place, changed), hint


def _with_part(node: Basic, place: int, part: Basic) -> Expr:
    return unevaluated(type(node), *node.args[:place], part, *node.args[place + 1 :])


def _replacing(answer: Expr, old: Expr, new: Expr, hint: str) -> Iterator[Repair]:
    if answer.has(old):
        yield replaced(answer, {old: new}), hint
        yield from each_change(answer, lambda node: iter([(new, hint)] if node == old else []))


def bracketed(node: Basic) -> Iterator[Repair]:
    """Restore the brackets that are missing from ``rho/1-rho``, ``rho^K+1`` and ``e^-lam/mu``."""
    for place in range(len(node.args) - 1) if isinstance(node, Quotient | Factors) else ():
        for merged_power in _in_exponent(node.args[place], type(node), node.args[place + 1]):
            yield Factors(*node.args[:place], merged_power, *node.args[place + 2 :]), _BRACKETS_MISSING
    parts = node.args if isinstance(node, Terms) else ()
    for place, (left, right) in enumerate(pairwise(parts)):
        merged = list(_swallowing(left, right))
        if isinstance(right, Quotient):
            merged.append(Quotient(Terms(left, right.args[0]), right.args[1]))
        elif isinstance(right, Factors) and right.args[0] == -1 and isinstance(right.args[-1], Quotient):
            top, bottom = right.args[-1].args
            merged.append(Quotient(Terms(left, Factors(*right.args[:-1], top)), bottom))
        yield from ((Terms(*parts[:place], each, *parts[place + 2 :]), _BRACKETS_MISSING) for each in merged)


def _in_exponent(node: Basic, operation: type[Expr], operand: Expr) -> Iterator[Expr]:
    """Move a factor or a divisor into an exponent at the right end of `node`."""
    last = len(node.args) - 1
    if isinstance(node, sympy.exp | sympy.Pow):
        yield _with_part(node, last, operation(node.args[last], operand))
    elif isinstance(node, Factors | Terms):
        yield from (
            _with_part(node, last, each) for each in _in_exponent(node.args[last], operation, operand)
        )


def _swallowing(node: Basic, term: Expr) -> Iterator[Expr]:
    """Move `term` into a denominator or an exponent at the right end of `node`."""
    if isinstance(node, Quotient | sympy.Pow):
        yield _with_part(node, 1, Terms(node.args[1], term))
    if isinstance(node, Quotient | Factors):
        yield from (_with_part(node, len(node.args) - 1, each) for each in _swallowing(node.args[-1], term))


def other_measure(question: Question, answer: Expr) -> Iterator[Repair]:
    target = question.target
    for name, symbol in question.symbols.items():
        if name not in ("pi", question.measure):
            meaning = f", the {MEANINGS[name]}" if name in MEANINGS else ""
            hint = say("That is {}{}; the question asks for {}.", symbol, meaning, target)
            yield Factors(Quotient(answer, symbol), target), hint
    yield Quotient(1, answer), say("That is {}: turn it over.", Quotient(1, target))
    yield Terms(1, Factors(-1, answer)), say("That is the complement, {}.", 1 - target)


def conventions(question: Question, answer: Expr) -> Iterator[Repair]:
    yield Factors(-1, answer), "The sign is wrong: look for a difference written the wrong way round."
    lam, mu = question.parameter("lam"), question.parameter("mu")
    a, rho = question.letters.get("a"), question.letters.get("rho")
    if a is not None and rho is not None and question.shorthands["a"] != question.shorthands["rho"]:
        per_server = sympy.Eq(rho, question.shorthands["rho"], evaluate=False)
        offered = sympy.Eq(a, question.shorthands["a"], evaluate=False)
        text = "It uses the other convention for {}. Here {} is the load per server and {} the offered load."
        hint = say(text, rho, per_server, offered)
        yield replaced(answer, {a: rho, rho: a}), hint
        yield from _replacing(answer, rho, a, hint)
        yield from _replacing(answer, a, rho, hint)
        yield from ((each, hint) for each in islice(_swaps(answer, {a: rho, rho: a}), 32))
    if lam is not None and mu is not None:
        yield replaced(answer, {lam: mu, mu: lam}), say("{} and {} have changed places.", lam, mu)


def _swaps(node: Basic, other: Mapping[Basic, Basic]) -> Iterator[Expr]:
    """Yield the formula with each subset of the occurrences of the keys of `other` replaced."""
    if node in other or not node.has(*other):
        yield from dict.fromkeys([node, other.get(node, node)])
    else:
        choices = [list(islice(_swaps(part, other), 32)) for part in node.args]
        yield from (unevaluated(type(node), *parts) for parts in product(*choices))


def admissions(question: Question, answer: Expr) -> Iterator[Repair]:
    lam, a, rho = question.parameter("lam"), question.letters.get("a"), question.letters.get("rho")
    admitted = question.symbols.get("lam_eff")
    if lam is not None and admitted is not None:
        hint = say("It uses {} where {}, the rate at which customers really enter, belongs.", lam, admitted)
        share = Quotient(admitted, lam)
        yield Quotient(answer, share), hint
        yield Factors(answer, share), hint
        for load in (each for each in (lam, a, rho) if each is not None):
            yield from _replacing(answer, load, Factors(load, share), hint)


def slips(answer: Expr) -> Iterator[Repair]:
    exponents = dict.fromkeys(each for each in sympy.preorder_traversal(answer) if each.is_Pow)
    for power, step in product(exponents, (1, -1)):
        shifted = _with_part(power, 1, Terms(power.exp, step))
        yield replaced(answer, {power: shifted}), say("The exponent in {} is off by one.", power)
    counts = sympy.ordered(each for each in answer.free_symbols if each.is_integer)
    for count, step in product(counts, (1, -1)):
        hint = say("A count is off by one: {} belongs in place of {}.", count + step, count)
        yield from _replacing(answer, count, Terms(count, step), hint)
    yield from each_change(answer, _miswritten_sum)


def off_by_one(node: Basic) -> Iterator[Repair]:
    for step in (1, -1):
        if isinstance(node, sympy.Sum | sympy.Product):
            for end, place in (("upper", 2), ("lower", 1)):
                limits = _with_part(node.args[1], place, Terms(node.args[1][place], step))
                yield _with_part(node, 1, limits), say("The {} limit of {} is off by one.", end, node)
        elif node.is_Pow:
            yield _with_part(node, 1, Terms(node.exp, step)), say("The exponent in {} is off by one.", node)
        elif isinstance(node, sympy.factorial | Factorial | Subscripted):
            what = "index of" if isinstance(node, Subscripted) else "factorial"
            yield _with_part(node, 0, Terms(node.args[0], step)), say("The {} {} is off by one.", what, node)


def whole_factor(question: Question, answer: Expr) -> Iterator[Repair]:
    factors = [domain.symbol for domain in question.domains] + list(question.letters.values())
    factors += [1 - question.letters["rho"]] if "rho" in question.letters else []
    factors += [pi(0)] if question.measure != "p0" and "p0" in question.measures else []
    factors += [sympy.Integer(2)]
    factors += [sympy.factorial(each) for each in factors if each.is_Symbol and each.name == "c"]
    for factor in factors if answer.free_symbols else ():
        yield Factors(answer, factor), say("A factor {} is missing.", factor)
        yield Quotient(answer, factor), say("It has a factor {} too many.", factor)


def without_a_factor(node: Basic) -> Iterator[Repair]:
    for place, factor in enumerate(node.args if isinstance(node, Factors | sympy.Mul) else ()):
        hint = say("The factor {} in {} does not belong there.", factor, node)
        yield _with_part(node, place, sympy.S.One), hint


def _miswritten_sum(node: Basic) -> Iterator[Repair]:
    if isinstance(node, Terms | sympy.Add):
        squared = sympy.Pow(node, 2, evaluate=False)
        yield squared, say("An exponent is off by one: {} should be squared.", node)
        yield Factors(-1, node), say("The sign of {} is wrong.", node)
        for place, term in enumerate(node.args):
            yield _with_part(node, place, Factors(-1, term)), say("A sign in {} is wrong.", node)
