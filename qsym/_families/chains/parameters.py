"""Tell a chain's parameters apart: those that are counts, and those that decide which states there are."""

from collections.abc import Iterable, Iterator, Sequence

import sympy
from sympy import Basic, Expr, Symbol

from qsym._algebra.parameters import STANDARD
from qsym._families.chains.chain import Chain
from qsym._parsing.moves import Moves

_SWITCHES = (
    sympy.Rel,
    sympy.Min,
    sympy.Max,
    sympy.floor,
    sympy.ceiling,
    sympy.Mod,
    sympy.Abs,
    sympy.binomial,
)


def own_symbol(name: str, *, count: bool) -> Symbol:
    """qsym's symbol for a parameter. The letters c, K and N are counts only where they are used as counts."""
    if name in STANDARD and bool(STANDARD[name].is_integer) == count:
        return STANDARD[name]
    return Symbol(name, integer=True, nonnegative=True) if count else Symbol(name, positive=True)


def counts(chain: Chain, functions: Iterable[Basic]) -> set[str]:
    """The parameters that are set against a variable, as in n < K, n + b, min(n, c) and N − n."""
    expressions = [*chain.expressions, *functions]
    sides = [[each, sympy.S.Zero] for each in chain.start]
    if isinstance(chain, Moves):
        sides += [
            [new, old] for move in chain.moves for new, old in zip(move.updates, chain.variables, strict=True)
        ]
    for node in sympy.Tuple(*expressions).atoms(sympy.Rel, sympy.Min, sympy.Max, sympy.Mod, sympy.Add):
        if node.has(*chain.variables) and (not node.is_Add or _can_vanish(node)):
            sides.append(list(node.args))
    return {name for each in sides for name in _whole(each)} - {each.name for each in chain.variables}


def _can_vanish(total: Expr) -> bool:
    return len({term.could_extract_minus_sign() for term in total.args}) > 1


def _whole(sides: Sequence[Expr]) -> Iterator[str]:
    terms = [term.as_coeff_Mul() for side in sides for term in sympy.Add.make_args(side)]
    if all(size.is_Integer and (rest.is_Symbol or rest.is_integer) for size, rest in terms):
        yield from (rest.name for _, rest in terms if rest.is_Symbol)


def sizes(chain: Chain, conditions: Iterable[Basic]) -> set[Symbol]:
    """The parameters without whose numbers the states cannot be listed."""
    parts = [*chain.start, *conditions]
    if isinstance(chain, Moves):
        parts += [each for move in chain.moves for each in (*move.updates, move.guard)]
        rates = sympy.Tuple(*(move.rate for move in chain.moves))
        parts += [each for each in rates.free_symbols if each.is_integer]
        parts += [each for each in rates.atoms(*_SWITCHES) if each.has(*chain.variables)]
    return sympy.Tuple(*parts).free_symbols - set(chain.variables)
