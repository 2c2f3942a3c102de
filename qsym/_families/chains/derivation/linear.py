"""Solve linear equations as they are solved by hand: by substitution if that will do, else by elimination.

An equation maps each unknown to its coefficient, and says that the sum is 0. Every unknown is found as a
multiple of one of them, the reference; a constant term is the coefficient of a reference that equals 1.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyElement

from qsym._families.chains.derivation.fractions import Fraction, Fractions, is_number, leans_negative, size
from qsym._families.chains.space import TooLargeError

Equation = Mapping[int, Fraction]
CONSTANT = -1
"""The reference that equals 1."""
_LONGEST, _LONGEST_CARRYING = 100, 24
"""Substitution is given up when a coefficient has more terms than this."""
_MOST_CARRYING = 12
"""With no more unknowns than these, a second one may be carried along until an equation settles it."""
MOST_TERMS = 500
_MOST_WORK = 4e8


@dataclass(frozen=True)
class Deduction:
    """One equation gives one unknown, as a combination of those that are still free."""

    equation: int
    unknown: int
    value: Equation
    settles: Equation | None = None
    """If the unknown was being carried along, the equation as it stood in the free unknowns alone."""


def reach(equations: Sequence[Equation], known: Iterable[int]) -> int:
    """How many unknowns follow from these, one equation at a time."""
    found, count = set(known), -1
    while len(found) > count:
        count = len(found)
        for each in equations:
            if len(each.keys() - found) == 1:
                found |= each.keys()
    return count


def by_substitution(
    equations: Sequence[Equation], reference: int, fractions: Fractions
) -> list[Deduction] | None:
    """The shortest deductions found that give every unknown; None if they all grow too long."""
    unknowns = {reference}.union(*equations)
    if reach(equations, [reference]) == len(unknowns):
        return _deduced(equations, reference, fractions, reference)
    if len(unknowns) > _MOST_CARRYING:
        return None
    found = (_deduced(equations, reference, fractions, each) for each in sorted(unknowns - {reference})[:4])
    return min(filter(None, found), key=length, default=None)


def length(steps: Sequence[Deduction]) -> int:
    return sum(size(x) for step in steps for x in [*step.value.values(), *(step.settles or {}).values()])


def _deduced(
    equations: Sequence[Equation], reference: int, fractions: Fractions, favourite: int
) -> list[Deduction] | None:
    """When no equation has just one unknown left, the most useful is carried; in a tie, the favourite."""
    unknowns, one = {reference}.union(*equations), fractions.field.one
    known: dict[int, Equation] = {reference: {reference: one}}
    unused, steps, carried = dict(enumerate(equations)), [], None
    while len(known) < len(unknowns) or carried is not None:
        lacking = {place: sorted(each.keys() - known.keys()) for place, each in unused.items()}
        spare = [place for place in unused if not lacking[place] and carried is not None]
        ready = [place for place in unused if len(lacking[place]) == 1]
        if spare and carried is not None:
            rest = _put_in(unused.pop(spare[0]), known, fractions)
            if carried in rest:
                value = _solved(rest, carried)
                steps.append(Deduction(spare[0], carried, value, rest))
                free = {reference: known[reference], carried: value}
                known, carried = {key: _put_in(each, free, fractions) for key, each in known.items()}, None
        elif ready:
            # While an unknown is carried there are differences anyway, so the equations are taken in order.
            costs = {at: (_subtracts(unused[at], lacking[at][0]), len(unused[at])) for at in ready}
            place = min(ready, key=costs.__getitem__) if carried is None else ready[0]
            (unknown,) = lacking[place]
            known[unknown] = _put_in(_solved(unused.pop(place), unknown), known, fractions)
            steps.append(Deduction(place, unknown, known[unknown]))
        elif carried is None:
            carried = max(
                sorted(unknowns - known.keys()), key=lambda x: (reach(equations, [*known, x]), x == favourite)
            )
            known[carried] = {carried: one}
        else:
            return None
        if any(_is_long(x, carrying=carried is not None) for each in known.values() for x in each.values()):
            return None
    return steps


def _subtracts(equation: Equation, unknown: int) -> bool:
    """Whether the unknown has company on its side of the equation, so that it is found as a difference."""
    signs = {key: leans_negative(x.numer) != leans_negative(x.denom) for key, x in equation.items()}
    return list(signs.values()).count(signs[unknown]) > 1


def _is_long(value: Fraction, *, carrying: bool) -> bool:
    # Long numbers are shown rounded, and a difference of rounded numbers would not check.
    digits = carrying and is_number(value) and max(abs(value.numer.LC), value.denom.LC) >= 10**5
    return size(value) > (_LONGEST_CARRYING if carrying else _LONGEST) or digits


def _solved(equation: Equation, unknown: int) -> Equation:
    return {key: -each / equation[unknown] for key, each in equation.items() if key != unknown}


def _put_in(combination: Equation, known: Mapping[int, Equation], fractions: Fractions) -> Equation:
    terms: dict[int, list[Fraction]] = {}
    for key, coefficient in combination.items():
        for free, each in known[key].items():
            terms.setdefault(free, []).append(coefficient * each)
    return {free: total for free in sorted(terms) if (total := fractions.total(terms[free]))}


def multiples(steps: Sequence[Deduction], reference: int, fractions: Fractions) -> dict[int, Fraction]:
    """Each unknown as a multiple of the reference."""
    found = {reference: fractions.field.one}
    for step in sorted(steps, key=lambda step: step.settles is None):
        found[step.unknown] = fractions.total(each * found[key] for key, each in step.value.items())
    return found


def by_elimination(equations: Sequence[Equation], fractions: Fractions) -> dict[int, PolyElement]:
    """The one solution but for a factor, as polynomials with no common factor (Bareiss, 1968)."""
    unknowns = sorted(set().union(*equations))
    ring, columns = fractions.field.ring, {key: place for place, key in enumerate(unknowns)}
    rows = {
        place: dict(zip(map(columns.get, each), fractions.cleared(list(each.values())), strict=True))
        for place, each in enumerate(equations)
    }
    _require_short(
        [{k: x for k, x in row.items() if k != columns.get(CONSTANT)} for row in rows.values()], len(unknowns)
    )
    matrix = DomainMatrix(rows, (len(rows), len(unknowns)), ring.to_domain())
    if all(x.is_ground for row in rows.values() for x in row.values()):
        matrix = matrix.convert_to(ring.domain)
    (solution,) = matrix.nullspace().to_list()
    polynomials = [ring(each) for each in solution]
    common = reduce(PolyElement.gcd, sorted(filter(None, polynomials), key=len))
    return {key: each.exquo(common) for key, each in zip(unknowns, polynomials, strict=True)}


def _require_short(rows: Sequence[Mapping[int | None, PolyElement]], count: int) -> None:
    """Refuse at once if a determinant, which takes one term from each row, could be too long."""
    powers = [{each for entry in row.values() for each in entry} for row in rows]
    symbols = sum(map(any, zip(*set().union(*powers), strict=True)))
    free = symbols - all(len(set(map(sum, each))) == 1 for each in powers) if symbols else 0
    degree = sum(sorted(max(map(sum, each)) for each in powers)[-(count - 1) :])
    terms = min(math.comb(degree + free, free), math.prod(sorted(map(len, powers))[-(count - 1) :]))
    bits = sum(
        max(abs(int(x)) for entry in row.values() for x in entry.values()).bit_length() for row in rows
    )
    work = count**3 * (terms**2 if symbols else 1) * (1 + bits / 500) ** 2
    if terms > MOST_TERMS or work > _MOST_WORK:
        cause = f"could run to {terms:,} terms" if symbols else "would run to thousands of digits"
        advice = "Give numbers to some of the rates, or use" if symbols else "Use"
        raise TooLargeError(
            f"An exact solution of these {count} equations {cause}, which is too long to work out. "
            f"{advice} evaluate(), value() or lambdify(), which have no such limit."
        )
