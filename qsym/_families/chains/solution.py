"""The steady state of a finite chain: its formulas, their derivations, and its structure."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import Self

import sympy
from sympy import Basic, Expr

from qsym._algebra.averages import Average
from qsym._algebra.binding import as_decimals
from qsym._algebra.held import release
from qsym._algebra.measures import Mean
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.exhibits import Generator
from qsym._derivation.steps import Step, say
from qsym._families.chains.answers import NamedStates
from qsym._families.chains.chain import indicator, is_in, label_of, spoken
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.derivation.board import Board
from qsym._families.chains.derivation.ratios import usual_ratios
from qsym._families.chains.derivation.reference import steady_points
from qsym._families.chains.derivation.stationary import Stationary
from qsym._families.chains.derivation.worksheet import SteadySheet
from qsym._families.chains.numbers.kernel import MarkovKernel, TableKernel
from qsym._families.chains.reading import read_state
from qsym._families.chains.space import TooLargeError
from qsym._families.chains.structure import (
    Graph,
    Structure,
    classes,
    closed_classes,
    no_single_distribution,
    period,
)
from qsym._model.definition import Definition
from qsym._model.solution import Solution


class BoardSolution(Solution):
    """What the solutions of a chain and of a passage share: each reads its formulas off a worksheet."""

    definition: MarkovDefinition
    kernel: TableKernel

    @property
    def sheet(self) -> Board:
        raise NotImplementedError

    def of(self, definition: Definition) -> Self:
        """A chain has no formula for every size, so the numbers that set its states are never taken away."""
        sizes = {
            x.name: self.definition.values[x.name]
            for x in self.definition.sizes
            if x.name in self.definition.values
        }
        lost = (sizes.keys() & definition.domains.keys()) - definition.values.keys()
        return super().of(definition.with_values(sizes | dict(definition.values)) if lost else definition)

    @property
    def condition(self) -> Basic:
        return sympy.true

    def require_small(self) -> None:
        """Raise if there are too many states for formulas, and say so if that is because they never end."""
        if self.definition.space is None:
            self.kernel.require_end()
        self.definition.small_space()

    def unrounded(self, measure: str) -> Expr:
        return self.sheet.formula(self.sheet.result(measure))

    def formula(self, measure: str) -> Expr:
        return self.exact_or_float(lambda: self.unrounded(measure), lambda: self.number(measure))

    def exact_or_float(self, formula: Callable[[], Expr], number: Callable[[], float]) -> Expr:
        """A chain that is too large for a formula gives a float in its place, if it has all its numbers."""
        try:
            return self.as_given(formula())
        except TooLargeError:
            if self.definition.open:
                raise
        return sympy.Float(number())

    def as_given(self, formula: Expr) -> Expr:
        return as_decimals(formula) if self.definition.in_decimals else formula

    def textbook(self, topic: str) -> Basic:
        return sympy.Eq(self.symbol(topic), self.sheet.final(self.sheet.result(topic)), evaluate=False)

    def loads(self) -> Mapping[str, Expr]:
        definition = self.definition
        space = definition.general_space if definition.is_sized else None
        rates = [x for row in space.rates for x in row.values()] if space else []
        taken = [*definition.domains, *map(str, definition.chain.variables)]
        loads = {each.keyword: each.top / each.bottom for each in usual_ratios(rates, taken)}
        return loads | ({"a": loads["rho"]} if "rho" in loads and "a" not in taken else {})

    def shorthands(self) -> Mapping[str, Expr]:
        return {name: self.definition.exact(each) for name, each in self.loads().items()}

    def summary(self) -> list[str]:
        values = self.definition.at_values.removeprefix(" at ")
        return self.definition.description() + [f"Values: {values}."] * bool(values)


class MarkovSolution(BoardSolution):
    kernel: MarkovKernel
    kernel_class = MarkovKernel

    @cached_property
    def sheet(self) -> SteadySheet:
        self.require_small()
        return SteadySheet(self.definition)

    @property
    def topics(self) -> tuple[str, ...]:
        return (*self.definition.measures, "pi")

    def textbook(self, topic: str) -> Basic:
        self.sheet.need("ratios")
        if topic != "pi":
            return super().textbook(topic)
        values = (self.sheet.final(self.sheet.stationary.probability(x)) for x in range(len(self.sheet.pi)))
        return sympy.Eq(sympy.Tuple(*self.sheet.pi), sympy.Tuple(*values), evaluate=False)

    def derive(self, topic: str | None) -> Derivation:
        sheet, topics = self.sheet, [topic] if topic else ["pi", *self.definition.measures]
        if not topic and "lam_eff" in topics and not sheet.admits:
            topics = [each for each in topics if each not in ("W", "Wq")]
        subject = self.symbol(topic) if topic not in (None, "pi") else "the steady state"
        return self._derivation(say("{}: {}", self.definition.heading, subject), sheet.steps(topics))

    def _derivation(self, title: str, steps: tuple[Step, ...]) -> Derivation:
        definition, names = self.definition, dict(self.sheet.names)
        averages = {quantity: Mean(weight) for quantity, weight in self.sheet.averages.items()}
        averages |= {each.symbol: each.average for each in definition.measures.values()}
        return Derivation(title, steps, lambda: steady_points(definition, averages, names))

    def state_probability(self, label: object) -> Expr:
        """The formula, or a float if the chain is too large for one and has all its numbers."""
        definition, state = self.definition, read_state(self.definition.chain, label)
        definition.require_sizes()
        states = definition.space.states if definition.space else self.kernel.states()
        if state not in states:
            raise QsymError(f"The chain never reaches the state {spoken(label_of(definition.chain, state))}.")
        weight = indicator(is_in(definition.chain, state))
        return self.exact_or_float(
            lambda: self._mean(weight), lambda: self.kernel.mean(weight, definition.floats)
        )

    def _mean(self, weight: Expr) -> Expr:
        return self.sheet.formula(self.sheet.mean(self.sheet.weights(weight)))

    def average(self, average: Average) -> Expr:
        return self._mean(self.definition.in_variables(average.function))

    def derive_average(self, average: Average) -> Derivation:
        topic = self.sheet.average_topic(average.symbol, self.definition.in_variables(average.function))
        return self._derivation("", self.sheet.steps([topic]))

    @property
    def stability(self) -> Basic:
        """A chain whose states end always settles down."""
        self.definition.require_sizes()
        if self.definition.space is None:
            self.kernel.require_end()
        return sympy.true

    def require_stable(self) -> None:
        """Raise if it is already known that the chain has no end, or several closed classes."""
        definition = self.definition
        if definition.is_sized and definition.space:
            closed = closed_classes(definition.space.rates)
            if len(closed) > 1:
                raise no_single_distribution([[definition.space.labels[x] for x in each] for each in closed])
        elif not definition.open:
            self.kernel.closed_class(definition.floats)

    # ---- What the answer checker needs. To it, each state's probability is one more measure.

    @cached_property
    def _states(self) -> NamedStates:
        return NamedStates(self.definition)

    @property
    def checkable(self) -> tuple[str, ...]:
        return tuple({**self.definition.measures, **self._states.places})

    def require_checkable(self, measure: str) -> None:
        self.require_small()
        super().require_checkable(measure)

    def symbol(self, topic: str) -> Expr:
        return super().symbol(topic) if topic in self.topics else self.sheet.pi[self._states.places[topic]]

    def unrounded(self, measure: str) -> Expr:
        if measure in self.definition.measures:
            return super().unrounded(measure)
        return self.sheet.formula(self.sheet.stationary.probability(self._states.places[measure]))

    def spellings(self) -> Mapping[str, str]:
        return self._states.spellings

    def wrong_flow(self, left: Expr, right: Expr) -> str | None:
        return self._states.wrong_flow(left, right)

    # ---- The chain itself.

    @property
    def labels(self) -> Sequence[Hashable]:
        space = self.definition.space
        return space.labels if space else [label_of(self.definition.chain, x) for x in self.kernel.states()]

    def generator(self) -> Generator:
        self.require_small()
        sheet, definition = self.sheet, self.definition
        rows = sympy.zeros(len(sheet.space.states))
        for source, rates in enumerate(sheet.space.rates):
            stay = sympy.expand(int(definition.discrete) - sympy.Add(*rates.values()))
            for target, rate in (rates | {source: stay}).items():
                rows[source, target] = rate if rate.is_Integer else self.as_given(rate)
        matrix = Generator(rows.xreplace(definition.own_symbols))
        matrix._lettering = definition.lettering
        return matrix

    def structure(self) -> Structure:
        definition, space, labels = self.definition, self.definition.space, self.labels
        graph: Graph
        if space is None:
            graph = self.kernel.graph()
        else:
            totals = [sympy.expand(sympy.Add(*row.values())) for row in space.rates]
            stays = [abs(1 - x) > 1e-12 * definition.in_decimals if x.is_number else True for x in totals]
            graph = [[*row, *[state] * bool(stays[state])] for state, row in enumerate(space.rates)]
        closed = closed_classes(graph)

        def solve(place: int) -> Sequence[Expr | float]:
            if space is None:
                definition.require_numbers("The distribution of a large class")
                return self.kernel.within(closed[place])
            found = Stationary(space, closed[place])
            exact = (release(found.fractions.factored(found.probability(x))) for x in closed[place])
            return [self.as_given(each.xreplace(definition.own_symbols)) for each in exact]

        def named(groups: list[list[int]]) -> tuple[tuple[Hashable, ...], ...]:
            return tuple(tuple(labels[state] for state in each) for each in groups)

        periods = tuple(period(graph, each) if definition.discrete else 1 for each in closed)
        return Structure(named(classes(graph)), named(closed), periods, solve)
