"""The means of a priority queue in floating point, by Cobham's formula (1954) and its preemptive form."""

from collections.abc import Sequence

from sympy import S

from qsym._base.arrays import Values
from qsym._base.tables import number
from qsym._families.priority.definition import Classes
from qsym._model.composite.kernel import ROUNDING, CompositeKernel, Tables


class PriorityKernel(CompositeKernel[Classes]):
    def solve(self, values: Values) -> Tables:
        """The result is NaN only where even the highest class is overloaded."""
        import numpy as np

        from qsym._numeric.entries import proportions, tabulate, weighted

        classes = self.definition.inputs
        # Each table has a row for each point and a column for each class.
        rates, mix = tabulate(classes.arrivals, values), proportions(classes.arrivals, values)
        means = tabulate([each.mean for each in classes.services], values)
        seconds = tabulate([each.second_moment for each in classes.services], values)
        spare = 1 - np.cumsum(rates * means, axis=1)
        spare[spare <= ROUNDING] = 0
        before = np.column_stack([np.ones(len(spare)), spare[:, :-1]])
        # An overloaded class still starts services, which hold up the classes above unless they can preempt.
        served = np.where(spare > 0, rates, before / means)
        residuals = weighted(served, seconds) / 2
        residual = residuals.cumsum(axis=1) if classes.preemptive else residuals.sum(axis=1, keepdims=True)
        wait = residual / (before * spare)
        if classes.preemptive:
            above = np.column_stack([np.zeros(len(spare)), np.cumsum(rates * means, axis=1)[:, :-1]])
            wait = wait + means * above / before
        wait = np.where(spare > 0, wait, np.inf)
        each = {"throughput": served, "utilization": served * means, "Wq": wait, "W": wait + means}
        each |= {"Lq": weighted(rates, wait), "L": weighted(rates, wait + means)}
        whole = {name: each[name].sum(axis=1) for name in ("throughput", "utilization", "L", "Lq")}
        whole |= {name: weighted(mix, each[name]).sum(axis=1) for name in ("W", "Wq")}
        mask = np.where((spare[:, 0] > 0) & ((means > 0) & (means < np.inf)).all(axis=1), 1.0, np.nan)
        return (
            {name: column * mask for name, column in whole.items()},
            {name: table * mask[:, None] for name, table in each.items()},
        )

    def notes(self) -> Sequence[str]:
        classes = self.definition.filled
        notes = [
            f"The service time of class {k + 1} has an infinite second moment, so those who wait for it have "
            "an infinite mean wait."
            for k, each in enumerate(classes.services[: classes.stable + 1])
            if each.variance is S.Infinity and classes.arrivals[k]
        ]
        if classes.stable < self.definition.part_count:
            notes.append(
                f"Class {classes.stable + 1} is overloaded: with the classes above, its load is "
                f"{number(float(classes.loads[classes.stable]))}. It and any below it have no steady state."
            )
        return notes
