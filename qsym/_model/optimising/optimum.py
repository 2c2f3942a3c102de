"""The result of `minimize` and `maximize`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from sympy import Expr

from qsym._algebra.binding import as_decimals
from qsym._base.caching import Caching
from qsym._base.errors import QsymError, listing, unknown_name
from qsym._base.locking import Exclusive
from qsym._base.tables import Table, Tabular, number
from qsym._derivation.derivation import Derivation
from qsym._derivation.printing import to_text
from qsym._derivation.printing.lettering import printed_in
from qsym._derivation.steps import relettered
from qsym._model.optimising.calculus import Calculus, NoClosedForm
from qsym._model.optimising.derivation import OptimumSheet, board_form
from qsym._model.optimising.request import Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from qsym._model.goals import Limits
    from qsym._model.optimising.objective import Objective

_RATE_STEP = 0.05
_AGREEMENT = 1e-6


class Choice(dict[str, "Expr | float"]):
    """A dictionary from keywords, in which a course's own letter finds its parameter too."""

    spellings: Mapping[str, str] = {}

    def __missing__(self, typed: object) -> Expr | float:
        if (name := self.spellings.get(str(typed), str(typed))) not in self:
            raise KeyError(typed)
        return self[name]


class Optimum(Tabular, Caching, Exclusive):
    """The best choice of some parameters. With numbers, it displays beside its neighbours.

    Attributes
    ----------
    at : dict
        The best value of each parameter that was chosen: an int, a float or a SymPy expression.
    value : float or SymPy expression
        The cost, or the gain, there.
    """

    def __init__(
        self,
        request: Request,
        at: Mapping[str, Expr | float],
        value: Expr | float,
        objective: Objective | None,
    ) -> None:
        self._request, self._objective, definition = request, objective, request.solution.definition
        self.at, self.value = Choice(at), value
        own = [*definition.aliases, *(each.typed for each in definition.lettering.by_name.values())]
        self.at.spellings = {typed: definition.keyword(typed) for typed in [*own, "lambda"]}

    @property
    def derivation(self) -> Derivation | None:
        """The steps from the cost to the optimum, or None where calculus gives no formula for it."""
        return self._derivation

    @cached_property
    def _derivation(self) -> Derivation | None:
        request, (name, *others) = self._request, self.at
        if others or request.solution.definition.domains[name].whole:
            return None
        with suppress(QsymError):
            calculus = Calculus(request)
            # Calculus knows nothing of the targets, so its optimum is ours only if none of them binds.
            if not self._objective or math.isclose(calculus.optimum()[0], self.at[name], rel_tol=_AGREEMENT):
                return relettered(OptimumSheet(calculus).derivation(), request.solution.definition.lettering)
        return None

    def plot(self, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw the cost against one parameter, by default the first, with the others at their best values."""
        request, objective = self._request, self._objective
        if objective is None:
            raise QsymError(f"A plot needs a number for {listing(request.left_open)}.")
        name = next(iter(self.at)) if parameter is None else objective.definition.keyword(parameter)
        if name not in self.at:
            raise QsymError(unknown_name("parameter", parameter, self.at))
        from qsym._model.optimising.plots import plot_cost

        return plot_cost(objective, self.at, name, self._label(name), ax)

    def _label(self, name: str) -> str:
        letter = self._request.solution.definition.lettering.by_name.get(name)
        return letter.typed if letter else name

    def _table(self) -> Table:
        request, objective = self._request, self._objective
        title = f"The {request.extreme} of {request.cost} in {request.solution.definition.heading}"
        if objective is None:
            with printed_in(request.solution.definition.lettering):
                found = [*((self._label(name), x) for name, x in self.at.items()), (request.cost, self.value)]
                rows = [(name, to_text(board_form(x))) for name, x in found]
            return Table(title, ("", "at the optimum"), rows, "ll", ["Every symbol is taken to be positive."])
        measures = [each.name for each in objective.targets]
        header = [*map(self._label, self.at), request.cost, *measures, ""]
        return Table(title, header, list(self._rows(objective)), "r" * (len(header) - 1) + "l")

    def _rows(self, objective: Objective) -> Iterator[list[str]]:
        """The optimum, and the points that differ from it by a step or two in one parameter."""
        import numpy as np

        points = {tuple(self.at.values())}
        for name, x in self.at.items():
            step = (
                1
                if objective.whole[name]
                else _RATE_STEP * (abs(x) or min(objective.range_at(self.at, name)[1], 1))
            )
            moves = (-2, -1, 1, 2) if len(self.at) == 1 else (-1, 1)
            points |= {tuple({**self.at, name: x + move * step}.values()) for move in moves}
        table = np.array(sorted(points), float)
        columns = dict(zip(self.at, table.T, strict=True))
        found, valid = objective.measured(columns), objective.is_valid(columns)
        # Near a flat optimum, it takes more digits to tell the costs apart.
        shown = {size: len({number(each, size) for each in found[0]}) for size in range(6, 12)}
        digits = max(shown, key=shown.__getitem__)
        for point, row, margins in zip(
            table[valid], found.T[valid], objective.margins(found).T[valid], strict=True
        ):
            missed = [
                each.words(0) for each, margin in zip(objective.targets, margins, strict=True) if margin < 0
            ]
            bounds = zip(point, self._request.bounds.values(), strict=True)
            if list(point) == list(self.at.values()):
                remark = self._request.extreme
            elif math.isnan(row[0]):
                remark = "no steady state"
            elif not all(float(low) <= x <= float(high) for x, (low, high) in bounds):
                remark = "out of bounds"
            else:
                remark = f"misses {listing(missed)}" * bool(missed)
            cells = (
                number(each, size) for each, size in zip(row, [digits, *[6] * len(margins)], strict=True)
            )
            yield [*map(number, point), *(cell.replace("nan", "") for cell in cells), remark]


def _exact(request: Request, *, targets: bool) -> Optimum:
    """The optimum as a formula in the symbols that are left, or an error that says why there is none."""
    definition, (name, *others) = request.solution.definition, request.bounds
    try:
        if others or targets or definition.domains[name].whole:
            raise NoClosedForm("formulas are found for one continuous parameter, without targets")
        at, value = Calculus(request).optimum()
    except NoClosedForm as why:
        raise QsymError(
            f"qsym has no formula for the {request.extreme} of {request.subject}: {why}. "
            f"Give a number for {listing(request.left_open)}."
        ) from None
    at, value = (each.xreplace(definition.own_symbols) for each in (at, value))
    if definition.in_decimals:
        at, value = as_decimals(at), as_decimals(value)
    return Optimum(request, {name: at}, value, None)


def optimise(request: Request, at_most: Limits, at_least: Limits, service_level: object) -> Optimum:
    request.solution.require_stable()
    if request.left_open:
        return _exact(request, targets=bool(at_most or at_least or service_level))
    from qsym._model.goals import Goals
    from qsym._model.optimising.objective import Objective

    objective = Objective(request, Goals(request.solution, at_most, at_least, service_level))
    return Optimum(request, *objective.best(), objective)
