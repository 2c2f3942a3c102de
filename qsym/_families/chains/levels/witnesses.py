"""The witnesses of a chain that does not end: the simulator of its moves, and a generator that is cut off."""

from dataclasses import replace
from functools import cached_property

import sympy

from qsym._base.arrays import Array
from qsym._base.errors import BeyondMatrixError
from qsym._families.chains.witnesses import MarkovWitnesses
from qsym._families.chains.witnesses.walker import Walker
from qsym._parsing.moves import Moves

_NEGLIGIBLE = 1e-13


class LevelWitnesses(MarkovWitnesses):
    """They know nothing of levels or phases: every variable is held at a ceiling, which doubles."""

    @cached_property
    def _limit(self) -> tuple[Walker, Array, str]:
        import numpy as np

        from qsym._families.chains.witnesses.generator import limit

        walk = self.walk()
        chain = walk.chain
        assert isinstance(chain, Moves)
        marks = sympy.Tuple(*chain.start, *(x for each in chain.moves for x in (each.guard, *each.updates)))
        lowest = 32 + 2 * int(max(map(abs, marks.atoms(sympy.Integer)), default=0))
        for top in (lowest * 2**power for power in range(12)):
            moves = (replace(x, updates=tuple(sympy.Min(new, top) for new in x.updates)) for x in chain.moves)
            walker = Walker(replace(walk, chain=replace(chain, moves=tuple(moves))))
            shares, note = limit(walker)
            if shares[np.max(walker.states, axis=1) > 0.9 * top].sum() < _NEGLIGIBLE:
                return walker, shares, f"{note} It is cut off where a variable passes {top:,}."
        raise BeyondMatrixError(f"The generator matrix would have to go beyond {top:,} in some variable.")
