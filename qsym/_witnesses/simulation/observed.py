"""A system whose runs also report further ratios, worked out from what it measures anyway."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.planning import Pace
from qsym._witnesses.simulation.process import Process, Report, Totals, launch


@dataclass(frozen=True)
class Observed:
    """`ratios` takes a report and its number of batches. It may read whichever `samples` are kept."""

    system: object
    samples: frozenset[str]
    ratios: Callable[[Report, int], Mapping[str, Ratio]]


class ObservedProcess(Process):
    def __init__(self, observed: Observed, seeds: np.random.SeedSequence) -> None:
        self._inner, self._ratios = launch(observed.system, seeds), observed.ratios
        self.keepable, self.cautions = self._inner.keepable, self._inner.cautions
        self._samples, self._warm = observed.samples & set(self.keepable), False

    def pace(self) -> Pace:
        return self._inner.pace()

    def advance(self, arrivals: int) -> int:
        return self._inner.advance(arrivals)

    def collect(self) -> Totals:
        totals = self._inner.collect()
        # The first totals are those of the warm-up.
        if self._samples and not self._warm:
            self.keep(())
        self._warm = True
        return totals

    def keep(self, names: Collection[str]) -> None:
        self._inner.keep({*names, *self._samples})

    def report(self, batches: Sequence[Totals]) -> Report:
        report = self._inner.report(batches)
        return replace(report, ratios={**report.ratios, **self._ratios(report, len(batches))})


launch.register(Observed, ObservedProcess)
