"""The points at which a derivation is tested: the raw moves, cut off far out and solved in mpmath.

Nothing here knows that the moves repeat, or uses the equations of the generating functions.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice

import mpmath
import sympy
from mpmath import mpf
from sympy import Expr, S, Symbol

from qsym._algebra.letters import pi
from qsym._algebra.measures import ADMISSIONS, PRESENT, Mean
from qsym._algebra.precise import Point, Scope, as_mpf, value_at
from qsym._algebra.sampling import Sample
from qsym._families.chains.chain import Flow, State
from qsym._families.chains.definition import MarkovDefinition
from qsym._families.chains.derivation.reference import stationary, with_names
from qsym._families.chains.levels.derivation.series import Z
from qsym._families.chains.levels.derivation.zeros import Root
from qsym._families.chains.space import StateSpace, Transition, first_state, steps_of
from qsym._parsing.moves import Moves

_POINTS, _MOST_STATES = 2, 30_000


def _cut(chain: Moves, place: int, top: int) -> StateSpace:
    """The chain without the moves that pass a level, with its states from the lowest level up."""
    steps, pending, found = steps_of(chain), [first_state(chain)], []
    seen = set(pending)
    for state in pending:
        for target, rate, move in (each for each in steps(state) if each[0][place] <= top):
            found.append((state, target, rate, move))
            pending += [] if target in seen else [target]
            seen.add(target)
    places = {state: at for at, state in enumerate(sorted(seen, key=lambda state: (state[place], state)))}
    return StateSpace(chain, tuple(places), tuple(Transition(places[a], places[b], *x) for a, b, *x in found))


def level_points(
    definition: MarkovDefinition,
    place: int,
    samples: Iterable[Sample],
    averages: Mapping[Expr, Expr],
    names: Mapping[Symbol, Expr],
    root: Root | None,
) -> Iterator[Point]:
    """`averages` defines each quantity by time averages, and `names` each letter of the derivation's own."""
    chain = definition.chain.map(definition.exact)
    assert isinstance(chain, Moves)
    cut = cache(lambda top: _cut(chain, place, top))
    marks = sympy.Tuple(*chain.start, *(each.guard for each in chain.moves)).atoms(sympy.Integer)
    lowest = 64 + 2 * int(max(marks, default=0))
    letters = sympy.Tuple(*averages.values()).free_symbols - {
        ADMISSIONS,
        *chain.variables,
        *definition.symbols,
    }

    def solved() -> Iterator[tuple[Scope, StateSpace, list[mpf]]]:
        for count, sample in enumerate(samples):
            point: Scope = {key: as_mpf(x) for key, x in {**definition.exact_values, **sample}.items()}
            free = (x for x in {*letters, Z} if not isinstance(x, Flow))
            point |= {x: mpf(count + 1) if x.is_integer else mpf(count % 4 + 2) / 7 for x in free}
            top = lowest
            while len((space := cut(top)).states) <= _MOST_STATES:
                shares = stationary(space, point)
                outer = mpmath.fsum(
                    p for x, p in zip(space.states, shares, strict=True) if x[place] > top - 16
                )
                if outer < mpmath.eps:
                    yield point, space, shares
                    break
                # The tail is geometric, so its size tells how much further to go.
                top *= (
                    2
                    if outer > 0.01
                    else 2 ** max(int(mpmath.log(mpmath.log(mpmath.eps, outer), 2) + 0.8), 1)
                )
                if top > _MOST_STATES:
                    break

    for point, space, shares in islice(solved(), _POINTS):
        if root:
            point[root.letter] = root.at(point)
        point |= _averaged(definition, space, shares, point, averages)
        table: dict[State, mpf] = dict(zip(space.states, shares, strict=True))
        point[pi] = lambda *state, table=table: table.get(tuple(map(int, state)), mpf(0))
        with_names(point, names)
        yield point | {chain.variables[place]: [mpf(level) for level in range(lowest - 52)]}


def _averaged(
    definition: MarkovDefinition,
    space: StateSpace,
    shares: Sequence[mpf],
    point: Scope,
    averages: Mapping[Expr, Expr],
) -> Scope:
    variables = space.chain.variables
    places: list[dict[object, mpf]] = [
        point | dict(zip(variables, map(mpf, state), strict=True)) for state in space.states
    ]
    present = [value_at(definition.functions.get(PRESENT, S.Zero), each) for each in places]
    rate = cache(lambda formula: value_at(formula, point))
    for each in places:
        each |= dict.fromkeys([ADMISSIONS, *map(Flow.of, space.chain.names)], mpf(0))
    for move in space.transitions:
        places[move.source][ADMISSIONS] += rate(move.rate) * max(
            present[move.target] - present[move.source], 0
        )
        if name := space.name(move):
            places[move.source][Flow.of(name)] += rate(move.rate)

    @cache
    def mean(weight: Expr) -> mpf:
        own = weight.free_symbols
        terms = zip(shares, places, strict=True)
        return mpmath.fsum(p * value_at(weight, {key: x[key] for key in own}) for p, x in terms if p)

    found: Scope = {}
    for quantity, average in averages.items():
        letters = {each: sympy.Dummy() for each in average.atoms(Mean)}
        with suppress(ZeroDivisionError):
            values = {letter: mean(each.args[0]) for each, letter in letters.items()}
            found[quantity] = value_at(average.xreplace(letters), point | values)
    return found
