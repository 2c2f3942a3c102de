"""What `minimize` or `maximize` was asked, read and checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympy import Expr, S

from qsym._algebra.parameters import as_expression, described, exactly, in_symbols, shown
from qsym._base.errors import QsymError, listing
from qsym._model.asking import AtValues
from qsym._model.definition import Definition
from qsym._model.solution import Solution

_FORMS = 'over must be a name, a list of names, or a mapping to bounds such as {"x": (0, 1)}'


@dataclass(frozen=True)
class Request:
    """The least of `sign` × `cost`. The solution has no value for the parameters that are chosen."""

    solution: Solution
    cost: str
    sign: int
    bounds: Mapping[str, tuple[Expr, Expr]]
    """The closed bounds of each parameter that is chosen; infinite if there are none."""

    @property
    def method(self) -> str:
        return "minimize" if self.sign > 0 else "maximize"

    @property
    def extreme(self) -> str:
        return "minimum" if self.sign > 0 else "maximum"

    @property
    def left_open(self) -> list[str]:
        """The symbols that have no number and are not chosen."""
        in_bounds = {each.name for pair in self.bounds.values() for end in pair for each in end.free_symbols}
        return [
            name
            for name in dict.fromkeys([*self.solution.definition.open, *sorted(in_bounds)])
            if name not in self.bounds
        ]

    @property
    def subject(self) -> str:
        return f"{self.cost} over {listing(self.bounds)} in {self.solution.definition.heading}"

    def unattained(self, how: str) -> QsymError:
        """The error for a cost that is only approached, as some parameters move in the way described."""
        way = "falling" if self.sign > 0 else "rising"
        return QsymError(f"The {self.extreme} of {self.subject} is not attained: it keeps {way} as {how}.")


def _chosen(definition: Definition, over: object, values: Mapping[str, object]) -> dict[str, object]:
    """The keyword of each parameter in `over`, with its bounds as they were given."""
    names = [over] if isinstance(over, str | Expr) else over
    if not isinstance(names, list | tuple | Mapping) or not names:
        raise QsymError(f"{_FORMS}, not {over!r}.")
    found = {
        definition.keyword(str(name)): names[name] if isinstance(names, Mapping) else None for name in names
    }
    if len(found) < len(names):
        raise QsymError(f"A parameter is named twice among {listing(map(str, names))}.")
    for name, value in definition.keywords(values).items():
        if definition.keyword(name) in found:
            raise QsymError(f"{described(name)} is to be chosen, so do not give it a value.")
        if getattr(value, "ndim", isinstance(value, list | tuple | range)):
            raise QsymError(f"An optimum is found for one value of {name} at a time, not for an array.")
    return found


def _is_in_parameters(cost: object, definition: Definition, over: Mapping[str, object]) -> bool:
    """Whether text names a parameter that is chosen, and so is a cost even if it holds no measure."""
    words = re.findall(r"[^\W\d]\w*", cost) if isinstance(cost, str) else []
    return cost not in tuple(definition.measures) and any(definition.keyword(word) in over for word in words)


def read_request(
    at: AtValues,
    model: Definition,
    cost: str,
    sign: int,
    over: object,
    targets: Sequence[str],
    values: Mapping[str, object],
) -> Request:
    if not model.measures:
        raise QsymError(model.why_missing(""))
    names, texts = _chosen(model, over, values), [cost, *targets]
    _, solution = at(texts, values, [each for each in texts if _is_in_parameters(each, model, names)])
    definition = solution.definition
    definition.require(cost, tuple(definition.measures))
    bounds = {definition.parameter(name): _bounds(definition, name, pair) for name, pair in names.items()}
    kept = {name: value for name, value in definition.values.items() if name not in bounds}
    if len(kept) < len(definition.values):
        solution = solution.of(definition.with_values(kept))
    if any(each.name in bounds for pair in bounds.values() for end in pair for each in end.free_symbols):
        raise QsymError("A bound cannot hold a parameter that is chosen. Make it a target, with at_most.")
    return Request(solution, cost, sign, bounds)


def _bounds(definition: Definition, name: str, pair: object) -> tuple[Expr, Expr]:
    if isinstance(pair, range) and pair.step == 1:
        pair = pair.start, pair.stop - 1
    pair = (None, None) if pair is None else pair
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise QsymError(f"The bounds of {name} must be (low, high), with None for no bound, not {pair!r}.")
    low, high = (
        endless if end is None else exactly(as_expression(f"A bound of {name}", end))
        for end, endless in zip(pair, (-S.Infinity, S.Infinity), strict=True)
    )
    low, high = (definition.exact(in_symbols(end, definition.symbols)) for end in (low, high))
    if (
        any(end.is_number and not end.is_extended_real for end in (low, high))
        or (low - high).is_extended_positive
    ):
        raise QsymError(f"No value of {described(name)} lies from {shown(low)} to {shown(high)}.")
    return low, high
