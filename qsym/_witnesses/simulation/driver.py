"""Drive a process through its warm-up and batches, in steps short enough for Ctrl-C and a progress bar."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from numbers import Real

import numpy as np

from qsym._base.errors import QsymError
from qsym._witnesses.simulation.intervals import Estimate, Ratio, drifting, estimate
from qsym._witnesses.simulation.planning import Pace
from qsym._witnesses.simulation.process import Process, Report, Totals, launch
from qsym._witnesses.simulation.station import StationProcess
from qsym._witnesses.simulation.systems import Station

launch.register(Station, StationProcess)

#: A run shorter than this many of the system's memories is too short.
FEWEST_MEMORIES = 200
_LONG_RUN = 10**8


@dataclass
class Run:
    """One long run: a warm-up, then batches of consecutive arrivals."""

    process: Process
    pace: Pace
    progress: Callable[[int], object] | None = None
    batches: list[Totals] = field(default_factory=list)
    customers: int = 0
    warmup: int = 0

    def warm_up(self, arrivals: int) -> None:
        self._advance(arrivals)
        self.warmup = arrivals

    def add_batch(self, arrivals: int) -> None:
        self.batches.append(self._advance(arrivals))
        self.customers += arrivals

    def merge_pairs(self) -> None:
        pairs = zip(self.batches[::2], self.batches[1::2], strict=True)
        self.batches = [{name: one[name] + other[name] for name in one} for one, other in pairs]

    def _advance(self, arrivals: int) -> Totals:
        while arrivals:
            came = self.process.advance(arrivals)
            arrivals -= came
            if self.progress:
                self.progress(came)
        return self.process.collect()

    def report(self) -> Report:
        return self.process.report(self.batches)

    def estimator(self, confidence: float) -> Callable[[Ratio], Estimate]:
        return partial(estimate, confidence=confidence, memories=self.customers / self.pace.memory)

    def doubts(self, report: Report) -> list[str]:
        """The reasons to distrust every interval of this run."""
        doubts = list(self.process.cautions)
        needed = FEWEST_MEMORIES * self.pace.memory
        if self.customers < needed:
            advice = _needs(needed) if needed < 1e15 else "No run is long enough."
            doubts.append(f"The run is too short for this load, so the intervals may be too narrow. {advice}")
        elif drifting(report.flat().values()):
            doubts.append("The run is too short: its batches drift, so the intervals may be too narrow.")
        if self.warmup < self.pace.warmup / 4 and self.customers < 100 * self.pace.warmup < 1e17:
            flaw = "The warm-up is too short to forget the empty start, which biases the estimates."
            doubts.append(f"{flaw} {_needs(self.pace.warmup)}")
        return doubts


def _needs(count: float) -> str:
    unit = 10 ** math.floor(math.log10(count))
    return f"It needs about {math.ceil(count / unit) * unit:,} customers."


def whole_number(name: str, value: object, least: int) -> int:
    """An argument as an int; 1e6 will do."""
    real = value if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if least <= float(real) < math.inf and not real % 1:
        return int(real)  # type: ignore[arg-type]
    raise QsymError(f"{name} must be a whole number from {least} up, not {value!r}.")


def chosen_seed(seed: object) -> int:
    """The user's seed, checked, or else a random one that is short enough to copy."""
    return whole_number("seed", np.random.default_rng().integers(2**48) if seed is None else seed, 0)


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], object] | None]:
    """A bar if one is wanted. Unasked, a terminal gets one after two seconds, a notebook for a long run."""
    if wanted not in (None, True, False):
        raise QsymError(f"progress must be True, False or None, not {wanted!r}.")
    in_notebook = "ipykernel" in sys.modules
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    # A notebook goes by length and not by time, so that its output is the same on every machine.
    if not (wanted or (wanted is None and (total >= _LONG_RUN if in_notebook else in_terminal))):
        yield None
        return
    from tqdm import tqdm

    stream, delay = (sys.stdout, 0) if in_notebook else (sys.stderr, 0 if wanted else 2)
    with tqdm(total=total, unit=" customers", unit_scale=True, leave=False, file=stream, delay=delay) as bar:
        yield bar.update
