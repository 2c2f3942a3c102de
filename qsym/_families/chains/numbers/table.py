"""The states and transitions of a chain of any size, as arrays. New rates reuse them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from scipy import sparse
from scipy.sparse import csgraph
from sympy import Basic, Expr

from qsym._base.arrays import Values
from qsym._base.errors import QsymError
from qsym._base.progress import progress_bar
from qsym._families.chains.chain import Chain, Flow, Listing, indicator, label_of, spoken
from qsym._families.chains.space import at_fault, first_state, not_a_count
from qsym._numeric.entries import tabulate
from qsym._numeric.expressions import Formulas
from qsym._parsing.moves import Moves

MOST_STATES = 2_000_000
MOST_TRANSITIONS = 20_000_000
_MOST_ROUNDS = 12_000
"""The most frontiers: each takes about as long however few states it has."""
_LARGEST = 2**31
_RAY = 4096
"""A narrow frontier is followed along each move for as many steps as make about this many states."""


@dataclass(frozen=True, eq=False)
class Table:
    """`states` has a row for each state, in order. The other arrays have an entry for each transition."""

    chain: Chain
    states: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    moves: np.ndarray

    def values(self, function: Expr, point: Values, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A function of the state, in each state."""
        return evaluated(function, self.chain, self.states[rows], point)

    def rates(self, point: Values) -> np.ndarray:
        chain = self.chain
        if isinstance(chain, Listing):
            rates = tabulate(chain.rates, point)[0][self.moves]
        else:
            rates = np.empty(len(self.moves))
            for move, part in zip(chain.moves, self._parts, strict=True):
                rates[part] = self.values(_rate(move.rate), point, self.sources[part])
        # In floating point, 1 − p − q may fall just below 0.
        for at in np.flatnonzero(~(np.isfinite(rates) & (rates >= -1e-15)))[:1]:
            ends = (spoken(label_of(chain, self.states[each[at]])) for each in (self.sources, self.targets))
            whose = f"of {chain.moves[self.moves[at]].label} " if isinstance(chain, Moves) else ""
            fault = f"is negative: {rates[at]:g}" if rates[at] < 0 else "has no finite value"
            raise QsymError(f"The rate {whose}from {' to '.join(ends)} {fault}.")
        return np.maximum(rates, 0)

    @cached_property
    def _parts(self) -> list[slice]:
        ends = np.searchsorted(self.moves, np.arange(len(self.chain.moves) + 1))
        return list(map(slice, ends[:-1], ends[1:]))

    def named(self, flow: Flow) -> np.ndarray:
        """Which transitions belong to the moves of one name."""
        names = [each if isinstance(each, str) else each.name for each in self.chain.moves]
        return np.isin(names, [each for each in self.chain.names if Flow.of(each) == flow])[self.moves]

    def matrix(self, rates: np.ndarray) -> sparse.csr_array:
        """The rates between different states."""
        kept, size = (rates > 0) & (self.sources != self.targets), len(self.states)
        return sparse.csr_array((rates[kept], (self.sources[kept], self.targets[kept])), shape=(size, size))

    @cached_property
    def start(self) -> int | None:
        """The place of the first state, if the chain has one."""
        if not self.chain.start:
            return None
        return int(np.flatnonzero((self.states == first_state(self.chain)).all(axis=1))[0])

    def reached(self, matrix: sparse.csr_array) -> np.ndarray:
        """The states that these rates reach, which are fewer than all if some rate is 0."""
        if self.start is None:
            return np.arange(len(self.states))
        return np.sort(csgraph.breadth_first_order(matrix, self.start, return_predecessors=False))

    def closed_classes(self, matrix: sparse.csr_array) -> list[np.ndarray]:
        count, classes = csgraph.connected_components(matrix, connection="strong")
        if count == 1:
            return [np.arange(len(self.states))]
        sources, targets = matrix.nonzero()
        closed = np.zeros(count, bool)
        closed[classes[self.reached(matrix)]] = True
        closed[classes[sources[classes[sources] != classes[targets]]]] = False
        states = np.flatnonzero(closed[classes])
        states = states[np.argsort(classes[states], kind="stable")]
        return sorted(np.split(states, np.flatnonzero(np.diff(classes[states])) + 1), key=lambda x: x[0])


def evaluated(function: Expr, chain: Chain, states: np.ndarray, point: Values) -> np.ndarray:
    columns = {variable.name: column for variable, column in zip(chain.variables, states.T, strict=True)}
    (values,) = Formulas([function]).over({**point, **columns})
    return np.broadcast_to(np.asarray(values, float), len(states))


def _rate(rate: Expr) -> Expr:
    """Over one denominator, 1 − n/49 is exactly 0 at n = 49."""
    return sympy.together(rate) if rate.has(sympy.Add) else rate


def tabulated(chain: Chain, stop: Basic) -> Table:
    """The table of a chain whose states depend on no symbol. No move leaves a state where `stop` holds."""
    if isinstance(chain, Listing):
        states = np.arange(len(chain.labels))[:, None]
        sources, targets = np.array(chain.sources, int), np.array(chain.targets, int)
        moves = np.flatnonzero(evaluated(indicator(stop), chain, states, {})[sources] == 0)
        return Table(chain, states, sources[moves], targets[moves], moves)
    return _from_moves(_Stepper(chain, stop))


def _from_moves(stepper: _Stepper) -> Table:
    keys = _explored(stepper)
    states, sources, targets = stepper.states(keys), [], []
    for rows, new in stepper.steps(states):
        sources.append(rows.astype(np.int32))
        targets.append(np.searchsorted(keys, stepper.keys(new)).astype(np.int32))
    moves = np.repeat(np.arange(len(sources), dtype=np.int32), list(map(len, sources)))
    return Table(stepper.chain, states, np.concatenate(sources), np.concatenate(targets), moves)


class _Stepper:
    """Applies every move to an array of states. A state's key is its bytes, which sort as the state does."""

    def __init__(self, chain: Moves, stop: Basic) -> None:
        self.chain, self.stop, self._width = chain, stop, len(chain.variables)
        # A rate that is 0 at these values, which have no pattern, is 0 at all.
        symbols = sympy.ordered(sympy.Tuple(*chain.expressions).free_symbols - set(chain.variables))
        self._generic = {each.name: 1 / (np.pi + np.e * place) for place, each in enumerate(symbols)}
        self._formulas = [
            Formulas([sympy.And(move.guard, ~stop), _rate(move.rate), *move.updates]) for move in chain.moves
        ]
        shifts = [
            [new - old for new, old in zip(x.updates, chain.variables, strict=True)] for x in chain.moves
        ]
        self.shifts = {
            move: np.array(each, np.int64)
            for move, each in enumerate(shifts)
            if any(each) and all(x.is_Integer and abs(x) < _LARGEST for x in each)
        }

    def keys(self, states: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(states, ">u4").view(f"S{4 * self._width}").ravel()

    def states(self, keys: np.ndarray | Sequence[bytes]) -> np.ndarray:
        return np.asarray(keys, f"S{4 * self._width}").view(">u4").reshape(-1, self._width).astype(np.int64)

    def _applied(self, move: int, states: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        columns = {x.name: column for x, column in zip(self.chain.variables, states.T, strict=True)}
        guard, rate, *updates = self._formulas[move].over(self._generic | columns)
        return np.ones(len(states), bool) & guard & (rate != 0), updates

    def steps(self, states: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each move, the rows from which it can happen and the states to which it leads."""
        for move in range(len(self._formulas)):
            possible, updates = self._applied(move, states)
            (rows,) = possible.nonzero()
            if move in self.shifts:
                new = states[rows] + self.shifts[move]
            else:
                new = np.column_stack(
                    [x[rows] if np.ndim(x) else np.full(len(rows), x, float) for x in updates]
                )
            if len(rows) and not (
                new.min() >= 0 and new.max() < _LARGEST and (move in self.shifts or not (new % 1).any())
            ):
                self._refuse(move, states[rows], new)
            yield rows, new

    def _refuse(self, move: int, states: np.ndarray, new: np.ndarray) -> None:
        chain, (row, column) = self.chain, np.argwhere(~((new >= 0) & (new < _LARGEST) & (new % 1 == 0)))[0]
        value, variable, state = float(new[row, column]), chain.variables[column], tuple(states[row])
        if value >= _LARGEST:
            raise QsymError(
                f"{at_fault(chain, chain.moves[move], state)} takes {variable} past {_LARGEST:,}."
            )
        shown = sympy.Integer(int(value)) if value.is_integer() else sympy.Float(value, 6)
        raise not_a_count(chain, chain.moves[move], state, variable, shown)

    def rays(self, states: np.ndarray) -> Iterator[np.ndarray]:
        """The states that follow from making one move again and again, for as long as it can happen."""
        counts = np.arange(_RAY // len(states))[None, :, None]
        for move, shift in self.shifts.items():
            ray = states[:, None, :] + counts * shift
            possible = self._applied(move, ray.reshape(-1, self._width))[0].reshape(ray.shape[:2])
            valid = ((ray >= 0) & (ray < _LARGEST)).all(axis=2)
            yield ray[:, 1:][np.logical_and.accumulate(possible[:, :-1] & valid[:, 1:], axis=1)]


def _explored(stepper: _Stepper) -> np.ndarray:
    """The keys of the states that can be reached, in order."""
    chain = stepper.chain
    frontier = np.array([first_state(chain)], np.int64)
    seen, transitions, far = set(stepper.keys(frontier).tolist()), 0, _far(stepper)
    with progress_bar(None, None, "states") as update:
        for count in range(_MOST_ROUNDS):
            found = [new for _, new in stepper.steps(frontier)]
            transitions += sum(map(len, found))
            # Rays cost more than they save where they find little, so they are tried only now and then.
            if len(frontier) < _RAY // 64 and count % 16 == 15:
                found += stepper.rays(frontier)
            fresh = set(stepper.keys(np.concatenate(found)).tolist()) - seen
            if not fresh:
                return np.sort(np.array(list(seen), stepper.keys(frontier).dtype))
            seen |= fresh
            frontier = stepper.states(list(fresh))
            if update:
                update(len(fresh))
            if frontier.max() > far or len(seen) > MOST_STATES or transitions > MOST_TRANSITIONS:
                break
    highest = frontier.max(axis=0)
    variable, value = chain.variables[highest.argmax()], int(highest.max())
    if value > far:
        raise QsymError(
            f"The chain's states do not seem to end: {variable} reaches {value:,}, far beyond every number "
            "in its moves. This needs states that end. "
            f"Give {variable} a limit, as in: if {variable} < K"
        )
    limit = f"{MOST_STATES:,} states or {MOST_TRANSITIONS:,} transitions"
    raise QsymError(
        f"The chain's states do not end, or are too many: the limit is {limit}, within {_MOST_ROUNDS:,} "
        f"moves of the start. After {len(seen):,} states, {variable} has reached {value:,}."
    )


def _far(stepper: _Stepper) -> float:
    """A count that no chain with these numbers in its moves is expected to pass, if its states end."""
    numbers = sympy.Tuple(*stepper.chain.expressions, stepper.stop).atoms(sympy.Rational)
    return 1000 + 10 * max((float(max(abs(each.p), each.q)) for each in numbers), default=0)
