"""A chain's steady state: its stability, its formulas and their derivations, read from its worksheets."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial

import sympy
from sympy import Basic, Expr, S, Symbol

from qsym._algebra.averages import Average
from qsym._algebra.binding import as_decimals, decimal_value, is_large, with_values
from qsym._algebra.letters import Subscripted, birth_rate, death_rate, pi
from qsym._algebra.measures import SYMBOLS
from qsym._algebra.parameters import in_symbols
from qsym._algebra.precise import Point, TooManyTerms, as_mpf
from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import RoughPoint
from qsym._derivation.number_steps import number_steps
from qsym._derivation.printing.width import width
from qsym._derivation.steps import Step, say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.definition import ChainDefinition
from qsym._families.birth_death.derivation import reference, topics
from qsym._families.birth_death.derivation.averages import average_points, average_sheet
from qsym._families.birth_death.derivation.worksheet import ChainSheet
from qsym._families.birth_death.numbers.kernel import ChainKernel
from qsym._families.birth_death.rates.segments import by_base
from qsym._families.birth_death.rates.stability import Converges, limit_in_n, stability
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym._model.numbers import evaluate
from qsym._model.solution import Solution
from qsym.symbols import lam, mu, n


class SteadyState(Solution):
    definition: ChainDefinition
    has_pi = True
    kernel_class = ChainKernel

    @property
    def topics(self) -> tuple[str, ...]:
        return ("pi", *self.definition.measures)

    @cached_property
    def sheets(self) -> list[ChainSheet]:
        """A worksheet for each order in which the symbolic thresholds can still lie."""
        return self._worksheets(self.definition.shaping)

    def _worksheets(self, shaping: Mapping[Symbol, Expr]) -> list[ChainSheet]:
        shaped = self.definition.chain.substituted(shaping)
        return [topics.worksheet(shaped, each) for each in self.definition.orders(shaping)]

    # ---- Stability.

    @cached_property
    def condition(self) -> Basic:
        conditions = [(stability(sheet.partition), sheet.partition.condition) for sheet in self.sheets]
        if len({stable for stable, _ in conditions}) == 1:
            return conditions[0][0]
        return sympy.Or(*(stable & order for stable, order in conditions))

    @property
    def stability(self) -> Basic:
        definition = self.definition
        if definition.exact_values.get(lam) == 0 and definition.exact(definition.chain.birth).is_zero:
            return sympy.true
        if self.condition.has(Converges) and not definition.open:
            return S(not math.isnan(self.kernel.compute(("p0",), definition.floats)["p0"]))
        return definition.exact(self.condition).xreplace(definition.own_symbols)

    @cached_property
    def tail_ratio(self) -> Expr | None:
        """The limit of π_n/π_{n−1} as n grows: 0 if the chain is finite, and None if it cannot be found."""
        sheet = self.sheets[0]
        limit = limit_in_n(sheet.regions[-1].ratio) if not sheet.finite else S.Zero
        return None if limit is None else self.definition.exact(limit)

    def instability(self) -> str:
        definition, sheet, limit = self.definition, self.sheets[0], self.tail_ratio
        if limit is None:
            opening = f"{definition.name} has no steady state{definition.at_values}"
            return f"{opening}: its terms π_n/π_0 have no finite sum."
        if definition.chain.birth == lam and not sheet.regions[-1].ratio.has(n) and definition.chain.servers:
            load = "ρ" if sheet.service_rate is not None else "in the far states"
            return f"{super().instability()} The load {load} is {float(limit):.12g}; it must be below 1."
        ratio = "grows without bound" if limit == S.Infinity else say("tends to {}", limit.evalf(12))
        return f"{super().instability()} The birth rate divided by the death rate {ratio} as the state grows."

    # ---- Formulas.

    def probability(self, state: Expr) -> Expr:
        at = self.definition.exact(in_symbols(state, self.definition.chain.parameters))
        self.require_stable()
        return self._bound("pi", {n: at})

    def formula(self, measure: str) -> Expr:
        return self._bound(measure, {})

    def _bound(self, measure: str, state: Mapping[Symbol, Expr]) -> Expr:
        definition = self.definition
        values = {**definition.exact_values, **state}
        general = self._general(partial(topics.formula, measure=measure))
        inexact = definition.in_decimals
        numeric = not definition.open and not any(value.free_symbols for value in state.values())
        large = is_large(general, values) or (numeric and self._has_slow_sum(general))
        if not numeric or not (inexact or large):
            exact = with_values(general, values)
            # Rounded numbers would lose every digit in a closed form that is 0/0 at ρ = 1.
            rounded = inexact and not large and self.sheets[0].critical is None
            return (as_decimals(exact) if rounded else exact).xreplace(definition.own_symbols)
        if not large:
            try:
                return decimal_value(general, values)
            except TooManyTerms:
                pass
        return self.number(measure, *map(int, state.values()))

    def _general(self, formula: Callable[[ChainSheet], Expr]) -> Expr:
        """A worksheet's formula, with a case for each order of the thresholds."""
        # The general formulas can be 0/0 at λ = 0, so that chain is solved as it stands.
        idle = self.definition.exact_values.get(lam) == 0
        sheets = self._worksheets({**self.definition.shaping, lam: S.Zero}) if idle else self.sheets
        cases = [(formula(sheet), sheet.partition.condition) for sheet in sheets]
        return sympy.Piecewise(*cases[:-1], (cases[-1][0], True))

    def average(self, average: Average) -> Expr:
        self.require_stable()
        definition, shaped = self.definition, average.replaced(self.definition.shaping)
        growth = [definition.exact(base) * (self.tail_ratio or 0) for base in by_base(average.weight)]
        if (
            any(
                (each - 1).is_nonnegative and base != 1
                for each, base in zip(growth, by_base(average.weight), strict=True)
            )
            and definition.exact(average.condition).xreplace({n: S.Infinity}) == sympy.true
        ):
            return S.Infinity

        def formula(sheet: ChainSheet) -> Expr:
            return topics.in_parameters(sheet, average_sheet(sheet, shaped).definitions[average.symbol])

        return with_values(self._general(formula), definition.exact_values)

    def derive_average(self, average: Average) -> Derivation:
        self.require_stable()
        sheet = average_sheet(self.sheets[0], average.replaced(self.definition.shaping))
        steps = self.sheets[0].steps(["p0"]) + sheet.steps([sheet.topic])
        return Derivation("", steps, lambda: average_points(sheet, self.points()))

    def loads(self) -> Mapping[str, Expr]:
        servers = self.definition.chain.servers
        if not {"lam", "mu"} <= self.definition.domains.keys():
            return {}
        return {"a": lam / mu, **({} if servers in (None, S.Infinity) else {"rho": lam / (servers * mu)})}

    def _has_slow_sum(self, formula: Expr) -> bool:
        """Whether an infinite sum may diverge, or needs too many terms for SymPy even to print it."""
        endless = any(each.limits[0][2] == S.Infinity for each in formula.atoms(sympy.Sum))
        return endless and (self.tail_ratio is None or bool(self.tail_ratio > 0.9))

    def textbook(self, topic: str) -> Basic:
        equations = [topics.textbook(sheet, topic) for sheet in self.sheets]
        if len(equations) == 1:
            return equations[0]
        letters, cases = self.sheets[0].form.letters, []
        for sheet, equation in zip(self.sheets, equations, strict=True):
            # A letter keeps the meaning that it has in the derivation, which takes the first order.
            own = {each: value for each, value in sheet.form.letters.items() if letters.get(each) != value}
            shown = equation.rhs.xreplace(own).xreplace(own)
            before = sympy.true
            for value, when in shown.args if shown.is_Piecewise else [(shown, sympy.true)]:
                cases.append((value, (before if when == sympy.true else when) & sheet.partition.condition))
                before = ~when
        return sympy.Eq(equations[0].lhs, sympy.Piecewise(*cases, evaluate=False), evaluate=False)

    def shorthands(self) -> Mapping[str, Expr]:
        definition, chain, sheet = self.definition, self.definition.chain, self.sheets[0]
        sizes = {"c": chain.servers, "K": chain.capacity}
        letters = {name: size for name, size in sizes.items() if size not in (None, S.Infinity)}
        letters |= self.loads()
        sheet.need("unroll")
        spelled = {"ρ": "rho", "α": "alpha", "β": "beta"}
        letters |= {spelled.get(each.name, each.name): sheet.plain(each) for each in sheet.form.letters}
        return {name: definition.exact(x) for name, x in letters.items() if name not in definition.domains}

    def sequences(self) -> Mapping[type[Subscripted], Expr]:
        chain = self.definition.chain
        admitted = sympy.Piecewise((chain.birth, n < chain.capacity), (0, True))
        return {birth_rate: admitted, death_rate: chain.death}

    def unrounded(self, measure: str) -> Expr:
        given = self.result(measure)
        if self.definition.values and given.has(sympy.Float):
            # Too large to be given exactly: the general formula is evaluated at the values instead.
            return self.of(self.definition.with_values({})).result(measure)
        return given

    # ---- Derivations.

    def derive(self, topic: str | None) -> Derivation:
        self.require_stable()
        sheet = self.sheets[0]
        if topic is None:
            silent = {"p_block": sheet.partition.turned_away == 0, "p_abandon": not sheet.impatience}
            silent |= {"throughput": not sheet.impatience, "p_wait": not sheet.queueing}
            wanted = ["pi", *(name for name in self.definition.measures if not silent.get(name))]
        else:
            wanted = [topic]
        steps = sheet.steps(wanted)
        steps += self._number_steps(sheet, steps)
        return Derivation(self.title(topic), steps, self.points)

    def _number_steps(self, sheet: ChainSheet, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        definition = self.definition
        given = definition.unshaped(definition.given_values)
        derived = (name for name in dict.fromkeys(line.topic for line in steps) if name in SYMBOLS)
        measures = [name for name in derived if not sheet.definitions[SYMBOLS[name]].is_Number]
        if definition.open:
            return number_steps(given, list(self._short_formulas(measures)) if given else [])
        inexact = any(value.is_Float for value in given.values())
        exact = self._letter_values(sheet).items() if given else ()
        letters = [(each, sympy.Float(x) if inexact else x) for each, x in exact if x.is_finite]
        return number_steps(given, [*letters, *((SYMBOLS[name], self.value(name)) for name in measures)])

    def _short_formulas(self, measures: list[str]) -> Iterator[tuple[Expr, Expr]]:
        """The measures that are short enough to print once the numbers given so far are put in."""
        internal = {own: symbol for symbol, own in self.definition.own_symbols.items()}
        for name in measures:
            formula = self.formula(name)
            if formula.count_ops() < 12 and formula.is_rational_function():
                shown = tidy(sympy.nsimplify(formula.xreplace(internal), rational=True))
                if width(shown) < 15:
                    yield SYMBOLS[name], shown

    def _letter_values(self, sheet: ChainSheet) -> dict[Expr, Expr]:
        return {each: self.definition.exact(sheet.plain(each)) for each in sheet.form.letters}

    def value(self, measure: str) -> Expr:
        """A measure's value, exact where that is quick."""
        value = self.formula(measure)
        try:
            return value if value.is_Number else decimal_value(value, {})
        except TooManyTerms:
            return self.number(measure)

    def points(self) -> Iterator[Point]:
        sheet = self.sheets[0]
        fixed = self.definition.unshaped(self.definition.exact_values)
        if fixed:
            yield from reference.sample_points(sheet, {})
        own = list(reference.sample_points(sheet, fixed))
        # At λ = 0 the numbers are limits, and the lines before them divide by zero.
        yield from map(RoughPoint, own) if fixed.get(lam) == 0 else own
        if not own and not self.definition.open:
            yield from self._rough_points(sheet, fixed)

    def _rough_points(self, sheet: ChainSheet, fixed: Mapping[Symbol, Expr]) -> Iterator[Point]:
        """With too many states for 40 digits, floats still test the six digits of the last step."""
        if matrix := ChainWitnesses(self.definition).matrix()[0]:
            routes = [{SYMBOLS[name]: as_mpf(value) for name, value in matrix.items()}]
        elif by_formula := reference.formula_values(sheet, fixed):
            # That step came from the formulas or from the kernel, so only both together test it.
            routes = [by_formula, {SYMBOLS[name]: as_mpf(value) for name, value in evaluate(self).items()}]
        else:
            return
        for results in routes:
            empty: Point = {pi: {0: results[pi(0)]}.__getitem__}
            yield RoughPoint({**fixed, **self._letter_values(sheet), **results, **empty})
