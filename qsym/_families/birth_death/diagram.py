"""The state diagram of a birth–death model, as the plain data from which it is drawn."""

import sympy
from sympy import Expr, S

from qsym._families.birth_death.rates.regions import Region
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.chains.diagram import label
from qsym._plots.layout import Diagram, Label, laid_out

_MOST_CIRCLES = 8


def diagram(solution: SteadyState) -> Diagram:
    """The states in a row, with dots for the stretches left out."""
    sheet, definition = solution.sheets[0], solution.definition
    states: list[Expr | None] = [S.Zero]
    rates: dict[tuple[int, int], Label] = {}

    def rate_in(rate: Expr, state: Expr) -> Label:
        return label(definition.rate_in(rate, definition.exact(state)), lettering=definition.lettering)

    short = sheet.end.is_Integer and sheet.end < _MOST_CIRCLES
    for region in sheet.regions:
        run = _run(region, whole=bool(short), crowded=len(sheet.regions) > 1)
        for place, (lower, upper) in enumerate(zip([region.low, *run], run, strict=False), len(states)):
            upper_state = upper if upper is not None else sympy.Add(lower, 1)
            rates[place - 1, place] = rate_in(region.birth, upper_state - 1)
            rates[place, place - 1] = rate_in(region.death, upper_state)
        states += run
    labels = [None if each is None else label(each, lettering=definition.lettering) for each in states]
    return laid_out(labels, list(map(complex, range(len(states)))), rates)


def _run(region: Region, *, whole: bool, crowded: bool) -> list[Expr | None]:
    """The states above a region's lowest that are drawn; None stands for dots."""
    low, high = region.low, region.high
    if (high - low).is_Integer and (whole or high - low <= 4):
        return [low + step for step in range(1, high - low + 1)]
    if high == S.Infinity:
        return [*(low + step for step in range(1, 2 if crowded else 5)), None]
    if crowded:
        return [low + 1, None, high]
    return [low + 1, low + 2, None, high - 1, high]
