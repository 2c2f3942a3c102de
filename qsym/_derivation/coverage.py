"""Test that the cases of a derivation cover every state exactly once, which no single line can show."""

from collections.abc import Iterable, Sequence

import sympy
from sympy import Basic

from qsym._algebra.precise import Point, value_at
from qsym._base.errors import VerificationError
from qsym._derivation.line_checks import TopicPoint
from qsym._derivation.steps import Case, Family, Step

_FEW_STATES = 100
"""So many states are counted one by one. Of more, only those near a threshold or an end are."""
_NEAR = 12


def check_coverage(steps: Iterable[Step], points: Sequence[Point]) -> None:
    """Raise if, at one of the points, a family of cases leaves a state out or covers it twice."""
    families: dict[Family, list[tuple[Case, Basic]]] = {}
    topics: dict[Family, set[str]] = {}
    for line in steps:
        if line._case is not None:
            topics.setdefault(line._case.family, set()).add(line.topic)
            families.setdefault(line._case.family, []).append((line._case, line.where))
            for other in line._case.beside:
                families.setdefault(other, [])
    for family, cases in families.items():
        marks = _marks(family, cases)
        needed = sympy.Tuple(*marks, *(where for _, where in cases)).free_symbols - {family.index}
        # A point made for other lines may put the thresholds in another order than these cases take.
        suited = (
            x for x in points if not isinstance(x, TopicPoint) or x.topics & topics.get(family, x.topics)
        )
        seen = {tuple(point[each] for each in needed) for point in suited if needed <= point.keys()}
        for values in seen:
            _check_family(family, cases, marks, dict(zip(needed, values, strict=True)))


def _marks(family: Family, cases: Sequence[tuple[Case, Basic]]) -> set[Basic]:
    """The states at which a case may begin or end."""
    marks = {family.first, family.last}
    for case, where in cases:
        marks |= {case.state, *(side for bound in where.atoms(sympy.Rel) for side in bound.args)}
    return {mark for mark in marks if not mark.has(family.index)}


def _check_family(
    family: Family, cases: Sequence[tuple[Case, Basic]], marks: set[Basic], point: Point
) -> None:
    first, last = value_at(family.first, point), value_at(family.last, point)
    places = [round(value_at(mark, point)) for mark in marks if mark != sympy.oo]
    states = {place + step for place in places for step in range(-_NEAR, _NEAR + 1)}
    if last - first < _FEW_STATES:
        states.update(range(round(first), round(last) + 1))
    for state in sorted(state for state in states if first <= state <= last):
        here = {**point, family.index: sympy.Integer(state)}
        count = sum(round(value_at(case.state, here)) == state and value_at(at, here) for case, at in cases)
        if count != 1:
            fault = f"cover state {state} {'twice' if count == 2 else f'{count} times'}"
            values = ", ".join(sorted(f"{key} = {float(value_at(key, point)):.6g}" for key in point))
            raise VerificationError(
                f"The lines that give {family.name} {fault if count else f'leave out state {state}'}"
                + (f", at {values}." if values else ".")
            )
