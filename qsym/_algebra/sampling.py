"""Find exact parameter values that are valid and stable, at which to test a derivation."""

from collections.abc import Iterator, Mapping, Sequence
from random import Random

import sympy
from sympy import Basic, Expr, Rational, Symbol

_POINTS = 3
_MOVES = 600
_FACTORS = [Rational(each) for each in ("1/50", "1/7", "1/2", "4/5", "5/4", "2", "7", "50")]


def sample_values(
    symbols: Sequence[Symbol], orderings: Sequence[tuple[Expr, Expr]], stability: Basic
) -> Iterator[dict[Symbol, Expr]]:
    """A few stable points with low ≤ high in each ordering, each a descent from a random one."""
    limits = [(each.lts, each.gts * Rational(19, 20)) for each in stability.atoms(sympy.Lt, sympy.Gt)]
    random = Random(0)

    def faults(values: Mapping[Symbol, Expr]) -> tuple[Expr, Expr]:
        return _excess(orderings, values), _excess(limits, values)

    for _ in range(_POINTS if symbols else 1):
        values = {
            each: sympy.Integer(random.randint(2, 5))
            if each.is_integer
            else Rational(random.randint(5, 90), 97)
            for each in symbols
        }
        least = faults(values)
        for _ in range(_MOVES if symbols else 0):
            if not any(least):
                break
            symbol = random.choice(symbols)
            moved = values[symbol] * random.choice(_FACTORS)
            trial = values | {symbol: sympy.ceiling(moved) if symbol.is_integer else moved}
            if (found := faults(trial)) < least:
                values, least = trial, found
        if not least[0] and stability.xreplace(values) == sympy.true:
            yield values


def _excess(pairs: Sequence[tuple[Expr, Expr]], values: Mapping[Symbol, Expr]) -> Expr:
    gaps = (sympy.S((low - high).xreplace(values)) for low, high in pairs)
    return sympy.Add(*(max(gap, 0) if gap.is_extended_real else sympy.oo for gap in gaps))
