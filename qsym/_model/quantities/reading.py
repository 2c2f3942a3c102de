"""Read a typed quantity into arithmetic on measures, parameters, averages and derivatives."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import sympy
from sympy import Basic, Expr, S, Symbol

from qsym._algebra.averages import QUEUED, SOJOURN, TIMES, WAIT, Average
from qsym._algebra.domains import Domain
from qsym._algebra.letters import named, named_as_before, pi
from qsym._algebra.measures import LOAD, MEASURES, OFFERED_LOAD
from qsym._algebra.parameters import STANDARD
from qsym._base.errors import ParseError, QsymError, listing
from qsym._derivation.printing import to_inline_latex, to_latex, to_text
from qsym._model.quantities.names import book_names, counts_in, numbered_states
from qsym._model.quantities.notation import LETTERS, notation, slope_notation
from qsym._model.solution import Solution
from qsym._parsing import quantities as parsed
from qsym._parsing.clauses import mentions
from qsym._parsing.layout import replaced, worked_out
from qsym._parsing.parser import read_quantity
from qsym._parsing.scanning import scan
from qsym._parsing.vocabulary import Vocabulary
from qsym.symbols import n

_AS_MEASURES = {
    (n, sympy.true): "L",
    (QUEUED, sympy.true): "Lq",
    (WAIT, sympy.true): "Wq",
    (SOJOURN, sympy.true): "W",
    (S.One, WAIT > 0): "p_wait",
    (S.One, sympy.Eq(n, 0)): "p0",
}
_SHARE = sympy.Dummy()


@dataclass(frozen=True)
class Slope:
    """The derivative of an expression in a quantity's symbols, with respect to a parameter."""

    of: Expr
    parameter: Symbol


@dataclass(frozen=True)
class Quantity:
    """`expression` is in the parameters, the new `letters`, and the symbols of the `parts`."""

    symbol: Symbol
    expression: Expr
    parts: Mapping[Expr, str | Average | Slope] = field(hash=False)
    """What each symbol stands for, inner ones first: the name of a measure, an average or a derivative."""
    letters: tuple[Domain, ...]
    is_probability: bool
    is_restated: bool
    """Whether `expression` says no more than `symbol` does, as for a cost in measures alone."""

    def inside(self, average: Average) -> dict[Expr, str]:
        """The measures that an average holds, as P(n > L) does, each under its symbol."""
        return {
            x: name for x, name in self.parts.items() if x in average.free_symbols and isinstance(name, str)
        }


def is_quantity(text: object, solution: Solution) -> bool:
    """Whether text holds a measure or an average, and so is more than a mistyped measure."""
    if not isinstance(text, str) or text in solution.topics or text.isidentifier() or len(text) > 2000:
        return False
    own = {
        spelling
        for each in solution.definition.lettering.by_name.values()
        for spelling in (each.typed, each.text)
    }
    names = {*MEASURES, *solution.definition.measures, *own, "L_q", "W_q", "pi", "π"}
    words = set(re.findall(r"[^\W\d]\w*", re.sub(r"[\\{}]", " ", text)))
    return bool(
        words & names
        or {word[1:] for word in words} & {"L", "W", "Lq", "Wq"}
        or re.search(r"(?<![A-Za-z])(P|Pr|E|Var|rate)\W*[(\[{]|[Ppπ]i?(_\W?\w|\d)|[LW](_|s\b)", text)
    )


def read(text: str, solution: Solution, *, plain: bool = False) -> Quantity:
    """The quantity, which may hold parameters alone if it is `plain`, as a cost or a budget may."""
    reader = _Reader(solution, text)
    layout = read_quantity(text, reader.vocabulary)
    random = reader.vocabulary.random or {}
    if random.get("N") == random.get("n", 0) and all(mentions(scan(text), each) for each in "Nn"):
        raise ParseError(f"In {text[:60]}, N and n are both the number present: write k for the state.")
    return reader.quantity(reader.with_letters(layout), plain)


class _Reader:
    def __init__(self, solution: Solution, text: str) -> None:
        self._definition = definition = solution.definition
        self._solution = solution
        known = {**MEASURES, **definition.measures}
        self._measures = {each.symbol: name for name, each in known.items()}
        loads = solution.loads()
        self._loads = {
            symbol: loads[name] for name, symbol in (("a", OFFERED_LOAD), ("rho", LOAD)) if name in loads
        }
        names = {name: domain.symbol for name, domain in definition.domains.items()}
        for name, symbol in {
            **{name: each.symbol for name, each in known.items()},
            "a": OFFERED_LOAD,
            "rho": LOAD,
        }.items():
            if symbol in self._measures or symbol in self._loads:
                names.setdefault(name, symbol)
        own = {each.typed: name for name, each in definition.lettering.by_name.items()} | dict(
            definition.aliases
        )
        variables = {**definition.variables, **({} if definition.queued is None else {"Nq": QUEUED})}
        self._variables = {name: each for name, each in variables.items() if name not in {*names, *own}}
        # Inside P(...) and E[...], many books write the two times with the letters of their means.
        inside = {"Wq": WAIT, "W": SOJOURN} if "Tq" in definition.variables else {}
        # Beside the time's own letter, as in E[(T − W)²], that of its mean is the mean.
        for mean, time, typed in (("Wq", "Tq", r"T_?\{?q"), ("W", "T", r"T(?![A-Za-z_])")):
            if time in self._variables and re.search(typed, text):
                inside.pop(mean, None)
        inside |= self._variables | {typed: n for typed, name in own.items() if name == "n"}
        names = {typed: names[name] for typed, name in own.items() if name in names} | {
            name: symbol for name, symbol in names.items() if name not in own
        }
        sequences = {"pi": pi, "p": pi, "P": pi, **{typed: pi for typed, name in own.items() if name == "pi"}}
        symbols = {name: each.symbol for name, each in definition.measures.items()}
        usual, self._refused = book_names(symbols, {*inside, *names, *own})
        self.vocabulary = Vocabulary(
            {**inside, **names, **usual}, sequences, tuple(names), open=True, random=inside
        )
        self._random = sympy.Tuple(*inside.values()).free_symbols - set(definition.symbols)
        self._letters: dict[Symbol, Symbol] = {}
        self._parts: dict[Expr, str | Average | Slope] = {}

    def with_letters(self, layout: Expr) -> Expr:
        """Each new letter as a parameter: a count if a state is compared with it, and else an amount."""
        for symbol in layout.free_symbols & self._refused.keys():
            raise ParseError(self._refused[symbol])
        known = {*self._measures, *self._loads, *self._random, *self._definition.symbols}
        events = {each.args[0] for each in layout.atoms(parsed.Event)} | layout.atoms(parsed.Rate)
        new = layout.free_symbols - known - sympy.Tuple(*events).free_symbols
        states = numbered_states(new) if "pi" in self._solution.topics else {}
        counts = counts_in(layout, self._random - TIMES.keys())
        for symbol in sympy.ordered(new - states.keys()):
            if symbol.name in STANDARD and symbol not in counts and not STANDARD[symbol.name].is_integer:
                raise QsymError(f"{self._definition.name} has no parameter {symbol.name}.")
            whole = {"integer": True} if symbol in counts else {}
            self._letters[symbol] = Symbol(symbol.name, nonnegative=True, **whole)
        return replaced(layout, self._letters | states)

    def quantity(self, layout: Expr, plain: bool) -> Quantity:
        expression, shown = self._resolved(layout), self._shown(layout)
        if not (plain or self._parts or layout.has(parsed.Statistic, pi)):
            raise ParseError("A quantity holds at least one measure, P(...), E[...] or Var[...].")
        if stray := expression.free_symbols & self._random:
            names = listing(sorted(map(to_text, stray)))
            raise ParseError(f"{names} is random, so it can stand only inside P(...), E[...] or Var[...].")
        symbol = shown if shown.is_Symbol else named_as_before(to_text(shown), to_inline_latex(shown))
        letters = tuple(map(Domain, self._letters.values()))
        is_probability = isinstance(layout, parsed.Probability | pi)
        is_restated = to_text(worked_out(shown)) == to_text(expression)
        return Quantity(symbol, expression, self._parts, letters, is_probability, is_restated)

    def _shown(self, node: Basic) -> Basic:
        """A quantity as it was typed, with a symbol in the usual notation for each average and derivative."""
        if isinstance(node, parsed.Statistic):
            return notation(LETTERS[type(node)], self._plain(node.args[0]), self._plain(node.args[1]), "|")
        if isinstance(node, parsed.Differential):
            return slope_notation(self._shown(node.args[0]), node.args[1])
        if isinstance(node, parsed.Rate):
            return named_as_before(
                f"rate({node.args[0]})",
                rf"\operatorname{{rate}}(\mathrm{{{node.args[0]}}})".replace("_", r"\_"),
            )
        inner = node.atoms(parsed.Statistic, parsed.Differential, parsed.Rate)
        measures = {each: self._symbol(name) for each, name in self._measures.items() if node.has(each)}
        return replaced(node, measures | {each: self._shown(each) for each in inner})

    def _plain(self, node: Basic) -> Basic:
        """What stands inside an average. A measure there is a constant, which is known not to be negative."""
        if isinstance(node, parsed.Event):
            return node
        outer, self._parts = self._parts, {}
        found, inner, self._parts = self._resolved(node), self._parts, outer
        if not all(isinstance(each, str) for each in inner.values()):
            raise ParseError(
                "P(...), E[...] and Var[...] take random variables, parameters and measures, but not each "
                "other. Write a new letter, and give it the inner one's value."
            )
        constants = {each: named(each.name, to_latex(each), nonnegative=True) for each in inner}
        self._parts |= {constants[each]: name for each, name in inner.items()}
        return found.xreplace(constants)

    def _resolved(self, layout: Basic) -> Expr:
        inner = layout.atoms(parsed.Statistic, parsed.Differential, parsed.Rate, pi)
        inner |= {
            each
            for each in layout.atoms(sympy.Sum, sympy.Product, sympy.Integral)
            if any(term.has(*each.variables) and each.has(term) for term in inner)
        }
        outermost = [each for each in inner if not any(other != each and other.has(each) for other in inner)]
        meanings = {each: self._meaning(each) for each in sympy.ordered(outermost)}
        marks = {each: sympy.Dummy() for each in meanings}
        outside = worked_out(replaced(layout, {**marks, **self._loads}))
        measures = sympy.ordered(outside.free_symbols & self._measures.keys())
        values = {each: self._measure(self._measures[each]) for each in measures}
        return outside.xreplace(values | {marks[each]: x for each, x in meanings.items()})

    def _symbol(self, name: str) -> Expr:
        """A measure as its derivation writes it, which for a node or a class is with its number."""
        own = self._definition.measures.get(name)
        with suppress(QsymError):
            return self._solution.symbol(name) if own else MEASURES[name].symbol
        return self._definition.measures[name].symbol

    def _measure(self, name: str) -> Expr:
        self._definition.require(name, tuple(self._definition.measures))
        symbol = self._symbol(name)
        # π_0 is an entry of a sequence, which could not be the argument of a numerical function.
        symbol = symbol if symbol.is_Symbol else named_as_before(to_text(symbol), to_latex(symbol))
        self._parts[symbol] = name
        return symbol

    def _meaning(self, node: Basic) -> Expr:
        if isinstance(node, parsed.Differential):
            return self._slope(*node.args)
        if isinstance(node, sympy.Sum | sympy.Product | sympy.Integral):
            return self._over_states(node)
        if isinstance(node, parsed.Rate):
            symbol = self._shown(node)
            self._parts[symbol] = Average(self._definition.move_rate(str(node.args[0])), sympy.true, symbol)
            return symbol
        if isinstance(node, pi):
            # A state's label is among the random variables too, but it is no count.
            if any(each.is_nonnegative for each in node.free_symbols & self._random):
                raise ParseError("In a quantity the state is random: write another letter, as in pi(k).")
            if words := [x.name for x in self._letters.values() if node.has(x) and len(x.name) > 2]:
                raise ParseError(f"{listing(words)} is not a state. Write an event, such as P(n > 3).")
            return self._average(S.One, self._definition.in_state([*map(self._plain, node.args)]))
        if isinstance(node.args[0], parsed.Event) and node.args[1] == sympy.true:
            chance = node.args[0].args[0]
            return chance.xreplace({each: self._measure(each.name) for each in chance.free_symbols})
        if not node.free_symbols & self._random:
            variables = listing(list(self._variables))
            raise ParseError(f"{self._shown(node)} holds no random variable; this model has {variables}.")
        subject, given = map(self._plain, node.args)
        share = self._average(S.One, given)
        if share == 0:
            raise QsymError(f"The condition in {to_text(self._shown(node))} can never hold.")
        if isinstance(node, parsed.Probability):
            return self._average(S.One, subject & given) / share
        if (
            isinstance(node, parsed.Variance)
            and (subject, given) == (n, sympy.true)
            and "var_N" in self._definition.measures
            and self._definition.present == n
        ):
            return self._measure("var_N")
        mean = self._average(subject, given) / share
        return (
            mean
            if isinstance(node, parsed.Expectation)
            else self._average(subject**2, given) / share - mean**2
        )

    def _over_states(self, loop: Expr) -> Expr:
        """Σ f(j) π_j, which is an average."""
        (index, first, last), *others = loop.limits
        weight = sympy.cancel(worked_out(replaced(loop.function, {pi(index): _SHARE})) / _SHARE)
        if others or not isinstance(loop, sympy.Sum) or weight.has(_SHARE) or self._variables.get("n") != n:
            raise ParseError(
                f"P(...), E[...] and Var[...] cannot use {index}, which a sum outside them sets. "
                "Write one average, such as P(n <= 3) or E[n^2]."
            )
        between = (n >= self._plain(first)) & (sympy.true if last == S.Infinity else n <= self._plain(last))
        return self._average(self._plain(weight.xreplace({index: n})), between)

    def _average(self, weight: Expr, condition: Basic) -> Expr:
        queued = {} if self._definition.queued is None else {QUEUED: self._definition.queued}
        random = sympy.Tuple(weight, condition).xreplace(queued).free_symbols
        random &= self._random
        if not random:
            return sympy.Piecewise((weight, condition), (0, True)).xreplace(queued)
        if len(random & TIMES.keys()) and len(random) > 1:
            names = listing(sorted(map(to_text, random)))
            raise QsymError(
                f"qsym has the distribution of each of {names}, but not their joint distribution."
            )
        if condition == sympy.false:
            return S.Zero
        if (
            _AS_MEASURES.get((weight, condition)) in self._definition.measures
            and self._definition.present == n
        ):
            return self._measure(_AS_MEASURES[weight, condition])
        if condition == sympy.true and len(random) == 1 and weight not in self._random:
            (variable,) = random
            if (
                not weight.has(QUEUED)
                and weight.is_polynomial(variable)
                and sympy.degree(weight, variable) == 1
            ):
                mean = self._average(variable, condition)
                return weight.xreplace({variable: mean})
        symbol = (
            notation("P", condition, sympy.true, "") if weight == 1 else notation("E", weight, condition, ";")
        )
        self._parts[symbol] = Average(weight, condition, symbol).replaced(queued)
        return symbol

    def _slope(self, of: Basic, parameter: Basic) -> Expr:
        if parameter not in (*self._definition.symbols, *self._letters.values()):
            raise QsymError(f"diff takes a parameter as its second argument, not {to_text(parameter)}.")
        if parameter.is_integer:
            raise QsymError(f"{parameter} is a whole number, so there is no derivative with respect to it.")
        symbol = slope_notation(self._shown(of), parameter)
        slope = Slope(self._resolved(of), parameter)
        self._parts[symbol] = slope
        return symbol
