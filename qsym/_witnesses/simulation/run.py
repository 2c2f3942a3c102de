"""Simulate a system: its steady state with intervals, or one path from a given start."""

import math
from collections.abc import Iterable
from numbers import Real

from numpy.random import SeedSequence

from qsym._base.errors import QsymError, unknown_name
from qsym._witnesses.simulation.driver import FEWEST_MEMORIES, Run, chosen_seed, progress_bar, whole_number
from qsym._witnesses.simulation.facility import Facility
from qsym._witnesses.simulation.process import launch
from qsym._witnesses.simulation.results import Simulation
from qsym._witnesses.simulation.samples import SamplePath

_BATCHES = 32
_USUAL = 10**5
_LONGEST_UNASKED = 10**7
_LONGEST_PATH = 10**7


def simulate(
    system: object,
    *,
    customers: int | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    warmup: int | None = None,
    keep: str | Iterable[str] = (),
    progress: bool | None = None,
    title: str = "",
) -> Simulation:
    """Estimate the steady state from one long run that starts empty; `Model.simulate` explains the options.

    `system` is any that is registered with `launch`, and `title` is its name, for the table.
    """
    if not isinstance(confidence, Real) or not 0 < float(confidence) < 1:
        raise QsymError(f"confidence must lie between 0 and 1, such as 0.95, not {confidence!r}.")
    seed = chosen_seed(seed)
    process = launch(system, SeedSequence(seed))
    names = list(keep) if isinstance(keep, Iterable) and not isinstance(keep, str) else [keep]
    for name in names:
        if name not in (known := [*process.keepable, "batches"]):
            raise QsymError(unknown_name("sample to keep", name, known))
    pace = process.pace()
    if customers is None:
        needed = FEWEST_MEMORIES * pace.memory
        customers = _USUAL * (math.ceil(needed / _USUAL) if needed <= _LONGEST_UNASKED else 1)
    customers = whole_number("customers", customers, 1)
    if warmup is None:
        warmup = math.ceil(pace.warmup) if pace.warmup <= max(customers, _LONGEST_UNASKED) else customers
    warmup = whole_number("warmup", warmup, 0)

    with progress_bar(warmup + customers, progress) as update:
        run = Run(process, pace, update)
        run.warm_up(warmup)
        if samples := set(names) - {"batches"}:
            process.keep(samples)
        count = min(_BATCHES, customers)
        for batch in range(count):
            run.add_batch((customers + batch) // count)
    return Simulation._from_run(run, float(confidence), seed, title, "batches" in names)


def sample_path(system: object, *, duration: float, start: int = 0, seed: int | None = None) -> SamplePath:
    """The number present from time 0 to `duration`, with no warm-up. The system need not be stable.

    The `start` customers present at time 0 have only just arrived.
    """
    if isinstance(duration, bool) or not isinstance(duration, Real) or not 0 < float(duration) < math.inf:
        raise QsymError(f"duration must be a positive, finite time, not {duration!r}.")
    start = whole_number("start", start, 0)
    if start > _LONGEST_PATH:
        raise QsymError(f"start can be at most {_LONGEST_PATH:,}, not {start:,}.")
    process = launch(system, SeedSequence(chosen_seed(seed)))
    if not isinstance(process, Facility):
        raise QsymError("Only a single queue has a sample path.")
    process.seat(start)
    process.keep({"path"})
    arrivals = 0
    while process.clock <= duration:
        if arrivals > _LONGEST_PATH:
            raise QsymError(
                f"The path has had {_LONGEST_PATH:,} arrivals by time {process.clock:.3g}, which is as many "
                f"as are kept. Choose a duration below that, not {float(duration):g}."
            )
        arrivals += process.advance(arrivals + 256)
    path = process.samples()["path"]
    assert isinstance(path, SamplePath)
    return path._until(float(duration))
