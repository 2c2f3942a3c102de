"""Read what a user passes to `MarkovChain`: the chain, functions of its state, and sets of its states."""

import math
import numbers
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import sympy
from sympy import Basic, Expr
from sympy.logic.boolalg import Boolean

from qsym._algebra.letters import Listed
from qsym._algebra.parameters import as_expression, checked_number, exactly, in_symbols, shown
from qsym._base.errors import QsymError, unknown_name
from qsym._families.chains.chain import PLACE, Chain, Listing, State, is_in, some, spoken
from qsym._parsing.moves import Arrow, Moves, parse_moves
from qsym._parsing.parser import parse_in_state
from qsym.symbols import n

_ROUNDING = 1e-9
"""A row of floats may miss its sum by this share of its entries."""
_FORMS = "the text of its moves, a mapping from pairs of states to rates, or a square matrix"


def read_chain(given: object, states: object, discrete: bool) -> Chain:
    if states is not None and (isinstance(states, str) or not isinstance(states, Iterable)):
        raise QsymError(f"states must be a list of labels, not {states!r}.")
    labels = None if states is None else _distinct([_plain(each) for each in states])
    if isinstance(given, str):
        parsed = parse_moves(given)
        if isinstance(parsed, Moves) and labels is not None:
            raise QsymError("Moves with a start find their own states, so they take no states=.")
        return parsed if isinstance(parsed, Moves) else _listing(parsed, labels, discrete)
    # SciPy's dictionary of keys is a mapping too.
    if isinstance(given, Mapping) and not hasattr(given, "tocoo"):
        return _listing([_arrow(pair, rate) for pair, rate in given.items()], labels, discrete)
    if labels is None and hasattr(given, "columns") and hasattr(given, "index"):
        labels = _distinct([_plain(each) for each in given.columns])
        if list(given.index) not in (labels, list(range(len(labels)))):
            raise QsymError("The table's rows and columns must name the same states, in the same order.")
    return _from_matrix(given, labels, discrete)


def _plain(label: object) -> Hashable:
    """A label in which NumPy's and SymPy's whole numbers are Python's."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    if not isinstance(label, Hashable):
        raise QsymError(f"A state's label must be a number, a word or a tuple, not {label!r}.")
    return int(label) if isinstance(label, numbers.Integral) and not isinstance(label, bool) else label


def _distinct(labels: list[Hashable]) -> list[Hashable]:
    seen: set[object] = set()
    for label in labels:
        # Labels that print alike, such as 1 and "1", would share one symbol in a derivation.
        if spoken(label) in seen:
            raise QsymError(f"Two states have the label {spoken(label)}.")
        seen.add(spoken(label))
    return labels


def _arrow(pair: object, rate: object) -> Arrow:
    if not isinstance(pair, tuple) or len(pair) != 2:
        raise QsymError(f"Each key must be a pair of states, such as ('up', 'down'), not {pair!r}.")
    source, target = map(_plain, pair)
    return Arrow(source, target, _entry(rate, source, target))


def _entry(value: object, source: Hashable, target: Hashable) -> Expr | float:
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    what = f"The entry from {spoken(source)} to {spoken(target)}"
    entry = parse_in_state(value, ()) if isinstance(value, str) else as_expression(what, value)
    if entry.atoms(sympy.core.function.AppliedUndef):
        raise QsymError(f"{what} holds an undefined function.")
    return float(entry) if checked_number(what, entry, least=None).is_Float else entry


def _listing(arrows: Sequence[Arrow], labels: list[Hashable] | None, discrete: bool) -> Listing:
    met = list(dict.fromkeys(end for each in arrows for end in (each.source, each.target)))
    if labels is None:
        counted = all(type(x) is int for each in met for x in (each if isinstance(each, tuple) else [each]))
        labels = _distinct(sorted(met) if counted and len(set(map(type, met))) == 1 else met)  # type: ignore[type-var]
    if not labels:
        raise QsymError(f"The chain has no state. Give {_FORMS}.")
    places = {label: place for place, label in enumerate(labels)}
    if strangers := [each for each in met if each not in places]:
        raise QsymError(f"states= does not list {some(strangers)}.")
    rows: dict[Hashable, list[Expr | float]] = {}
    for each in arrows:
        _check_sign(each.rate, each.source, each.target, discrete)
        rows.setdefault(each.source, []).append(each.rate)
    # With the chance of staying given, nothing is left over.
    for label in (
        each.source for each in arrows if discrete and each.source == each.target and not each.name
    ):
        _check_row(label, rows[label], discrete)
    kept = [each for each in arrows if each.rate]
    sources, targets = (tuple(places[getattr(each, end)] for each in kept) for end in ("source", "target"))
    return Listing(tuple(labels), sources, targets, tuple(x.rate for x in kept), tuple(x.name for x in kept))


def _check_sign(entry: Expr | float, source: Hashable, target: Hashable, discrete: bool) -> None:
    if entry < 0 if isinstance(entry, float) else entry.is_negative:
        what = f"The {'probability' if discrete else 'rate'} from {spoken(source)} to {spoken(target)}"
        advice = " A generator needs no discrete=True." * (discrete and source == target)
        raise QsymError(f"{what} is negative: {shown(sympy.S(entry))}.{advice}")


def _check_row(label: Hashable, row: Sequence[Expr | float], discrete: bool) -> None:
    floats = [float(each) for each in row if isinstance(each, float | sympy.Float)]
    if len(floats) == len(row):
        total = math.fsum(floats)
        if abs(total - discrete) <= _ROUNDING * math.fsum(map(abs, floats)):
            return
    total = sympy.Add(*(exactly(sympy.S(each)) for each in row))
    gap = total - int(discrete) if total.is_number else sympy.cancel(total - int(discrete))
    if gap == 0 or (floats and gap.is_number and abs(gap) <= _ROUNDING * math.fsum(map(abs, floats))):
        return
    total = gap + int(discrete)
    advice = " For a matrix of probabilities, pass discrete=True." * (total == 1)
    advice += " Write one of its entries in terms of the others." * bool(gap.free_symbols)
    said = shown(sympy.N(total) if floats and total.is_number else total)
    raise QsymError(f"The row of state {spoken(label)} adds up to {said}, and not to {discrete:d}.{advice}")


def _from_matrix(matrix: object, labels: list[Hashable] | None, discrete: bool) -> Listing:
    size, cells = _cells(matrix)
    if labels is not None and len(labels) != size:
        raise QsymError(f"The matrix has {size:,} rows, but states= has {len(labels):,} labels.")
    labels = labels or list(range(size))
    rows: list[list[Expr | float]] = [[] for _ in labels]
    kept = []
    for source, target, value in cells:
        rows[source].append(entry := _entry(value, labels[source], labels[target]))
        if source != target or discrete:
            _check_sign(entry, labels[source], labels[target], discrete)
        if source != target and entry:
            kept.append((source, target, entry))
    for label, row in zip(labels, rows, strict=True):
        _check_row(label, row, discrete)
    sources, targets, rates = zip(*kept, strict=True) if kept else ((), (), ())
    return Listing(tuple(labels), sources, targets, rates, ("",) * len(kept))


def _cells(matrix: object) -> tuple[int, Iterator[tuple[int, int, object]]]:
    """The size of a square matrix, and the row, column and value of each entry."""
    if hasattr(matrix, "tocoo"):
        table = matrix.tocoo(copy=True)
        if len(table.shape) != 2 or table.shape[0] != table.shape[1] or not table.shape[0]:
            raise QsymError(f"The matrix must be square, not of shape {table.shape}.")
        table.sum_duplicates()
        return table.shape[0], zip(table.row.tolist(), table.col.tolist(), table.data.tolist(), strict=True)
    matrix = matrix.to_numpy() if hasattr(matrix, "to_numpy") else matrix
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    if not isinstance(rows, list | tuple) or not rows:
        raise QsymError(f"A MarkovChain takes {_FORMS}; not {matrix!r}.")
    for place, row in enumerate(rows):
        if isinstance(row, str) or not hasattr(row, "__len__") or len(row) != len(rows):
            raise QsymError(f"The matrix must be square: row {place} does not have {len(rows)} entries.")
    return len(rows), ((i, j, value) for i, row in enumerate(rows) for j, value in enumerate(row))


# ---- States.


def variables_of(chain: Chain) -> dict[sympy.Symbol, Expr]:
    """The variables that a user may write. States that are labelled by numbers have the variable n."""
    if isinstance(chain, Moves):
        return {each: each for each in chain.variables}
    if not all(type(each) is int and each >= 0 for each in chain.labels):
        return {}
    in_order = all(label == place for place, label in enumerate(chain.labels))
    return {n: PLACE if in_order else Listed(PLACE, sympy.Tuple(*chain.labels))}


def read_state(chain: Chain, label: object) -> State:
    """The state of a label. Whether moves ever reach it is not known here."""
    label = _plain(tuple(label) if isinstance(label, list) else label)
    if isinstance(chain, Listing):
        if label not in chain.places:
            few = [spoken(each) for each in chain.labels]
            if len(few) > 20 or spoken(label) in few:
                raise QsymError(f"The chain has no state {label!r}. It has {some(chain.labels)}.")
            raise QsymError(unknown_name("state", label, few))
        return (chain.places[label],)
    state = label if isinstance(label, tuple) else (label,)
    if len(state) != len(chain.variables) or not all(type(each) is int and each >= 0 for each in state):
        shape = spoken(chain.variables) if len(chain.variables) > 1 else chain.variables[0]
        raise QsymError(f"A state gives {shape} in whole numbers from 0 up, which {label!r} does not.")
    return state


def _in_variables(chain: Chain, what: str, given: object, *, condition: bool = False) -> Basic:
    variables = variables_of(chain)
    if not variables:
        forms = "a state or a list of states" if condition else "a mapping from states to numbers"
        raise QsymError(f"The states have labels and no variables, so {what} must be {forms}.")
    if isinstance(given, str):
        return parse_in_state(given, list(variables), condition=condition).xreplace(variables)
    return in_symbols(given if condition else as_expression(what, given), variables).xreplace(variables)


def read_count(chain: Chain, what: str, given: object) -> Expr | None:
    """`present` or `waiting`, as a formula in the chain's variables. It is NaN where a mapping is silent."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        count = _in_variables(chain, what, given)
        if not count.has(*chain.variables):
            names = some(list(variables_of(chain)))
            raise QsymError(f"{what} is {count}, which holds none of the chain's variables: {names}.")
        return count
    values = {
        read_state(chain, label): checked_number(f"{what}[{label!r}]", as_expression(what, value))
        for label, value in given.items()
    }
    if isinstance(chain, Moves):
        return sympy.Piecewise(*((value, is_in(chain, state)) for state, value in values.items()))
    if missing := [label for place, label in enumerate(chain.labels) if (place,) not in values]:
        raise QsymError(f"{what} gives no number for {some(missing)}.")
    return Listed(PLACE, sympy.Tuple(*(values[place,] for place in range(len(chain.labels)))))


def read_states(chain: Chain, what: str, given: object) -> tuple[Basic, list[State]]:
    """The condition for a state, a list of states or a condition; and the states that were named."""
    is_label = isinstance(chain, Listing) and isinstance(given, Hashable) and _plain(given) in chain.places
    typed = isinstance(given, str) and (isinstance(chain, Moves) or any(each in given for each in "<>=≤≥≠"))
    if not is_label and (typed or (isinstance(given, Boolean) and not given.is_Symbol)):
        return _in_variables(chain, what, given, condition=True), []
    if (
        isinstance(given, Expr)
        and given.free_symbols
        and len(chain.variables) == 1
        and isinstance(chain, Moves)
    ):
        return sympy.Eq(chain.variables[0], as_expression(what, given)), []
    several = isinstance(given, Iterable) and not isinstance(given, tuple | str) and not is_label
    states = [read_state(chain, each) for each in (given if several else [given])]  # type: ignore[attr-defined]
    return sympy.Or(*(is_in(chain, each) for each in states)), states
