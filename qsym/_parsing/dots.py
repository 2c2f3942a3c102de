"""Find the general term of a sum or a product that is written with dots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.held import Factors, Terms
from qsym._parsing.layout import power, unevaluated, worked_out

_MOST_TEMPLATES = 40
_SMALL = range(7)
_FACTORIALS = {sympy.Integer(6): 3, sympy.Integer(24): 4, sympy.Integer(120): 5}

_Path = tuple[int, ...]


@dataclass(frozen=True)
class Run:
    """The terms that the dots continue, as `term` for an index from `low` to `high`."""

    term: Expr
    low: Expr
    high: Expr
    written: int
    """How many of the terms before the dots it includes."""


def general_term(before: Sequence[Expr], last: Expr | None, index: Symbol) -> Run | None:
    """The run that explains the most terms before the dots: two at least, unless one and the last are all."""
    known = [worked_out(each) for each in reversed(before)]
    counts = list(sympy.ordered(each for each in known[0].free_symbols if each.is_integer))
    starts = [base + step for base in (sympy.S.Zero, *counts) for step in _SMALL]
    best = None
    for term, pivot in _templates(before, last, index):
        general = worked_out(term)
        for start in [pivot] if last is None else starts:
            written = 0
            while written < len(known) and _same(general.xreplace({index: start - written}), known[written]):
                written += 1
            backwards = last is not None and (pivot - start).is_negative and (pivot - start).is_number
            if written > (best.written if best else 0) and not backwards:
                best = Run(term, start - written + 1, sympy.oo if last is None else pivot, written)
    enough = 2 if last is None else min(2, len(before))
    return best if best and best.written >= enough else None


def _same(left: Expr, right: Expr) -> bool:
    return bool(left == right or sympy.factor_terms(left) == sympy.factor_terms(right))


def _templates(before: Sequence[Expr], last: Expr | None, index: Symbol) -> Iterator[tuple[Expr, Expr]]:
    """Ways to let an index run through the last term that is written, each with the index of that term."""
    model = before[-1] if last is None else last
    if model.has(*_FACTORIALS):
        spelled = {value: unevaluated(sympy.factorial, sympy.Integer(k)) for value, k in _FACTORIALS.items()}
        leaves = {path: spelled[leaf] for path, leaf in _leaves(model) if leaf in spelled}
        yield from islice(_shifted(_with(model, leaves), index), _MOST_TEMPLATES)
    yield from islice(_shifted(model, index), _MOST_TEMPLATES)
    if last is None and len(before) > 1 and worked_out(before[-2]) != 0:
        ratio = worked_out(before[-1]) / worked_out(before[-2])
        geometric = len(before) == 2 or _same(worked_out(before[-3]) * ratio, worked_out(before[-2]))
        if geometric and ratio.free_symbols:
            yield Factors(before[-2], power(ratio, index)), sympy.S.One


def _shifted(model: Expr, index: Symbol) -> Iterator[tuple[Expr, Expr]]:
    leaves = dict(_leaves(model))
    counts = dict.fromkeys(leaf for leaf in leaves.values() if leaf.is_Symbol)
    groups = [[path for path in leaves if leaves[path] == count] for count in counts]
    groups.append([path for path in leaves if leaves[path].is_Integer])
    for paths in groups:
        for size in range(min(len(paths), 5), 0, -1):
            for chosen in combinations(paths[:5], size):
                first = leaves[chosen[0]]
                pivot = first if first.is_Symbol else abs(first)
                yield _with(model, {path: _running(leaves[path], pivot, index) for path in chosen}), pivot


def _running(leaf: Expr, pivot: Expr, index: Symbol) -> Expr:
    """What takes the place of a count or a whole number, so as to equal it when the index is `pivot`."""
    if leaf.is_Symbol:
        return index
    size = Terms(index, abs(leaf) - pivot)
    return Factors(-1, size) if leaf < 0 else size


def _leaves(node: Basic, path: _Path = ()) -> Iterator[tuple[_Path, Expr]]:
    if not node.args and node.is_integer:
        yield path, node
    for place, part in enumerate(node.args):
        yield from _leaves(part, (*path, place))


def _with(node: Basic, new: dict[_Path, Expr], path: _Path = ()) -> Expr:
    if path in new or not node.args:
        return new.get(path, node)
    return unevaluated(
        type(node), *(_with(part, new, (*path, place)) for place, part in enumerate(node.args))
    )
