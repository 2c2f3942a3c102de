"""Read the times and the initial distribution of a transient, and solve it."""

import math
from collections.abc import Mapping

import numpy as np
import sympy

from qsym._algebra.parameters import read_count
from qsym._base.errors import QsymError
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.birth_death.times.transient import Transient, transient
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym._numeric.arguments import floats_between
from qsym.symbols import n

_LARGEST_START = 2**21


def transient_from(solution: SteadyState, times: object, start: object) -> Transient:
    definition = solution.definition
    moments = floats_between("times", times, least=0)
    if moments.ndim > 1 or not moments.size or moments.max() == math.inf:
        raise QsymError("times must be one finite time or a flat list of them; evaluate() gives the limit.")
    end = float(definition.exact(solution.sheets[0].end))
    birth = definition.exact(solution.sheets[0].regions[-1].birth) if end == math.inf else sympy.S.Zero
    if birth.is_polynomial(n) and sympy.degree(birth, n) >= 2 and (solution.tail_ratio or 0) > 1:
        raise QsymError("The births grow so fast that the chain reaches infinity in a finite time.")
    return transient(
        ChainWitnesses(definition).rates,
        end,
        moments.reshape(-1),
        _initial(start, end),
        f"Transient: {definition.heading}",
    )


def _initial(start: object, end: float) -> np.ndarray:
    """The probabilities at time 0."""
    if (not isinstance(start, Mapping) and not hasattr(start, "__len__")) or getattr(start, "ndim", 1) == 0:
        start = {np.asarray(start).item(): 1}
    if isinstance(start, Mapping):
        states = [read_count("start", state, least=0) for state in start]
        if not all(state.is_Integer and state <= _LARGEST_START for state in states):
            raise QsymError(f"A starting state must be a whole number, at most {_LARGEST_START:,}.")
        chances = floats_between("start", list(start.values()), least=0, most=1)
        start = np.bincount(np.array(states, int), chances)
    law = floats_between("start", start, least=0, most=1)
    if law.ndim != 1 or abs(law.sum() - 1) > 1e-9:
        raise QsymError(
            f"start must be a state, or a flat list of probabilities that add up to 1, not to {law.sum():g}."
        )
    law = np.trim_zeros(law, "b")
    if len(law) - 1 > end:
        raise QsymError(f"The chain ends at state {end:.0f}, so it cannot start in state {len(law) - 1}.")
    return law / law.sum()
