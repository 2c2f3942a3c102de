"""A chain's measures from the time that it spends in each state and the count of each transition."""

from collections.abc import Mapping

import numpy as np

from qsym._families.chains.chain import Flow
from qsym._families.chains.witnesses.walker import Walker

Fractions = dict[str, tuple[np.ndarray, np.ndarray]]


def totals(walker: Walker, times: np.ndarray, counts: np.ndarray, centre: float = 0) -> dict[str, float]:
    """The squares of the number present are taken about a `centre`; near its mean, few digits cancel."""
    observed = np.array(walker.observed).reshape(len(walker.states), -1)
    columns = dict(zip(walker.walk.watched, observed.T, strict=True))
    found = {"time": times.sum()} | {name: times @ column for name, column in columns.items()}
    if (present := columns.get("present")) is not None:
        rises = np.maximum(present[walker.targets] - present[walker.sources], 0)
        found |= {"empty": times @ (present == 0), "joined": counts @ rises}
        found |= {"offset": times @ (present - centre), "squares": times @ (present - centre) ** 2}
    return found


def columns_of(walker: Walker) -> dict[str, np.ndarray]:
    """Each variable of the chain, and the rate of each named move, in every state."""
    chain, names, size = walker.walk.chain, np.array(walker.names), len(walker.states)
    found = {x.name: column for x, column in zip(chain.variables, np.array(walker.states).T, strict=True)}
    for name in chain.names:
        found[Flow.of(name).name] = np.bincount(walker.sources, (names == name) * walker.rates, size)
    return found


def fractions(sums: Mapping[str, np.ndarray]) -> Fractions:
    """Each measure as a numerator and a denominator, from totals that have an entry for each batch."""
    time = sums["time"]
    if "present" not in sums:
        return {"Lq" if name == "waiting" else name: (x, time) for name, x in sums.items() if name != "time"}
    shift = sums["offset"].sum() / time.sum()
    spread = np.maximum(sums["squares"] - 2 * shift * sums["offset"] + shift**2 * time, 0)
    found = {
        "p0": (sums["empty"], time),
        "L": (sums["present"], time),
        "W": (sums["present"], sums["joined"]),
    }
    if "waiting" in sums:
        found |= {"Lq": (sums["waiting"], time), "Wq": (sums["waiting"], sums["joined"])}
    return found | {"var_N": (spread, time), "lam_eff": (sums["joined"], time)}
