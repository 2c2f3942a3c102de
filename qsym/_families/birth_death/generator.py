"""A chain's generator matrix in symbols, for display."""

import sympy
from sympy import S

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._derivation.exhibits import Generator
from qsym._families.birth_death.steady_state import SteadyState

_LARGEST_GENERATOR = 200


def symbolic_generator(solution: SteadyState, size: int | None) -> Generator:
    definition = solution.definition
    ends = {definition.exact(sheet.end) for sheet in solution.sheets}
    states = min(ends) + 1 if all(end.is_Integer for end in ends) else S.Infinity
    if size is None:
        size = states if states <= 12 else 6
    count = int(min(read_count("size", size), states))
    if count > _LARGEST_GENERATOR:
        raise QsymError(f"A symbolic generator has at most {_LARGEST_GENERATOR} rows, not {count}.")
    rows = sympy.zeros(count)
    for state in range(count):
        up = definition.rate_in(definition.chain.birth, state) if state + 1 < states else 0
        down = definition.rate_in(definition.chain.death, state) if state else 0
        for column, rate in ((state - 1, down), (state, -up - down), (state + 1, up)):
            if 0 <= column < count:
                rows[state, column] = rate
    matrix = Generator(rows.xreplace(definition.own_symbols))
    matrix._goes_on = bool(count < states)
    return matrix
