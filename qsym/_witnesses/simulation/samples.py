"""What a run keeps on request: its customers' times, its path and its busy periods."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qsym._base.errors import QsymError
from qsym._base.tables import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

CUSTOMER_SAMPLES = ("arrival_times", "waits", "response_times")
CUSTOMER = np.dtype([(name, "f8") for name in CUSTOMER_SAMPLES])
STEP = np.dtype([("time", "f8"), ("count", "i8")])


def frozen(values: np.ndarray) -> np.ndarray:
    values = np.ascontiguousarray(values)
    values.flags.writeable = False
    return values


@dataclass(frozen=True, eq=False)
class SamplePath:
    """The number present over time, in one run.

    Attributes
    ----------
    times : numpy.ndarray
        0, then the time of each change, then the end of the run.
    counts : numpy.ndarray
        The number present from each of those times until the next.
    """

    times: np.ndarray
    counts: np.ndarray

    def at(self, times: ArrayLike) -> Any:
        """The number present at a time, or at each of an array of times, after any change just then."""
        try:
            moments = np.asarray(times, dtype=float)
        except (TypeError, ValueError):
            raise QsymError(f"times must be a number or an array of numbers, not {times!r}.") from None
        for moment in moments[~((moments >= 0) & (moments <= self.times[-1]))][:1]:
            raise QsymError(
                f"The path runs from time 0 to {number(self.times[-1])}, not to {number(moment)}."
            )
        counts = self.counts[np.searchsorted(self.times, moments, side="right") - 1]
        return counts if moments.ndim else int(counts)

    def plot(self, *, ax: Axes | None = None, until: float | None = None, **style: Any) -> Axes:
        """Draw the path up to the time `until`, or all of it. Other keywords go to Matplotlib's `step`."""
        from qsym._plots.curves import plot_path

        path = self if until is None else self._until(until)
        return plot_path(path.times, path.counts, ax, style)

    def _until(self, end: float) -> SamplePath:
        last, before = self.at(end), self.times <= end
        times, counts = np.append(self.times[before], end), np.append(self.counts[before], last)
        return SamplePath(frozen(times), frozen(counts))

    def __repr__(self) -> str:
        return (
            f"Sample path from time 0 to {number(self.times[-1])}: {len(self.times) - 2:,} changes, "
            f"between {self.counts.min()} and {self.counts.max()} present"
        )


@dataclass(frozen=True, eq=False)
class BusyPeriods:
    """The lengths of the busy periods that began and ended within a run.

    Attributes
    ----------
    full : numpy.ndarray
        Periods with every server busy. There are none if the servers are unlimited or not given.
    partial : numpy.ndarray
        Periods with anyone present.
    """

    full: np.ndarray
    partial: np.ndarray

    def __repr__(self) -> str:
        return f"{len(self.full):,} full and {len(self.partial):,} partial busy periods"


class Recorder:
    """Gathers the samples in `names` from a kernel's logs. Their clock starts at `start`."""

    def __init__(self, names: Collection[str], start: float, present: int, servers: float | None) -> None:
        self._names, self._start, self._present = names, start, present
        self._steps = [np.array([(0.0, present)], STEP)]
        self._customers = [np.empty(0, CUSTOMER)]
        self._levels = {"full": servers or np.inf, "partial": 1}
        # A period that is under way at the start has no known beginning.
        self._crossings = {
            kind: [np.full(int(present >= level), np.nan)] for kind, level in self._levels.items()
        }

    def add(self, steps: np.ndarray, customers: np.ndarray, origin: float) -> None:
        steps["time"] += origin - self._start
        customers["arrival_times"] += origin - self._start
        if "path" in self._names:
            self._steps.append(steps.copy())
        if any(name in self._names for name in CUSTOMER_SAMPLES):
            self._customers.append(customers.copy())
        if "busy_periods" in self._names:
            counts = np.append(self._present, steps["count"])
            for kind, level in self._levels.items():
                self._crossings[kind].append(steps["time"][np.diff(counts >= level)])
            self._present = counts[-1]

    def samples(self, end: float) -> dict[str, object]:
        customers = np.concatenate(self._customers)
        order = np.argsort(customers["arrival_times"], kind="stable")
        samples: dict[str, object] = {
            name: frozen(customers[name][order]) for name in CUSTOMER_SAMPLES if name in self._names
        }
        if "path" in self._names:
            steps = np.concatenate(self._steps)
            # Rewinding the clock rounds, and must not put two simultaneous changes out of order.
            times = np.maximum.accumulate(np.append(steps["time"], end - self._start))
            samples["path"] = SamplePath(frozen(times), frozen(np.append(steps["count"], steps["count"][-1])))
        if "busy_periods" in self._names:
            lengths = {kind: np.diff(np.concatenate(times))[::2] for kind, times in self._crossings.items()}
            samples["busy_periods"] = BusyPeriods(**{k: frozen(v[~np.isnan(v)]) for k, v in lengths.items()})
        return samples
