"""π at many neighbouring states of one chain: one sum, and the ratios between neighbours for the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qsym._families.birth_death.numbers.tabulated import levels, rates_at
from qsym._families.birth_death.rates.chain import Chain
from qsym._numeric.expressions import Values

FEWEST_STATES = 2048
WIDEST_SPACING = 8


def is_dense(states: Any) -> bool:
    return np.size(states) >= FEWEST_STATES and np.ptp(states) <= WIDEST_SPACING * np.size(states)


def probabilities(
    chain: Chain, point: Values, states: Any, end: float, anchor: Callable[[float], float]
) -> Any:
    """π at `states`, given the chain's last state and a function for π at any one."""
    low, high = min(states.min(), end), min(states.max(), end)
    with np.errstate(all="ignore"):
        birth, death, *_ = rates_at(chain, {**point, "n": [0]}, np.arange(low, high) + 1)
        (level,), (peak,) = levels(np.log(np.fmax(birth / death, 0)))
        table = np.append(anchor(float(low + peak)) * np.exp(level), 0.0)
    return table[(np.minimum(states, high + 1) - low).astype(int)]
