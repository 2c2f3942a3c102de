"""Split the states into runs in which a function of the state, such as the event n > k, has one formula."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import sympy
from sympy import Basic, Expr, S

from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.regions import Pair, follows
from qsym._families.birth_death.rates.thresholds import switching
from qsym.symbols import n

_MOST_CASES = 24


@dataclass(frozen=True)
class Segment:
    """The states from `first` to `last`, which all lie between two bounds: those of the `region`."""

    region: int
    first: Expr
    last: Expr
    weight: Expr


@dataclass(frozen=True)
class Case:
    """One order of a function's thresholds among the bounds, with the segments on which it is not 0."""

    when: Basic
    segments: tuple[Segment, ...]


def cases(function: Expr, bounds: Sequence[Expr], known: Sequence[Pair] = ()) -> list[Case]:
    """Region i has the states from ``bounds[i]`` up to the one below the next. Each `known` pair is x ≤ y."""
    function = function.replace(lambda node: node.is_Relational, _without_kinks)
    for relation in sympy.ordered(function.atoms(sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge)):
        if not relation.has(n) and (relation.lhs - relation.rhs).is_integer:
            return [
                Case(when & case.when, case.segments)
                for when, truth in ((relation, sympy.true), (~relation, sympy.false))
                for case in cases(
                    function.xreplace({relation: truth}).xreplace(_zeros(when)),
                    bounds,
                    [*known, (when.lts + int(when.rel_op in ("<", ">")), when.gts)],
                )
            ]
    switches = switching(function, birth=True)
    gaps = [high - low for low, high in (*known, *pairwise(bounds)) if high != S.Infinity]
    marks = [(bound, False) for bound in bounds]
    orders = list(_orders(marks, list(switches.cuts), [each for each in gaps if each.free_symbols], []))
    if len(orders) > _MOST_CASES:
        raise QsymError(
            f"The bounds can lie in more than {_MOST_CASES} orders; give numbers for some of them."
        )
    found = []
    for order, needs in orders:
        segments, passed, region = [], frozenset[Expr](), -1
        for (first, is_cut), (stop, _) in pairwise(order):
            passed, region = passed | {first} if is_cut else passed, region + (not is_cut)
            if 0 <= region < len(bounds) - 1 and stop != first and (weight := switches.formula(passed)) != 0:
                segments.append(Segment(region, first, stop - 1, weight))
        found.append(Case(sympy.And(*needs), tuple(segments)))
    return found


def _zeros(claim: sympy.Rel) -> dict[Expr, Expr]:
    """A count that is at most 0 is 0."""
    is_zero = claim.gts == 0 and claim.lts.is_Symbol and claim.lts.is_nonnegative
    return {claim.lts: S.Zero} if is_zero else {}


def _without_kinks(relation: sympy.Rel) -> Basic:
    """A condition such as max(n − c, 0) > k, as one on each side of the kink."""
    for kink in sympy.ordered(relation.atoms(sympy.Max, sympy.Min, sympy.Abs)):
        sides = (kink.args[0], -kink.args[0]) if isinstance(kink, sympy.Abs) else kink.args
        if kink.has(n) and len(sides) == 2:
            one, other = sides if sides[0].has(n) else sides[::-1]
            first = one < other if isinstance(kink, sympy.Min) else one >= other
            left, right = (_without_kinks(relation.xreplace({kink: each})) for each in (one, other))
            return (first & left) | (~first & right)
    if isinstance(relation, sympy.Eq) and not relation.has(n):
        return (relation.lhs <= relation.rhs) & (relation.lhs >= relation.rhs)
    return relation


def _orders(
    marks: list[tuple[Expr, bool]], cuts: list[Expr], gaps: list[Expr], needs: list[Basic]
) -> Iterator[tuple[list[tuple[Expr, bool]], list[Basic]]]:
    """Put each cut in every place where it may lie, given that each of the `gaps` is at least 0."""
    if not cuts:
        yield marks, needs
        return
    cut, *rest = cuts
    for place in range(len(marks) + (marks[-1][0] != S.Infinity)):
        claims = [cut - marks[place - 1][0]] if place else []
        if place < len(marks) and marks[place][0] != S.Infinity:
            claims.append(marks[place][0] - cut - 1)
        if not any(_holds(-gap - 1, [*gaps, *{*claims} - {gap}]) for gap in claims):
            new = {gap: _as_read(gap, cut) for gap in claims if not _holds(gap, gaps)}
            placed = [*marks[:place], (cut, True), *marks[place:]]
            yield from _orders(placed, rest, [*gaps, *new], [*needs, *new.values()])


def _holds(gap: Expr, gaps: list[Expr]) -> bool:
    """Whether a whole number is at least 0, given that the `gaps` are, and that ⌊x⌋ ≤ x ≤ ⌈x⌉."""
    signs = {each: gap.coeff(each) for each in gap.atoms(sympy.floor, sympy.ceiling)}
    lowered = {x: x.args[0] for x, sign in signs.items() if sign == (-1 if isinstance(x, sympy.floor) else 1)}
    alone = len(signs) == 1 and gap.count(next(iter(signs))) == 1
    return follows(gap, gaps) or bool(alone and (gap.xreplace(lowered) + 1).is_positive)


def _as_read(gap: Expr, cut: Expr) -> Basic:
    """The claim that a whole number is not negative, as people write it: k < c, not c − k − 1 ≥ 0."""
    letter = min(cut.free_symbols & gap.free_symbols or gap.free_symbols, key=str, default=None)
    if letter is None or (sign := gap.coeff(letter)) not in (1, -1):
        return sympy.Ge(gap, 0)
    bound = letter - sign * gap
    weak, strict = (sympy.Ge, sympy.Gt) if sign == 1 else (sympy.Le, sympy.Lt)
    if bound.free_symbols and abs((bound - sign).as_coeff_Add()[0]) < abs(bound.as_coeff_Add()[0]):
        return strict(letter, bound - sign)
    return weak(letter, bound)


def by_base(weight: Expr) -> dict[Expr, Expr]:
    """A weight as a sum of terms p(n)·bⁿ: each b, with what multiplies its power."""
    groups: dict[Expr, Expr] = {}
    tilted = any(each.as_base_exp()[1].has(n) for each in weight.atoms(sympy.Pow, sympy.exp))
    for term in sympy.Add.make_args(sympy.expand(weight) if tilted else weight):
        base, rest = S.One, S.One
        for factor in sympy.Mul.make_args(term):
            root, power = factor.as_base_exp()
            if power.has(n) and not root.has(n) and not power.diff(n).has(n):
                base, rest = base * root ** power.diff(n), rest * root ** power.xreplace({n: S.Zero})
            else:
                rest *= factor
        groups[base] = groups.get(base, S.Zero) + rest
    return groups
