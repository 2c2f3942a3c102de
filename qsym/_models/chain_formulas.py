"""The symbolic side of a birth–death model: formulas and derivations from its chain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import sympy
from sympy import Basic, Expr, S, Symbol

from qsym._algebra import measures as _measures
from qsym._algebra.binding import decimal_value, is_large, with_values
from qsym._algebra.domains import Domain, usual_domain
from qsym._algebra.letters import Named, pi
from qsym._algebra.parameters import in_symbols, read_state
from qsym._algebra.precise import Point, TooManyTerms, as_mpf
from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.printing.width import width
from qsym._derivation.steps import Step, say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.derivation import reference
from qsym._families.birth_death.derivation import topics as solution
from qsym._families.birth_death.derivation.worksheet import ChainSheet
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import Partition, partitions
from qsym._families.birth_death.rates.stability import Converges, limit_in_n, stability
from qsym._families.birth_death.rates.thresholds import switching
from qsym._models.model import Model
from qsym._parsing.kendall import ROOM_FOR_SERVERS
from qsym.symbols import lam, mu, n

_LARGEST_WRITTEN_COUNT = 60
"""A larger count keeps its letter until the last step of a derivation."""
_NEED_SERVERS = ("Lq", "Wq", "utilization", "p_wait")


class ChainFormulas(Model):
    _chain: Chain

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(name for name in _measures.MEANINGS if self._why_missing(name) is None)

    def _why_missing(self, measure: str) -> str | None:
        if self._chain.servers is None and measure in _NEED_SERVERS:
            return f"{measure} needs the number of servers, which rates do not tell: pass servers=."
        if self._chain.servers == S.Infinity and measure == "utilization":
            return "With infinitely many servers there is no utilization; L is the mean number busy."
        return None

    @property
    def _topics(self) -> tuple[str, ...]:
        return ("pi", *self.measures)

    @cached_property
    def _domains(self) -> Mapping[str, Domain]:
        return {symbol.name: usual_domain(symbol) for symbol in self._chain.parameters}

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        servers, capacity = self._chain.servers, self._chain.capacity
        if servers is None or capacity == S.Infinity or servers == capacity:
            return ()
        return ((servers, capacity, ROOM_FOR_SERVERS),)

    # ---- The chain, shaped by the values given.

    @cached_property
    def _shaping(self) -> dict[Symbol, Expr]:
        """The values that go into the rates before anything is derived, because they shape the chain."""
        chain = self._chain
        cuts = [*switching(chain.birth, birth=True).cuts, *switching(chain.death, birth=False).cuts]
        located = sympy.Tuple(*cuts).free_symbols
        if not all(symbol.is_integer for symbol in self._exact_values):
            located |= {symbol for each in partitions(chain, self._counts) for symbol in self._shapers(each)}
        shaping = {}
        for symbol, value in self._exact_values.items():
            if symbol.is_integer:
                shapes = value <= _LARGEST_WRITTEN_COUNT
            else:
                shapes = symbol in located or (value == 0 and symbol != lam)
            if shapes:
                shaping[symbol] = value
        return shaping

    def _unshaped(self, values: Mapping[Symbol, Expr]) -> dict[Symbol, Expr]:
        """The values that go in only at the last step of a derivation."""
        return {symbol: value for symbol, value in values.items() if symbol not in self._shaping}

    @staticmethod
    def _shapers(partition: Partition) -> set[Symbol]:
        """Parameters that decide where the chain ends, or that sit in a switch that could not be located."""
        rates = sympy.Tuple(*(region.ratio for region in partition.regions))
        switches = rates.atoms(sympy.Min, sympy.Max, sympy.Piecewise)
        return sympy.Tuple(partition.end, *switches).free_symbols

    @property
    def _counts(self) -> dict[Symbol, Expr]:
        return {symbol: value for symbol, value in self._exact_values.items() if symbol.is_integer}

    @cached_property
    def _sheets(self) -> list[ChainSheet]:
        """One for each order that the thresholds can still take."""
        return self._worksheets(self._shaping)

    def _worksheets(self, shaping: Mapping[Symbol, Expr]) -> list[ChainSheet]:
        shaped = self._chain.substituted(shaping)
        # A derivation takes the first, and an order such as T ≤ 1 is too narrow to be worth reading.
        orders = sorted(
            partitions(shaped, self._counts),
            key=lambda each: any(high.is_Integer and high <= 3 for _, high in each.order),
        )
        return [solution.worksheet(shaped, each) for each in orders]

    @cached_property
    def _stability(self) -> Basic:
        conditions = [(stability(sheet.partition), sheet.partition.condition) for sheet in self._sheets]
        if len({stable for stable, _ in conditions}) == 1:
            return conditions[0][0]
        return sympy.Or(*(stable & order for stable, order in conditions))

    @property
    def stability(self) -> Basic:
        """The SymPy condition for a steady state; true when the model is always stable."""
        if self._exact_values.get(lam) == 0 and self._exact(self._chain.birth).is_zero:
            return sympy.true
        condition = self._stability
        if condition.has(Converges) and not self.parameters:
            settled = not math.isnan(self._compute(("p0",), self._floats)["p0"])
            return sympy.S(settled)
        return self._exact(condition).xreplace(self._own_symbols)

    @cached_property
    def _tail_ratio(self) -> Expr | None:
        """Where π_n/π_{n−1} tends: 0 if the chain ends, and None if that cannot be found."""
        sheet = self._sheets[0]
        limit = limit_in_n(sheet.regions[-1].ratio) if not sheet.finite else S.Zero
        return None if limit is None else self._exact(limit)

    def _instability(self) -> str:
        limit = self._tail_ratio
        if limit is None:
            return (
                f"{self.name} has no steady state{self._at_values()}: its terms π_n/π_0 have no finite sum."
            )
        ratio = "grows without bound" if limit == S.Infinity else say("tends to {}", limit.evalf(12))
        if self._chain.birth == lam and not self._sheets[0].regions[-1].ratio.has(n) and self._chain.servers:
            load = "ρ" if self._sheets[0].service_rate is not None else "in the far states"
            return f"{super()._instability()} The load {load} is {float(limit):.12g}; it must be below 1."
        return (
            f"{super()._instability()} The birth rate divided by the death rate {ratio} as the state grows."
        )

    # ---- Formulas.

    def pi(self, state: object = n) -> Expr:
        """The long-run probability of a state: a whole number, or an expression such as ``n`` or ``K``."""
        at = self._exact(in_symbols(read_state(state), self._chain.parameters))
        self._require_stable()
        return self._bound("pi", {n: at})

    def _formula(self, measure: str) -> Expr:
        return self._bound(measure, {})

    def _bound(self, measure: str, state: Mapping[Symbol, Expr]) -> Expr:
        values = {**self._exact_values, **state}
        # The general formulas can be 0/0 at λ = 0, so that chain is solved as it stands.
        sheets = self._worksheets({**self._shaping, lam: S.Zero}) if values.get(lam) == 0 else self._sheets
        cases = [(solution.formula(sheet, measure), sheet.partition.condition) for sheet in sheets]
        general = sympy.Piecewise(*cases[:-1], (cases[-1][0], True))
        inexact = self._in_decimals
        numeric = not self.parameters and not any(value.free_symbols for value in state.values())
        large = is_large(general, values) or (numeric and self._has_slow_sum(general))
        if not numeric or not (inexact or large):
            exact = with_values(general, values)
            # Rounded numbers would lose every digit in a closed form that is 0/0 at ρ = 1.
            rounded = inexact and not large and self._sheets[0].critical is None
            return (sympy.nfloat(exact) if rounded else exact).xreplace(self._own_symbols)
        if not large:
            try:
                return decimal_value(general, values)
            except TooManyTerms:
                pass
        return sympy.Float(self.lambdify(measure)(*map(int, state.values())))

    def _has_slow_sum(self, formula: Expr) -> bool:
        """Whether an infinite sum may diverge, or needs too many terms for SymPy even to print it."""
        endless = any(each.limits[0][2] == S.Infinity for each in formula.atoms(sympy.Sum))
        return endless and (self._tail_ratio is None or bool(self._tail_ratio > 0.9))

    def _textbook(self, measure: str) -> Basic:
        equations = [solution.textbook(sheet, measure) for sheet in self._sheets]
        if len(equations) == 1:
            return equations[0]
        letters, cases = self._sheets[0].form.letters, []
        for sheet, equation in zip(self._sheets, equations, strict=True):
            # A letter keeps the meaning that it has in the derivation, which takes the first order.
            own = {
                each: meaning for each, meaning in sheet.form.letters.items() if letters.get(each) != meaning
            }
            shown = equation.rhs.xreplace(own).xreplace(own)
            before = sympy.true
            for value, when in shown.args if shown.is_Piecewise else [(shown, sympy.true)]:
                cases.append((value, (before if when == sympy.true else when) & sheet.partition.condition))
                before = ~when
        return sympy.Eq(equations[0].lhs, sympy.Piecewise(*cases, evaluate=False), evaluate=False)

    def _shorthands(self) -> Mapping[str, Expr]:
        letters: dict[str, Expr] = {}
        if {"lam", "mu"} <= self._domains.keys():
            letters["a"] = lam / mu
            if self._chain.servers not in (None, S.Infinity):
                letters["rho"] = lam / (self._chain.servers * mu)
        sheet = self._sheets[0]
        sheet.need("unroll")
        spelled = {"ρ": "rho", "α": "alpha"}
        letters |= {spelled.get(each.name, each.name): sheet.plain(each) for each in sheet.form.letters}
        return {name: self._exact(value) for name, value in letters.items() if name not in self._domains}

    # ---- Derivations.

    def _derive(self, topic: str | None) -> Derivation:
        self._require_stable()
        sheet = self._sheets[0]
        if topic is None:
            silent = {"p_block": sheet.partition.turned_away == 0, "p_abandon": not sheet.impatience}
            silent |= {"throughput": not sheet.impatience, "p_wait": not sheet.queueing}
            wanted = ["pi", *(name for name in self.measures if not silent.get(name))]
        else:
            wanted = [topic]
        steps = sheet.steps(wanted)
        steps += self._number_steps(sheet, steps)
        subject = (
            "the steady state" if topic is None else pi(n) if topic == "pi" else _measures.SYMBOLS[topic]
        )
        return Derivation(say("{}: {}", self.name, subject), steps, self._points)

    def _number_steps(self, sheet: ChainSheet, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        given = self._unshaped(self._given_values)
        topics = dict.fromkeys(line.topic for line in steps)
        results = {
            _measures.SYMBOLS[name]: name
            for name in topics
            if name in _measures.SYMBOLS and not sheet.definitions[_measures.SYMBOLS[name]].is_Number
        }
        if self.parameters:
            filled = ((symbol, self._formula(name)) for symbol, name in results.items()) if given else ()
            short = (
                (symbol, value)
                for symbol, value in filled
                if value.count_ops() < 12 and value.is_rational_function()
            )
            internal = {own: symbol for symbol, own in self._own_symbols.items()}
            lines = (
                (symbol, tidy(sympy.nsimplify(value.xreplace(internal), rational=True)))
                for symbol, value in short
            )
            return number_steps(given, [(symbol, value) for symbol, value in lines if width(value) < 15])
        inexact = any(value.is_Float for value in given.values())
        letters = [(each, self._exact(sheet.plain(each))) for each in sheet.form.letters] if given else []
        letters = [
            (each, sympy.Float(value) if inexact else value) for each, value in letters if value.is_finite
        ]
        return number_steps(
            given, [*letters, *((symbol, self._number(name)) for symbol, name in results.items())]
        )

    def _number(self, measure: str) -> Expr:
        """A measure's value, exact where that is quick."""
        value = self._formula(measure)
        try:
            return value if value.is_Number else decimal_value(value, {})
        except TooManyTerms:
            return sympy.Float(self.lambdify(measure)())

    def _points(self) -> Iterator[Point]:
        sheet = self._sheets[0]
        fixed = self._unshaped(self._exact_values)
        if fixed:
            yield from reference.sample_points(sheet, {})
        own = list(reference.sample_points(sheet, fixed))
        # At λ = 0 the numbers are limits, and the lines before them divide by zero.
        yield from map(RoughPoint, own) if fixed.get(lam) == 0 else own
        if not own and not self.parameters:
            # Too many states for 40 digits: floats still test the six digits of the last step.
            measures = self._matrix()[0] or self.evaluate()
            letters = {
                each: self._exact(sheet.plain(each)) for each in sheet.form.letters if isinstance(each, Named)
            }
            results = {_measures.SYMBOLS[name]: as_mpf(value) for name, value in measures.items()}
            yield RoughPoint({**fixed, **letters, **results, pi: lambda state: results.get(pi(0))})
