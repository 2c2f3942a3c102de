"""The bookkeeping that the simulators of a single queue share, whether a station or a birth–death chain."""

import math
from abc import abstractmethod
from collections.abc import Collection, Sequence

import numpy as np

from qsym._base.compiled import inlined
from qsym._base.errors import QsymError
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.process import Histogram, Occupancy, Process, Report, Totals, columns
from qsym._witnesses.simulation.samples import CUSTOMER, CUSTOMER_SAMPLES, STEP, Recorder
from qsym._witnesses.simulation.variates import EVENTS, with_room

_SUMS = ["queue_area", "busy_area", "wait_sum", "response_sum"]
_COUNTS = ["admitted", "blocked", "delayed", "served", "abandoned", "waits", "responses"]
#: The fields with which the state of either kernel begins.
LEDGER = [
    *((name, "f8") for name in [*_SUMS, "now"]),
    *((name, "i8") for name in [*_COUNTS, "present", "lowest", "highest", "recording", "steps", "customers"]),
]
#: For each number present: the time spent there, and the arrivals that found it.
LEVEL = np.dtype([("time", "f8"), ("found", "f8")])


@inlined
def note_change(state: np.record, change: int, steps: np.ndarray) -> None:
    """Change the number present."""
    state.present += change
    state.lowest = min(state.lowest, state.present)
    state.highest = max(state.highest, state.present)
    if state.recording:
        steps[state.steps]["time"] = state.now
        steps[state.steps]["count"] = state.present
        state.steps += 1


class Facility(Process):
    """Runs a kernel whose state begins with `LEDGER`, and turns the ledger into measures."""

    keepable: Sequence[str] = (*CUSTOMER_SAMPLES, "path", "busy_periods")

    def __init__(self, fields: np.dtype, *, servers: float | None, limit: float) -> None:
        self.servers = servers
        #: The greatest number that can be present, as far as is known.
        self.limit = limit
        self.can_block = self.can_abandon = False
        self.states = np.zeros(1, fields)
        self.state = self.states[0]
        self.levels = np.zeros(0, LEVEL)
        self.steps, self.customers = np.empty(EVENTS, STEP), np.empty(EVENTS, CUSTOMER)
        self._origin = 0.0
        self._calls = 0
        self._recorder: Recorder | None = None

    @abstractmethod
    def run_kernel(self, arrivals: int) -> int:
        """Run for at most `EVENTS` events and this many arrivals; return the arrivals that came."""

    @abstractmethod
    def rewind(self, time: float) -> None:
        """Subtract `time` from every time that the kernel has stored."""

    @abstractmethod
    def seat(self, count: int) -> None:
        """Before the first event, put this many customers in the system."""

    @property
    def clock(self) -> float:
        return self._origin + float(self.state["now"])

    @property
    def stored(self) -> int:
        """Roughly how many event times the kernel stores, which is the cost of a `rewind`."""
        return int(self.state["present"])

    def advance(self, arrivals: int) -> int:
        state = self.state
        self._calls += 1
        # A clock that stays near zero keeps its precision in a run of any length.
        if self._calls * EVENTS > 4 * self.stored:
            self.rewind(state["now"])
            self._origin, state["now"], self._calls = self.clock, 0.0, 0
        self.levels = with_room(self.levels, int(min(state["present"] + EVENTS, self.limit)) + 1)
        came = self.run_kernel(arrivals)
        if self._recorder:
            steps, customers = self.steps[: state["steps"]], self.customers[: state["customers"]]
            self._recorder.add(steps, customers, self._origin)
            state["steps"] = state["customers"] = 0
        return came

    def keep(self, names: Collection[str]) -> None:
        self._recorder = Recorder(names, self.clock, int(self.state["present"]), self.servers)
        self.state["recording"] = True

    def samples(self) -> dict[str, object]:
        return self._recorder.samples(self.clock) if self._recorder else {}

    def check_start(self, count: int) -> None:
        if count > self.limit:
            raise QsymError(f"start is {count}, but at most {self.limit:.0f} customers can be present.")

    def collect(self) -> Totals:
        state = self.state
        first = int(state["lowest"])
        visited = self.levels[first : state["highest"] + 1]
        totals: Totals = {name: Histogram(first, visited[name].copy()) for name in ("time", "found")}
        visited[:] = 0
        state["lowest"] = state["highest"] = state["present"]
        for name in _SUMS + _COUNTS:
            totals[name], state[name] = float(state[name]), 0
        return totals

    def report(self, batches: Sequence[Totals]) -> Report:
        total = columns(batches)
        histograms, admitted = list(total["time"]), total["admitted"]
        pi = Occupancy(histograms, self.limit)
        time = pi.sizes
        present = Ratio(np.array([each.weights @ each.states for each in histograms]), time)
        mean = present.mean
        squares = np.array([each.weights @ (each.states - mean) ** 2 for each in histograms])
        spread = Ratio(squares, time, scale=1)
        # Were a queue to form unseen, it would be about as long as the number present usually swings.
        swing = min(mean, max(math.sqrt(spread.mean), 1))
        response = Ratio(total["response_sum"], total["responses"])
        brief_wait = response.mean * swing / mean if mean else None
        servers = self.servers or math.inf
        no_queue = servers >= self.limit

        def share(part: str, whole: np.ndarray, impossible: bool) -> Ratio:
            return Ratio(total[part], whole, ceiling=1, impossible=impossible)

        ratios = {
            "p0": pi.ratio(0),
            "L": present,
            "Lq": Ratio(total["queue_area"], time, scale=swing, impossible=no_queue),
            "var_N": spread,
            "lam_eff": Ratio(admitted, time),
            "throughput": Ratio(total["served"], time),
            "W": response,
            "Wq": Ratio(total["wait_sum"], total["waits"], scale=brief_wait, impossible=no_queue),
            "utilization": Ratio(total["busy_area"] / servers, time, ceiling=1),
            "p_block": share("blocked", admitted + total["blocked"], not self.can_block),
            "p_wait": share("delayed", admitted, no_queue),
            "p_abandon": share("abandoned", total["abandoned"] + total["served"], not self.can_abandon),
        }
        if servers == math.inf:
            del ratios["utilization"]
        if self.servers is None:
            del ratios["Lq"], ratios["Wq"], ratios["p_wait"]
        seen = Occupancy(list(total["found"]), self.limit)
        return Report(ratios, {"pi": pi, "arrivals_see": seen}, self.samples())
