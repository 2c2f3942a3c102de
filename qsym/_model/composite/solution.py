"""The formulas and derivations of a composite model and of its parts, read from the whole's worksheets."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Generic, Self

import sympy
from sympy import Basic, Expr

from qsym._algebra.averages import Average
from qsym._algebra.precise import Point, value_at
from qsym._algebra.sampling import ParameterSpace
from qsym._derivation.derivation import Derivation
from qsym._derivation.number_steps import number_steps
from qsym._derivation.printing.width import width
from qsym._derivation.steps import Step, say
from qsym._derivation.value_worksheet import ValueSheet
from qsym._model.composite.definition import CompositeDefinition, Data, PartDefinition
from qsym._model.composite.kernel import CompositeKernel, PartKernel
from qsym._model.definition import Definition
from qsym._model.solution import Solution

_WIDEST_PARTLY_FILLED = 15
_TEST_POINTS = 3
_SUBJECTS = {None: "the steady state", "traffic": "the traffic", "pi": "the distribution"}


class CompositeSolution(Solution, Generic[Data]):
    """Each method is about the whole, or with an `index` about that part."""

    definition: CompositeDefinition[Data]
    kernel: CompositeKernel[Data]
    sheet_class: Callable[[Data, Sequence[int], bool], ValueSheet]
    """Takes the inputs, the parts whose measures are derived beside the whole's, and `in_decimals`."""

    # ---- What a family supplies, or may change.

    @abstractmethod
    def stable_when(self, inputs: Data) -> Basic: ...

    def formulas_hold(self, inputs: Data) -> Basic:
        return self.stable_when(inputs)

    def part(self, index: int) -> Solution:
        return PartSolution(self, index)

    def part_stability(self, index: int) -> Basic:
        return self.stability

    def part_average(self, average: Average, index: int) -> Expr | None:
        """An average over the number present in one part, if its distribution is known."""
        return None

    # ---- Formulas.

    @property
    def condition(self) -> Basic:
        return self.stable_when(self.definition.inputs)

    @property
    def stability(self) -> Basic:
        return self.stable_when(self.definition.filled).xreplace(self.definition.own_symbols)

    @cached_property
    def _sheets(self) -> dict[Hashable, ValueSheet]:
        return {}

    def sheet(self, inputs: Data, index: int | None = None) -> ValueSheet:
        if (inputs, index) not in self._sheets:
            focus = range(self.definition.part_count) if index is None else [index]
            self._sheets[inputs, index] = self.sheet_class(inputs, focus, self.definition.in_decimals)
        return self._sheets[inputs, index]

    def symbol(self, topic: str, index: int | None = None) -> Expr:
        return self.sheet(self.definition.filled, index).symbol(topic, index)

    def formula(self, measure: str, index: int | None = None) -> Expr:
        sheet = self.sheet(self.definition.filled, index)
        sheet.need(sheet.topic(measure, index))
        return self.definition.outward(sheet.values[sheet.symbol(measure, index)])

    def textbook(self, topic: str, index: int | None = None) -> Basic:
        self.require_stable()
        return self.sheet(self.definition.shaped, index).textbook(topic, index)

    def shorthands(self, index: int | None = None) -> Mapping[str, Expr]:
        definition = self.definition
        measures = definition.measures if index is None else definition.measures_of(index)
        letters: dict[str, Expr] = {}
        for inputs in (definition.filled, definition.shaped):
            sheet = self.sheet(inputs, index)
            sheet.steps([sheet.topic(measure, index) for measure in measures])
            letters |= {
                name: definition.exact(x) for name, x in sheet.letters().items() if name not in letters
            }
        return letters

    # ---- Derivations.

    def derive(self, topic: str | None, index: int | None = None) -> Derivation:
        self.require_stable()
        definition = self.definition
        sheet = self.sheet(definition.shaped, index)
        every = self.topics if index is None else definition.measures_of(index)
        wanted = [sheet.topic(each, index) for each in ([topic] if topic else every)]
        if topic is None and index is None:
            parts = map(definition.measures_of, range(definition.part_count))
            place = len(self.topics) - len(definition.measures)
            wanted[place:place] = dict.fromkeys(sheet.topic(name, 0) for part in parts for name in part)
        steps = sheet.steps(wanted)
        steps += self._number_steps(steps, wanted, index)
        name = (definition if index is None else PartDefinition(definition, index)).name
        subject = _SUBJECTS.get(topic) or sheet.symbol(str(topic), index)
        return Derivation(say("{}: {}", name, subject), steps, partial(self._points, sheet))

    def _number_steps(
        self, steps: Sequence[Step], topics: Sequence[str], index: int | None
    ) -> tuple[Step, ...]:
        definition, shaping = self.definition, self.definition.shaping
        given = {symbol: value for symbol, value in definition.given_values.items() if symbol not in shaping}
        if not given:
            return ()
        general, filled = self.sheet(definition.shaped, index), self.sheet(definition.filled, index)
        filled.steps(topics)
        changed = (
            (quantity, filled.unrounded(filled.values[quantity]))
            for quantity in dict.fromkeys(line.equation.lhs for line in steps)
            if quantity in filled.values and general.values.get(quantity, quantity).has(*given)
        )
        short = [pair for pair in changed if pair[1].is_number or width(pair[1]) < _WIDEST_PARTLY_FILLED]
        return number_steps(given, short)

    def _points(self, sheet: ValueSheet) -> Iterator[Point]:
        """Yield test points: some anywhere in the valid range, and some that keep the model's own values."""
        definition = self.definition
        cases = [(definition.shaping, definition.shaped), (definition.exact_values, definition.filled)]
        for known, inputs in cases[: 1 + (cases[0] != cases[1])]:
            free = [domain for domain in definition.domains.values() if domain.symbol not in known]
            orderings = [each[:2] for each in definition.orderings]
            space = ParameterSpace(free, known, orderings, self.formulas_hold(inputs) if free else sympy.true)
            for sample in islice((each for each in space.draws() if each in space), _TEST_POINTS):
                values = {**known, **sample}
                for point in sheet.reference(partial(value_at, point=values)):
                    point |= values | {key: value_at(each, values) for key, each in sheet.givens.items()}
                    yield point | {key: value_at(long, point) for key, long in sheet.abbreviations.items()}


class PartSolution(Solution, Generic[Data]):
    def __init__(self, whole: CompositeSolution[Data], index: int) -> None:
        self.definition = part = PartDefinition(whole.definition, index)
        self.kernel = PartKernel(part, whole.kernel)
        self._whole, self._index = whole, index

    def of(self, definition: Definition) -> Self:
        assert isinstance(definition, PartDefinition)
        return type(self)(self._whole.of(definition.whole), self._index)

    @property
    def condition(self) -> Basic:
        return self._whole.condition

    @property
    def stability(self) -> Basic:
        return self._whole.part_stability(self._index)

    def require_stable(self) -> None:
        self._whole.require_stable()

    def symbol(self, topic: str) -> Expr:
        return self._whole.symbol(topic, self._index)

    def formula(self, measure: str) -> Expr:
        return self._whole.formula(measure, self._index)

    def average(self, average: Average) -> Expr:
        found = self._whole.part_average(average, self._index)
        return super().average(average) if found is None else found

    def textbook(self, topic: str) -> Basic:
        return self._whole.textbook(topic, self._index)

    def shorthands(self) -> Mapping[str, Expr]:
        return self._whole.shorthands(self._index)

    def derive(self, topic: str | None) -> Derivation:
        return self._whole.derive(topic, self._index)

    def summary(self) -> list[str]:
        return self.definition.description()
