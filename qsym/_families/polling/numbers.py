"""The means of a polling system in floating point, by the formulas for symmetric systems (Takagi, 1986)."""

from collections.abc import Sequence

from sympy import S

from qsym._base.arrays import Values
from qsym._families.polling.definition import Ring
from qsym._model.composite.kernel import ROUNDING, CompositeKernel, Tables


class PollingKernel(CompositeKernel[Ring]):
    def solve(self, values: Values) -> Tables:
        import numpy as np

        with np.errstate(divide="ignore", invalid="ignore"):
            return _solved(self.definition.inputs, values)

    def notes(self) -> Sequence[str]:
        times = {"service": self.definition.filled.service, "walk": self.definition.filled.walk}
        return [
            f"The {name} time has an infinite second moment, so the mean wait is infinite."
            for name, time in times.items()
            if time.variance is S.Infinity and (name == "walk" or self.definition.filled.rate)
        ]


def _solved(ring: Ring, values: Values) -> Tables:
    import numpy as np

    from qsym._numeric.entries import tabulate, weighted

    times = ring.service.mean, ring.service.second_moment, ring.walk.mean, ring.walk.variance
    count, rate, mean, second, walk, variance = tabulate([ring.stations, ring.rate, *times], values).T
    total = count * rate
    load = total * mean
    top = weighted(total, second) + walk * (count - load if ring.policy == "exhaustive" else count + load)
    spare = 1 - load
    if ring.policy == "limited":
        top, spare = top + weighted(total, variance), spare - total * walk
    wait = np.where(walk > 0, variance / (2 * walk), 0) + top / (2 * spare)
    measures = {"throughput": total, "utilization": load, "cycle_time": count * walk / (1 - load)}
    measures |= {"Wq": wait, "W": wait + mean, "Lq": weighted(total, wait), "L": weighted(total, wait + mean)}
    mask = np.where((spare > ROUNDING) & (mean > 0) & (count >= 1) & (count % 1 == 0), 1.0, np.nan)
    return {name: column * mask for name, column in measures.items()}, {}
