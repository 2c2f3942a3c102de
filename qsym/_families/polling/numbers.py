"""The means of a polling system in floating point, by the formulas for symmetric systems (Takagi, 1986)."""

from collections.abc import Sequence

from sympy import S

from qsym._base.arrays import Values
from qsym._families.polling.definition import Ring
from qsym._model.composite.kernel import ROUNDING, CompositeKernel, Tables


class PollingKernel(CompositeKernel[Ring]):
    def solve(self, values: Values) -> Tables:
        import numpy as np

        from qsym._numeric.entries import tabulate, weighted

        ring = self.definition.inputs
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
        measures |= {
            "Wq": wait,
            "W": wait + mean,
            "Lq": weighted(total, wait),
            "L": weighted(total, wait + mean),
        }
        mask = np.where((spare > ROUNDING) & (mean > 0) & (count >= 1) & (count % 1 == 0), 1.0, np.nan)
        return {name: column * mask for name, column in measures.items()}, {}

    def notes(self) -> Sequence[str]:
        ring = self.definition.filled
        return [
            f"The {name} time has an infinite second moment, so the mean wait is infinite."
            for name, time in (("service", ring.service), ("walk", ring.walk))
            if time.variance is S.Infinity and (name == "walk" or ring.rate)
        ]
