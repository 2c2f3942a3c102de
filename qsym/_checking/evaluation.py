"""Evaluate formulas at exact points with `value_at`, under a limit on the work that they may cause."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial

import mpmath
import sympy
from mpmath import mpf
from sympy import Basic, Expr, Symbol

from qsym._algebra.held import Factorial, Terms
from qsym._algebra.letters import Subscripted, death_rate, pi
from qsym._algebra.precise import SHORT_SUM, Scope, add_up, as_mpf, value_at
from qsym._base.errors import QsymError
from qsym._checking.question import Question
from qsym._checking.series import Diverges, TooMuchWork, infinite_sum
from qsym._parsing.layout import by_cases, unevaluated
from qsym._parsing.limits import MOST_WRITTEN_TERMS
from qsym.symbols import n

MOST_WORK = 400_000
"""The limit on arithmetic operations, which is about one second of work."""

SWITCHES = (sympy.Rel, sympy.Min, sympy.Max, sympy.floor, sympy.ceiling, sympy.Abs)
"""What lets a formula change from one case to another."""

Values = Mapping[Symbol, Expr]

_MOST_RENEWALS = 4
_LARGEST_ARGUMENT = 1e12
_LARGEST_SPECIAL_ARGUMENT = 1e4
_SPECIAL_WORK = 1500
_WORTH_KEEPING = 6
_HARMLESS_LOSS, _NOISE = 40, 24
"""In bits."""
_FAR_TOO_LONG = 10**8
_SPECIAL = (sympy.hyper, sympy.lowergamma, sympy.uppergamma)
_HARMLESS = (sympy.Piecewise, sympy.log, sympy.Abs)
_LEFT_ALONE = (sympy.Integral, sympy.Derivative, sympy.Subs)


class _Bounded(Expr):
    """Evaluates to its first argument, but raises TooMuchWork if that exceeds its second."""


class _Cancelling(Expr):
    """A sum that is exactly 0 when only rounding errors are left, so that 0/0 is seen as such."""


class _Series(Expr):
    """A sum or product, given by its index in `Evaluator.loops`, its limits and its other symbols."""


class _Once(Expr):
    """A cached part that depends only on the parameters, given by its index in `Evaluator.constants`."""


class _Hyper(Expr):
    """A typed hypergeometric function, which is added up only where its series converges fast."""


def _bounded(value: mpf, limit: mpf) -> mpf:
    if abs(value) > limit and not mpmath.isinf(value):
        raise TooMuchWork(f"an exponent or an argument in it exceeds {float(limit):.0e}".replace("e+", "e"))
    return value


def _hyper(top: list[mpf], bottom: list[mpf], x: mpf) -> mpf:
    if len(top) > len(bottom) + (abs(x) <= 0.8):
        raise TooMuchWork("a hypergeometric series in it converges too slowly to be added up")
    return mpmath.hyper(top, bottom, x)


class _Prepared:
    """A guarded expression, with the arithmetic operations that one evaluation of it costs."""

    def __init__(self, expression: Basic, work: int) -> None:
        self.expression, self.symbols, self.work = expression, tuple(expression.free_symbols), work


@dataclass(frozen=True)
class _Loop:
    adds: bool
    typed: bool
    index: Symbol
    body: _Prepared
    others: tuple[Symbol, ...]


def thresholds(expression: Basic) -> set[int]:
    """The integers at which a formula may switch from one case to another."""
    changing = expression.atoms(*SWITCHES)
    found = {int(abs(number)) for part in changing for number in part.atoms(sympy.Rational)}
    list_lengths = {len(entries) for entries in expression.atoms(sympy.Tuple)}
    return {each for each in found if each <= MOST_WRITTEN_TERMS} | list_lengths


class Evaluator:
    """Evaluates formulas for one question, caching the results and counting the arithmetic operations."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self.work = 0
        self.limit = MOST_WORK
        self.loops: list[_Loop] = []
        self.constants: list[_Prepared] = []
        self.horizon = 0
        self._guarded: dict[tuple[Basic, bool], tuple[Basic, int]] = {}
        self._prepared: dict[tuple[Basic, bool], _Prepared] = {}
        self._places: dict[tuple[frozenset[tuple[Symbol, Expr]], int], _Place] = {}
        self._parameters = {domain.symbol for domain in question.domains}

    def value(self, expression: Basic, values: Values) -> mpf:
        """The value at mpmath's working precision: NaN where undefined, infinite where a sum diverges."""
        place = self.place(values)
        place.states_used.clear()
        try:
            value = place.value(expression, values.get(n), typed=True)
        except Diverges:
            return mpmath.inf
        except QsymError:
            raise
        except (ArithmeticError, TypeError, ValueError, mpmath.libmp.NoConvergence):
            return mpmath.nan
        return value if not isinstance(value, mpmath.mpc) and mpmath.isfinite(value) else mpmath.nan

    def place(self, values: Values) -> _Place:
        parameters = {symbol: value for symbol, value in values.items() if symbol != n}
        key = (frozenset(parameters.items()), mpmath.mp.prec)
        if key not in self._places:
            self._places[key] = _Place(self, {**self.question.fixed, **parameters})
        return self._places[key]

    def holds(self, condition: Basic, values: Values) -> bool:
        if condition == sympy.true:
            return True
        return bool(self.value(by_cases([(sympy.S.One, condition)]), values) == 1)

    def renew(self) -> None:
        """Allow the usual work once more, for a further side or reading of one text."""
        self.limit = min(self.work + MOST_WORK, _MOST_RENEWALS * MOST_WORK)

    def spend(self, work: int) -> None:
        self.work += work * (1 + mpmath.mp.dps // 150)
        if self.work > self.limit:
            raise TooMuchWork(f"it needs more than {MOST_WORK:,} arithmetic operations")

    def prepared(self, expression: Basic, typed: bool) -> _Prepared:
        if (expression, typed) not in self._prepared:
            self._prepared[expression, typed] = _Prepared(*self._guard(expression, typed))
            self.horizon = max([self.horizon, *thresholds(expression)])
        return self._prepared[expression, typed]

    def _guard(self, node: Basic, typed: bool) -> tuple[Basic, int]:
        if not node.args or isinstance(node, _LEFT_ALONE):
            return node, 1
        if (node, typed) not in self._guarded:
            self.spend(20)
            build = self._guard_loop if isinstance(node, sympy.Sum | sympy.Product) else self._guard_parts
            guarded, work = build(node, typed)
            constant = isinstance(node, Expr) and guarded.free_symbols <= self._parameters
            if constant and not typed and work > _WORTH_KEEPING:
                self.constants.append(_Prepared(guarded, work))
                guarded, work = _Once(sympy.Integer(len(self.constants) - 1)), 2
            self._guarded[node, typed] = guarded, work
        return self._guarded[node, typed]

    def _guard_loop(self, node: Basic, typed: bool) -> tuple[Basic, int]:
        term, *inner, (index, low, high) = node.args
        body = self.prepared(unevaluated(type(node), term, *inner) if inner else term, typed)
        others = tuple(symbol for symbol in body.symbols if symbol != index)
        self.loops.append(_Loop(isinstance(node, sympy.Sum), typed, index, body, others))
        number = sympy.Integer(len(self.loops) - 1)
        (low, low_work), (high, high_work) = self._guard(low, typed), self._guard(high, typed)
        return unevaluated(_Series, number, low, high, *others), 5 + low_work + high_work

    def _guard_parts(self, node: Basic, typed: bool) -> tuple[Basic, int]:
        parts, works = map(list, zip(*(self._guard(part, typed) for part in node.args), strict=True))
        kind, work = type(node), 2 + sum(works)
        if isinstance(node, sympy.Add | Terms):
            kind = _Cancelling
        elif typed and isinstance(node, sympy.Pow):
            parts[1] = _limited(parts[1], _LARGEST_ARGUMENT)
        elif typed and isinstance(node, _SPECIAL):
            parts = [_limited(part, _LARGEST_SPECIAL_ARGUMENT) for part in parts]
            kind, work = _Hyper if kind is sympy.hyper else kind, work + _SPECIAL_WORK
        elif typed and isinstance(node, sympy.Function | Factorial) and not isinstance(node, _HARMLESS):
            parts = [_limited(part, _LARGEST_ARGUMENT) for part in parts]
        return unevaluated(kind, *parts), work + 4 * isinstance(node, sympy.Function | sympy.Pow)


def _limited(part: Basic, limit: float) -> Basic:
    if isinstance(part, sympy.Tuple):
        return sympy.Tuple(*(_limited(each, limit) for each in part))
    small = part.is_Rational and abs(part) <= limit
    return part if small else unevaluated(_Bounded, part, sympy.Integer(int(limit)))


@dataclass
class _Place:
    """The cached values of formulas for one set of parameter values and one precision."""

    evaluator: Evaluator
    parameters: Values
    states_used: set[int] = field(default_factory=set)
    """The states whose probability the last formula asked for."""
    lost_digits: bool = False
    _known: dict[object, mpf] = field(default_factory=dict)
    _running_totals: dict[object, list[mpf]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._hooks: Scope = {
            _Bounded: _bounded,
            _Cancelling: self._cancelling,
            _Series: self._series,
            _Once: self._once,
            _Hyper: _hyper,
            pi: partial(self._entry, pi),
            **{each: partial(self._entry, each) for each in self.evaluator.question.sequences},
        }

    def value(self, expression: Basic, state: Expr | mpf | None = None, *, typed: bool = False) -> mpf:
        prepared = self.evaluator.prepared(expression, typed)
        scope = {symbol: state if symbol == n else self._symbol(symbol) for symbol in prepared.symbols}
        return self._at(prepared, scope)

    def _at(self, prepared: _Prepared, scope: Scope) -> mpf:
        self.evaluator.spend(prepared.work + 4)
        return value_at(prepared.expression, self._hooks | scope)

    def _symbol(self, symbol: Symbol) -> mpf:
        if symbol not in self._known:
            given = self.parameters.get(symbol)
            question = self.evaluator.question
            self._known[symbol] = self.value(question.definition(symbol)) if given is None else as_mpf(given)
        return self._known[symbol]

    def _cancelling(self, *terms: mpf) -> mpf:
        total = mpmath.fsum(terms)
        lost = max(map(mpmath.mag, terms)) - mpmath.mag(total)
        self.lost_digits |= bool(lost > _HARMLESS_LOSS)
        return mpf(0) if lost > mpmath.mp.prec - _NOISE else total

    def _once(self, number: mpf) -> mpf:
        if number not in self._known:
            part = self.evaluator.constants[int(number)]
            self._known[number] = self._at(part, {symbol: self._symbol(symbol) for symbol in part.symbols})
        return self._known[number]

    def _entry(self, sequence: type[Subscripted], state: mpf) -> mpf:
        if not mpmath.almosteq(state, mpmath.nint(state)):
            return mpmath.nan
        state = int(mpmath.nint(state))
        question = self.evaluator.question
        if sequence is pi:
            self.states_used.add(state)
        if state < 0 or (state == 0 and sequence is death_rate):
            return mpf(0)
        if (sequence, state) not in self._known:
            empty = sequence is pi and state == 0 and "p0" in question.measures
            formula = question.formula("p0") if empty else question.term(sequence)
            self._known[sequence, state] = self.value(formula, mpf(state))
        return self._known[sequence, state]

    def _series(self, number: mpf, low: mpf, high: mpf, *others: mpf) -> mpf:
        loop = self.evaluator.loops[int(number)]
        scope = dict(zip(loop.others, others, strict=True))

        def term(at: mpf) -> mpf:
            return self._at(loop.body, scope | {loop.index: mpf(at)})

        slack = mpmath.sqrt(mpmath.eps)
        first = int(mpmath.ceil(_bounded(low, _LARGEST_ARGUMENT) - slack))
        key = (int(number), first, *others)
        if high == mpmath.inf and loop.adds:
            if (key, high) not in self._known:
                counts = [int(value) for symbol, value in self.parameters.items() if symbol.is_integer]
                self._known[key, high] = infinite_sum(term, first, max([self.evaluator.horizon, *counts]))
            return self._known[key, high]
        last = int(mpmath.floor(min(high, _LARGEST_ARGUMENT) + slack))
        if last < first - 1 and loop.adds and not loop.typed:
            # SymPy's convention, on which the model's own formulas may rest. A reader means no terms.
            return -mpmath.fsum(map(term, range(last + 1, first)))
        if last - first > (SHORT_SUM if loop.adds else MOST_WRITTEN_TERMS):
            if not loop.adds or last - first >= _FAR_TOO_LONG:
                raise TooMuchWork(f"a sum or product in it has more than {MOST_WRITTEN_TERMS:,} terms")
            if (key, last) not in self._known:
                self._known[key, last] = add_up(term, first, last)
            return self._known[key, last]
        # Running totals are kept, so that a product under a sum costs one factor a term.
        totals = self._running_totals.setdefault(key, [mpf(not loop.adds)])
        for at in range(first + len(totals) - 1, last + 1):
            totals.append(totals[-1] + term(at) if loop.adds else totals[-1] * term(at))
        return totals[max(0, last - first + 1)]
