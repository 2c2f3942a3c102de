"""Models that are defined by lists of expressions and solved on a worksheet, and their nodes or classes."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.domains import Domain, usual_domain
from qsym._algebra.parameters import STANDARD, exactly, in_order
from qsym._algebra.precise import Point, value_at
from qsym._algebra.sampling import sample_values
from qsym._base.errors import QsymError
from qsym._derivation.derivation import Derivation
from qsym._derivation.number_steps import number_steps
from qsym._derivation.printing import to_text
from qsym._derivation.printing.width import width
from qsym._derivation.steps import Step, say
from qsym._derivation.value_worksheet import Definition, ValueSheet
from qsym._models.checking import Checking
from qsym._models.model import Model
from qsym._models.sizing import Sizing
from qsym._numeric.evaluation import Evaluation
from qsym._numeric.expressions import Values, is_scalar

if TYPE_CHECKING:
    from qsym._checking.question import Question

Solution = tuple[Mapping[str, Any], Mapping[str, Any]]
"""The whole's measures, with an entry for each point, and the parts', with a row for each point."""
_WIDEST_PARTLY_FILLED = 15


Plan = TypeVar("Plan", bound=Definition)


class OnSheet(Sizing, Checking):
    """What a composite model and one of its parts share: both are views of the whole's worksheets."""

    _index: int | None = None

    @property
    @abstractmethod
    def _whole(self) -> Composite[Any]: ...

    @property
    def _checkable(self) -> tuple[str, ...]:
        return self.measures

    def _formula(self, measure: str) -> Expr:
        whole = self._whole
        sheet = whole._sheet(whole._bound, self._index)
        sheet.need(sheet.topic(measure, self._index))
        return whole._outward(sheet.values[sheet.symbol(measure, self._index)])

    def _textbook(self, measure: str) -> Basic:
        self._require_stable()
        return self._whole._sheet(self._whole._shaped, self._index).textbook(measure, self._index)

    def _shorthands(self) -> Mapping[str, Expr]:
        letters: dict[str, Expr] = {}
        for plan in (self._whole._bound, self._whole._shaped):
            sheet = self._whole._sheet(plan, self._index)
            sheet.steps([sheet.topic(measure, self._index) for measure in self.measures])
            letters |= {name: self._exact(v) for name, v in sheet.letters().items() if name not in letters}
        return letters

    def _exact_question(self, measure: str) -> Question:
        question = super()._exact_question(measure)
        # As a shorthand, a measure's own symbol would pass for an answer.
        own = self._whole._sheet(self._whole._bound, self._index).symbol(measure, self._index)
        taken = set(map(to_text, (own, *question.symbols.values())))
        letters = {name: value for name, value in question.shorthands.items() if name not in taken}
        return replace(question, shorthands=letters)

    def _derive(self, topic: str | None) -> Derivation:
        self._require_stable()
        whole, index = self._whole, self._index
        sheet = whole._sheet(whole._shaped, index)
        wanted = [sheet.topic(each, index) for each in ([topic] if topic else self._topics)]
        if topic is None and index is None:
            of_parts = dict.fromkeys(
                name for at in range(whole._part_count) for name in whole._measures_of(at)
            )
            place = len(self._topics) - len(self.measures)
            wanted[place:place] = [sheet.topic(name, 0) for name in of_parts]
        steps = sheet.steps(wanted)
        steps += whole._number_steps(steps, wanted, index)
        subjects = {None: "the steady state", "traffic": "the traffic", "pi": "the distribution"}
        subject = subjects.get(topic) or sheet.symbol(str(topic), index)
        return Derivation(say("{}: {}", self.name, subject), steps, partial(whole._points, sheet))

    def _compute(self, measures: tuple[str, ...], values: Values) -> Values:
        import numpy as np

        whole = self._whole
        totals, parts = whole._solution if values == {} or values is self._floats else whole._solve(values)
        shape = np.broadcast_shapes(*map(np.shape, values.values()))
        found = {
            name: totals[name] if self._index is None else parts[name][:, self._index] for name in measures
        }
        return {name: float(v[0]) if is_scalar(values) else v.reshape(shape) for name, v in found.items()}


class Composite(OnSheet, Model, Generic[Plan]):
    _kind = ""
    """What `evaluate` calls the parts."""
    _part_name = ""

    # ---- What a subclass supplies, or may change.

    @abstractmethod
    def _check(self, plan: Plan) -> None:
        """Raise if the numbers in a definition describe no model."""

    @abstractmethod
    def _new_sheet(self, plan: Plan, focus: Sequence[int]) -> ValueSheet: ...

    @abstractmethod
    def _condition(self, plan: Plan) -> Basic:
        """When a definition has a steady state."""

    @abstractmethod
    def _solve(self, values: Values) -> Solution:
        """Every measure at checked values of all the parameters; NaN where there is no steady state."""

    @property
    def _part_count(self) -> int:
        """The number of parts."""
        return 0

    def _measures_of(self, index: int) -> tuple[str, ...]:
        return ()

    def _formulas_hold(self, plan: Plan) -> Basic:
        return self._condition(plan)

    def _settled(self, plan: Plan) -> Plan:
        """A definition that came from floats, with their rounding put right."""
        return plan

    @property
    def _shaping(self) -> dict[Symbol, Expr]:
        """The values that go in before anything is derived, because they decide the argument."""
        return {key: value for key, value in self._exact_values.items() if key.is_integer or value == 0}

    # ---- The definition.

    def _define(self, given: Plan) -> None:
        """Take a definition as the user wrote it. Symbols of one name become one parameter."""
        amounts, counts = sympy.Tuple(*given.amounts), sympy.Tuple(*given.counts)
        written = sympy.ordered(amounts.free_symbols | counts.free_symbols)
        by_name = {each.name: each for each in written}
        whole = {each.name for each in counts.free_symbols} | {k for k, v in by_name.items() if v.is_integer}
        if "n" in by_name:
            raise QsymError(
                f"n is the state, on which no rate of {type(self).__name__} can depend; rename it."
            )
        own = {
            name: STANDARD.get(name)
            or Symbol(name, positive=True, **{"integer": True} if name in whole else {})
            for name in by_name
        }
        self._inexact = self._inexact or amounts.has(sympy.Float)
        self._own_symbols = {own[name]: each for name, each in by_name.items()}
        plan = given.map(lambda entry: exactly(entry).xreplace({s: own[s.name] for s in entry.free_symbols}))
        self._plan = self._settled(plan) if self._inexact else plan

    def _start(self, given: Plan) -> None:
        self._values = {}
        self._define(given)
        self._validate()

    def _rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        model, replacements = self._copied(), {**self._own_symbols, **expressions}
        model._define(self._plan.map(lambda entry: entry.xreplace(replacements)))
        return model

    def _validate(self) -> None:
        self._check(self._bound)

    @property
    def _whole(self) -> Self:
        return self

    def _key(self) -> Hashable:
        return self._plan

    @cached_property
    def _domains(self) -> Mapping[str, Domain]:
        return {symbol.name: usual_domain(symbol) for symbol in in_order(self._own_symbols)}

    def _filled(self, values: Mapping[Symbol, Expr]) -> Plan:
        if not values:
            return self._plan
        plan = self._plan.map(lambda entry: entry.xreplace(values))
        return self._settled(plan) if self._in_decimals else plan

    @cached_property
    def _bound(self) -> Plan:
        return self._filled(self._exact_values)

    @cached_property
    def _shaped(self) -> Plan:
        return self._filled(self._shaping)

    @property
    def _stability(self) -> Basic:
        return self._condition(self._plan)

    @property
    def stability(self) -> Basic:
        """The SymPy condition for a steady state; true when the model is always stable."""
        return self._condition(self._bound).xreplace(self._own_symbols)

    # ---- Formulas.

    @cached_property
    def _sheets(self) -> dict[Hashable, ValueSheet]:
        return {}

    def _sheet(self, plan: Plan, index: int | None = None) -> ValueSheet:
        if (plan, index) not in self._sheets:
            self._sheets[plan, index] = self._new_sheet(
                plan, range(self._part_count) if index is None else [index]
            )
        return self._sheets[plan, index]

    def _outward(self, value: Expr) -> Expr:
        """A formula as the user would have it: in their symbols, and in floats if they gave floats."""
        return (sympy.nfloat(value) if self._in_decimals else value).xreplace(self._own_symbols)

    def _shown(self, entry: Any) -> Expr:
        entry = sympy.S(entry)
        return sympy.nfloat(entry, 6) if self._inexact and not entry.is_Integer else entry

    def _number_steps(
        self, steps: Sequence[Step], topics: Sequence[str], index: int | None
    ) -> tuple[Step, ...]:
        shaping = self._shaping
        given = {symbol: value for symbol, value in self._given_values.items() if symbol not in shaping}
        if not given:
            return ()
        general, filled = self._sheet(self._shaped, index), self._sheet(self._bound, index)
        filled.steps(topics)
        changed = (
            (quantity, filled.unrounded(filled.values[quantity]))
            for quantity in dict.fromkeys(line.equation.lhs for line in steps)
            if quantity in filled.values and general.values.get(quantity, quantity).has(*given)
        )
        short = [pair for pair in changed if pair[1].is_number or width(pair[1]) < _WIDEST_PARTLY_FILLED]
        return number_steps(given, short)

    def _points(self, sheet: ValueSheet) -> Iterator[Point]:
        """Points anywhere in the valid range, and points that keep the model's own values."""
        for fixed, plan in dict.fromkeys(
            [(tuple(self._shaping.items()), self._shaped), (tuple(self._exact_values.items()), self._bound)]
        ):
            known = dict(fixed)
            free = [symbol for symbol in self._symbols if symbol not in known]
            orderings = [(low.xreplace(known), high.xreplace(known)) for low, high, _ in self._orderings]
            for sample in sample_values(free, orderings, self._formulas_hold(plan) if free else sympy.true):
                values = known | sample
                for point in sheet.reference(partial(value_at, point=values)):
                    point |= values | {key: value_at(each, values) for key, each in sheet.givens.items()}
                    yield point | {key: value_at(long, point) for key, long in sheet.abbreviations.items()}

    # ---- Parts.

    @cached_property
    def _solution(self) -> Solution:
        return self._solve(self._floats)

    def _parts(self) -> Mapping[str, Sequence[Evaluation]]:
        if not self._part_count:
            return {}
        columns = {name: rows[0].tolist() for name, rows in self._solution[1].items()}
        return {
            self._kind: [
                Evaluation(
                    f"{self._part_name} {index + 1}",
                    {name: columns[name][index] for name in self._measures_of(index)},
                    meanings=self._part_meanings,
                    notes=self._part_notes(),
                )
                for index in range(self._part_count)
            ]
        }

    @property
    def _part_meanings(self) -> Mapping[str, str]:
        return self._meanings

    def _part_notes(self) -> list[str]:
        return [f"{self._part_name.capitalize()} 1 is {self._kind}[0]."]


class Part(OnSheet):
    """One node of a network, or one class of a priority queue.

    It has the measures, `derive`, `latex`, `lambdify`, `evaluate`, `subs`, `check`, `smallest` and `largest`
    of a model, all in the parameters of the whole. To simulate or verify it, ask the whole.
    """

    _index: int

    def __init__(self, whole: Composite[Any], index: int) -> None:
        self._owner, self._index, self._values = whole, index, whole._values

    @property
    def _whole(self) -> Composite[Any]:
        return self._owner

    @property
    def name(self) -> str:
        """Which part of which model this is, counting from 1."""
        return f"{self._owner.name}, {self._owner._part_name} {self._index + 1}"

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of the measures that this part has."""
        return self._owner._measures_of(self._index)

    @property
    def stability(self) -> Basic:
        """The SymPy condition under which this part's formulas hold."""
        return self._owner.stability

    @property
    def _domains(self) -> Mapping[str, Domain]:
        return self._owner._domains

    @property
    def _stability(self) -> Basic:
        return self._owner._stability

    @property
    def _orderings(self) -> tuple[tuple[Expr, Expr, str], ...]:
        return self._owner._orderings

    @property
    def _meanings(self) -> Mapping[str, str]:
        return self._owner._part_meanings

    @cached_property
    def _in_fractions(self) -> Checking:
        exact: Any = self._owner._in_fractions
        return type(self)(exact, self._index)

    def _require_stable(self) -> None:
        self._owner._require_stable()

    def _key(self) -> Hashable:
        return self._owner, self._index

    def _rewritten(self, expressions: Mapping[Symbol, Expr]) -> Self:
        return type(self)(self._owner._rewritten(expressions), self._index)

    def _with_values(self, values: Mapping[str, Expr]) -> Self:
        return type(self)(self._owner._with_values(values), self._index)

    def _description(self) -> list[str]:
        return [f"It is {self._owner._kind}[{self._index}], with measures {', '.join(self.measures)}."]

    def _summary(self, render: Callable[[str], str]) -> list[str]:
        return [render(sentence) for sentence in self._description()]
