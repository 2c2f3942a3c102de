"""A passage in floating point."""

import math
from collections.abc import Mapping

from qsym._base.arrays import Values
from qsym._families.chains.chain import indicator, label_of
from qsym._families.chains.numbers.kernel import Point, TableKernel
from qsym._families.chains.passage.definition import AVOID, TARGET, overlap


class PassageKernel(TableKernel):
    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        def solve(at: Point) -> list[float]:
            return list(map(self._solved(at, measures).__getitem__, measures))

        return dict(zip(measures, self.each(values, len(measures), solve), strict=True))

    def _solved(self, values: Point, measures: tuple[str, ...]) -> Mapping[str, float]:
        import numpy as np
        from scipy.sparse import csgraph

        from qsym._families.chains.numbers.elimination import accumulator

        table = self.table(values)
        matrix = table.matrix(self.rates(table, values))
        kept = table.reached(matrix)
        matrix, start = matrix[kept][:, kept], int(np.flatnonzero(kept == table.start)[0])
        targets, avoided = (
            table.values(indicator(self.definition.functions[x]), values, kept) > 0 for x in (TARGET, AVOID)
        )
        for state in table.states[kept[targets & avoided]][:1]:
            raise overlap(label_of(table.chain, state))
        ends = targets | avoided
        if ends[start]:
            return {"probability": float(targets[start]), "mean": 0.0, "variance": 0.0}

        def leading_to(goals: np.ndarray) -> np.ndarray:
            if not goals.any():
                return goals
            steps = csgraph.dijkstra(matrix.T, indices=np.flatnonzero(goals), unweighted=True, min_only=True)
            return np.isfinite(steps) & ~ends

        found, hopeful = {"mean": math.inf, "variance": math.inf}, leading_to(targets)
        if not hopeful[start] or (hopeful | targets).all():
            found["probability"] = float(hopeful[start])
        elif "probability" in measures:
            rows = matrix[hopeful]
            chances = accumulator(rows[:, hopeful], rows @ ~hopeful)(rows @ targets)
            found["probability"] = min(chances[hopeful[:start].sum()], 1)
        if (leading_to(ends) | ends).all() and measures != ("probability",):
            rows, place = matrix[~ends], (~ends)[:start].sum()
            accumulated, means = accumulator(rows[:, ~ends], rows @ ends), np.zeros(len(kept))
            means[~ends] = accumulated(np.ones(rows.shape[0]))
            mean, steps = means[start], int(self.definition.discrete)
            square = accumulated(2 * means[~ends] - steps)[place] if "variance" in measures else math.inf
            found |= {"mean": mean, "variance": square - mean * mean}
            if found["variance"] < 1e-3 * square:
                # The time is nearly fixed, and that difference has lost digits. Add up instead the variance
                # that each stay and each jump brings.
                jumps, outflow = rows.tocoo(), rows.sum(axis=1)
                gaps = means[jumps.col] - (means[~ends] - 1 / outflow)[jumps.row]
                spread = np.maximum(1 / outflow - steps, 0) + np.bincount(jumps.row, jumps.data * gaps**2)
                found["variance"] = accumulated(spread)[place]
        return found
