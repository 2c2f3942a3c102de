"""How the verbs take a quantity in place of a measure. The parser is loaded only if one is typed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Protocol

from qsym._base.arrays import Floats
from qsym._model.numbers import numeric_function
from qsym._model.solution import Solution

if TYPE_CHECKING:
    from qsym._model.quantities.kernel import Laws


class AtValues(Protocol):
    """Gives a model at some values, and its solution for some quantities."""

    def __call__(
        self, names: Sequence[str], values: Mapping[str, object], plain: Sequence[str] = ()
    ) -> tuple[object, Solution]: ...


def with_quantities(
    solution: Solution, names: Sequence[object], laws: Laws, plain: Sequence[str]
) -> Solution:
    """The solution, extended by those of these names that are quantities and not measures.

    Those in `plain`, such as a cost or a budget, are read even if they hold parameters alone.
    """
    if all(name in solution.topics for name in names if isinstance(name, str)):
        return solution
    from qsym._model.quantities.solution import extended

    return extended(solution, names, laws, plain)


def bounded(*bounds: object) -> list[str]:
    """The measures and quantities that `at_most` and `at_least` name."""
    return [name for each in bounds if isinstance(each, Mapping) for name in each]


def number_of(at: AtValues, quantity: str, values: Mapping[str, object]) -> Floats:
    """Single numbers go into the model, where they may shape it; arrays go to its fast function."""
    arrays = {key: x for key, x in values.items() if getattr(x, "ndim", isinstance(x, list | tuple | range))}
    if quantity == "pi" and "n" in values:
        arrays["n"] = values["n"]
    _, solution = at([quantity], {key: x for key, x in values.items() if key not in arrays})
    varying = solution.definition.keywords(arrays)
    kept = {name: x for name, x in solution.definition.values.items() if name not in varying}
    if len(kept) < len(solution.definition.values):
        solution = solution.of(solution.definition.with_values(kept))
    return numeric_function(solution, quantity, stacklevel=7)(**arrays)
