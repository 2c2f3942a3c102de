"""A phase-type distribution in floating point. Its sums have positive terms, so tails keep their digits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qsym._base.arrays import Array

_TERMS = 22
"""Enough terms of the exponential series within one mean stay in the fastest phase."""


@dataclass(frozen=True, eq=False)
class Absorption:
    """The chain starts by `initial`, moves by the sub-generator `rates`, and ends at the rates `exits`.

    What `initial` lacks of 1 is the probability of a time of 0.
    """

    initial: Array
    rates: Array
    exits: Array

    @cached_property
    def _fastest(self) -> float:
        return float(-self.rates.diagonal().min())

    def _advanced(self, rows: Array, ticks: Array | float) -> Array:
        """Rows of probabilities, the end included, after at most one tick of the uniformised chain."""
        jump = np.eye(len(self.exits) + 1)
        jump[:-1] += np.column_stack([self.rates, self.exits]) / self._fastest
        total = rows
        for order in range(_TERMS + min(len(jump), 20), 0, -1):
            total = rows + total @ jump * (ticks / order)
        return total * np.exp(-ticks)

    @cached_property
    def _doublings(self) -> list[Array]:
        """The transition matrices over 1, 2, 4, ... ticks, until nothing is left in the phases."""
        matrices = [self._advanced(np.eye(len(self.exits) + 1), 1.0)]
        while matrices[-1][:-1, :-1].max() > 1e-305 and len(matrices) < 200:
            square = matrices[-1] @ matrices[-1]
            matrices.append(square / square.sum(axis=1, keepdims=True))
        return matrices

    def _probabilities(self, times: Array) -> Array:
        """For each time, the probability of each phase and, last, of having ended."""
        ticks = np.ravel(np.clip(times * self._fastest, 0, 2.0 ** (len(self._doublings) - 1)))
        whole, part = np.divmod(ticks[:, None], 1)
        zero = 1 - self.initial.sum()
        start = np.append(self.initial, zero if zero > 1e-15 else 0)
        rows = self._advanced(np.tile(start, (len(ticks), 1)), part)
        for matrix in self._doublings:
            if not whole.any():
                break
            whole, bit = np.divmod(whole, 2)
            rows = np.where(bit, rows @ matrix, rows)
        return rows.reshape(*np.shape(times), -1) if len(rows) else np.zeros((*np.shape(times), len(start)))

    def cdf(self, times: Array) -> Array:
        return self._probabilities(times)[..., -1]

    def sf(self, times: Array) -> Array:
        return self._probabilities(times)[..., :-1].sum(axis=-1)

    def pdf(self, times: Array) -> Array:
        return self._probabilities(times)[..., :-1] @ self.exits

    def tail_transform(self, s: Array) -> Array:
        """∫ exp(−sx) P(X > x) dx."""
        count, points = len(self.exits), np.ravel(s)
        blocks = np.array_split(points, 1 + len(points) * count**2 // 2**20)
        systems = (block[:, None, None] * np.eye(count) - self.rates for block in blocks)
        values = [np.linalg.solve(each, np.ones((1, count, 1)))[..., 0] @ self.initial for each in systems]
        return np.concatenate(values).reshape(np.shape(s))[()]

    def then(self, other: Absorption) -> Absorption:
        """This time, followed by an independent one."""
        onward = np.outer(self.exits, other.initial)
        return Absorption(
            np.append(self.initial, (1 - self.initial.sum()) * other.initial),
            np.block([[self.rates, onward], [0 * onward.T, other.rates]]),
            np.append(self.exits * max(1 - other.initial.sum(), 0), other.exits),
        )

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Follow `size` runs of the chain together, jump by jump."""
        leaving = -self.rates.diagonal()
        onward = ((self.rates + np.diag(leaving)) / leaving[:, None]).cumsum(axis=1)
        times, runs = np.zeros(size), np.arange(size)
        phases = self.initial.cumsum().searchsorted(rng.random(size), "right")
        while (going := phases < len(leaving)).any():
            runs, phases = runs[going], phases[going]
            times[runs] += rng.standard_exponential(len(runs)) / leaving[phases]
            phases = (onward[phases] <= rng.random((len(runs), 1))).sum(axis=1)
        return times
