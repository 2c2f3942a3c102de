"""The points at which a chain's derivation is tested: its raw rates, solved again in mpmath."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr

from qsym._algebra.letters import pi
from qsym._algebra.measures import ADMISSIONS, PRESENT, Mean
from qsym._algebra.precise import Point, Scope, as_mpf, value_at
from qsym._algebra.sampling import ParameterSpace
from qsym._families.chains.chain import Flow, Word, subscripts
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.space import StateSpace
from qsym._families.chains.structure import closed_classes

_POINTS = 3
Rows = Mapping[int, Mapping[int, mpf]]


def samples(definition: MarkovDefinition, further: Sequence[sympy.Symbol] = ()) -> Iterator[Scope]:
    """Valid values for the parameters, at which no rate is 0 that is not always 0."""
    orderings = [(low, high) for low, high, _ in definition.orderings]
    domains = [definition.domains[name] for name in definition.open]
    space = ParameterSpace(domains, definition.exact_values, orderings, sympy.true)
    gaps = [gap for low, high in orderings if (gap := definition.exact(high - low)).free_symbols]
    inside = (x for x in space.draws() if x in space and all(gap.xreplace(x) > 0 for gap in gaps))
    for place, values in enumerate(islice(inside, _POINTS)):
        others = {
            x: sympy.Integer(place + 1) if x.is_integer else sympy.Rational(place + 2, 7) for x in further
        }
        yield {key: as_mpf(value) for key, value in {**others, **definition.exact_values, **values}.items()}


def solve(rows: Rows, constants: Mapping[int, mpf]) -> dict[int, mpf]:
    """Solve Σ rows[i][j] x_j = constants[i] by Gaussian elimination. The diagonal must dominate."""
    with mpmath.extradps(60):
        left = {key: {**row, None: constants.get(key, mpf(0))} for key, row in rows.items()}
        order = list(left)
        for place, pivot in enumerate(order):
            for row in (left[key] for key in order[place + 1 :] if pivot in left[key]):
                factor = row.pop(pivot) / left[pivot][pivot]
                row.update(
                    {key: row.get(key, 0) - factor * x for key, x in left[pivot].items() if key != pivot}
                )
        found: dict[int, mpf] = {}
        for pivot in reversed(order):
            row = left[pivot]
            known = mpmath.fsum(x * found[key] for key, x in row.items() if key is not None and key != pivot)
            found[pivot] = (row[None] - known) / row[pivot]
    return found


def rates_at(space: StateSpace, point: Point) -> list[dict[int, mpf]]:
    rows: list[dict[int, mpf]] = [{} for _ in space.states]
    for source, target, rate, _ in space.transitions:
        if source != target:
            rows[source][target] = rows[source].get(target, 0) + value_at(rate, point)
    return rows


def by_label(space: StateSpace, values: Sequence[mpf], point: Scope) -> Callable[..., mpf]:
    """A sequence that is subscripted by states. Each word in a label gets a code in the `point`."""
    indices = [subscripts(label) for label in space.labels]
    words = sympy.ordered({x for each in indices for x in each if isinstance(x, Word)})
    point |= {word: mpf(place) + 0.5 for place, word in enumerate(words)}
    table = {
        tuple(value_at(x, point) for x in each): value for each, value in zip(indices, values, strict=True)
    }
    return lambda *index: table[index]


def with_names(point: Scope, names: Mapping[sympy.Symbol, Expr]) -> Scope:
    for letter, expression in names.items():
        point[letter] = value_at(expression, point)
    return point


def stationary(space: StateSpace, point: Point) -> list[mpf]:
    rates = rates_at(space, point)
    pinned, *others = closed_classes(rates)[0]
    rows = {state: {state: mpmath.fsum(rates[state].values())} for state in others}
    for source in others:
        for target in rates[source].keys() - {pinned}:
            rows[target][source] = -rates[source][target]
    weights = {pinned: mpf(1)} | solve(rows, rates[pinned])
    total = mpmath.fsum(weights.values())
    return [weights.get(state, 0) / total for state in range(len(rates))]


def steady_points(
    definition: MarkovDefinition, averages: Mapping[Expr, Expr], names: Mapping[sympy.Symbol, Expr]
) -> Iterator[Point]:
    """`averages` defines each quantity by time averages, and `names` each letter of the derivation's own."""
    space = definition.small_space()
    given = sympy.Tuple(*averages.values()).free_symbols - {
        ADMISSIONS,
        *space.chain.variables,
        *definition.symbols,
    }
    for point in samples(definition, [each for each in given if not isinstance(each, Flow)]):
        probabilities = stationary(space, point)
        places: list[dict[object, mpf]] = [
            point | dict(zip(space.chain.variables, map(mpf, x), strict=True)) for x in space.states
        ]
        present = [value_at(definition.functions.get(PRESENT, sympy.S.Zero), each) for each in places]
        for place in places:
            place |= dict.fromkeys([ADMISSIONS, *map(Flow.of, space.chain.names)], mpf(0))
        for each in space.transitions:
            rate, place = value_at(each.rate, point), places[each.source]
            place[ADMISSIONS] += rate * max(present[each.target] - present[each.source], 0)
            if name := space.name(each):
                place[Flow.of(name)] += rate
        for quantity, average in averages.items():
            means = {mean: sympy.Dummy() for mean in average.atoms(Mean)}
            values = {
                letter: mpmath.fsum(
                    p * value_at(mean.args[0], x) for p, x in zip(probabilities, places, strict=True) if p
                )
                for mean, letter in means.items()
            }
            if quantity.is_Symbol:
                with suppress(ZeroDivisionError):
                    point[quantity] = value_at(average.xreplace(means), point | values)
        point[pi] = by_label(space, probabilities, point)
        yield with_names(point, names)
