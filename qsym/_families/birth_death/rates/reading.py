"""Read the rates that a user passes into a Chain."""

import math
from collections.abc import Iterable, Mapping

import sympy
from sympy import Expr, S, Symbol

from qsym._algebra.letters import Listed
from qsym._algebra.parameters import STANDARD, as_expression, checked_number, exactly, read_count
from qsym._base.errors import QsymError
from qsym._families.birth_death.rates.chain import Chain
from qsym._families.birth_death.rates.regions import linear_roots
from qsym._families.birth_death.rates.thresholds import switching
from qsym.symbols import n


def as_rate(kind: str, rate: object) -> Expr:
    """Read a rate: an expression in n, or a list of birth rates from state 0 or death rates from state 1."""
    what = f"The {kind} rate"
    if callable(rate) and not isinstance(rate, Expr):
        raise QsymError(
            f"{what} must be an expression in qsym.symbols.n, a number or a list, not a function."
        )
    single = isinstance(rate, str | Mapping) or getattr(rate, "shape", None) == ()
    if single or not isinstance(rate, Iterable):
        expression = as_expression(what, rate)
        if expression.atoms(sympy.core.function.AppliedUndef):
            raise QsymError(f"{what} holds an undefined function; write it out in terms of n.")
        return checked_number(what, expression, least=None) if expression.is_number else expression
    first = int(kind == "death")
    entries = [as_expression(f"{what} in state {state}", each) for state, each in enumerate(rate, first)]
    if not entries:
        raise QsymError(f"The list of {kind} rates is empty.")
    return Listed(
        n - first, sympy.Tuple(*(each.xreplace({n: S(state)}) for state, each in enumerate(entries, first)))
    )


def is_infinite(value: object) -> bool:
    return value is S.Infinity or (isinstance(value, float) and value == math.inf)


def as_count(name: str, value: object) -> Expr:
    """A number of servers or places: a whole number, an expression, or infinity."""
    if is_infinite(value):
        return S.Infinity
    count = read_count(name, value)
    if count.has(n):
        raise QsymError(f"{name} cannot depend on the state n.")
    return count


def chain_from(birth: Expr, death: Expr, servers: Expr | None, capacity: Expr) -> Chain:
    """The chain in exact numbers, with one symbol for each name: integer for a count, else positive."""
    birth, death = exactly(birth), exactly(death)
    _check_lengths(birth, death, capacity)
    sizes = sympy.Tuple(servers or 1, capacity).free_symbols
    own = {each for each in sympy.Tuple(birth, death).free_symbols | sizes if each.name not in STANDARD}
    positive = {each: Symbol(each.name, positive=True) for each in own}
    least = _thresholds(birth.xreplace(positive), death.xreplace(positive))
    for each in own:
        if each in sizes or (each.is_integer and each.is_positive):
            least[each.name] = 1
        elif each.is_integer:
            least.setdefault(each.name, 0)
    counts = {
        each: Symbol(each.name, integer=True, **{"positive" if least[each.name] else "nonnegative": True})
        for each in own
        if each.name in least
    }
    assumed = ((servers, capacity),) if servers is not None and capacity != S.Infinity else ()
    return Chain(birth, death, servers, capacity, assumed=assumed).substituted(positive | counts)


def _thresholds(birth: Expr, death: Expr) -> dict[str, int]:
    """The symbols that denote a state, and so must be integers, with the least value of each."""
    births = switching(birth, birth=True)
    least: dict[str, int] = {}
    for cut in (*births.cuts, *switching(death, birth=False).cuts):
        place = cut.replace(
            lambda node: isinstance(node, sympy.floor | sympy.ceiling), lambda node: node.args[0]
        )
        for name in _whole_symbols(place):
            least[name] = max(least.get(name, 0), int(place.as_coeff_Add()[0].is_negative))
    for passed in (frozenset(), frozenset(births.cuts)):
        for root in linear_roots(births.formula(passed)):
            if root.is_positive or root.is_Add:
                least |= {name: least.get(name, 1) for name in _whole_symbols(root)}
    return least


def _whole_symbols(place: Expr) -> list[str]:
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(place)]
    if all(size.is_Integer and (rest == 1 or rest.is_Symbol) for size, rest in terms):
        return [rest.name for _, rest in terms if rest.is_Symbol]
    return []


def _check_lengths(birth: Expr, death: Expr, capacity: Expr) -> None:
    if isinstance(birth, Listed) and isinstance(death, Listed):
        births, deaths = list(birth.args[1]), len(death.args[1])
        reach = births.index(0) if 0 in births else len(births)
        too_few = deaths < (min(reach, capacity) if capacity.is_Integer else reach)
        too_many = reach == len(births) and deaths > reach
        if too_few or too_many:
            raise QsymError(
                f"There are {len(births)} birth rates and {deaths} death rates. "
                "The lists must be equally long: births for states 0, 1, ... and deaths for states 1, 2, ..."
            )
