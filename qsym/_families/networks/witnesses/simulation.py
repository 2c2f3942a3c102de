"""The simulator of an open or closed network of exponential servers, first come first served at each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from qsym._base.compiled import event_loop, inlined
from qsym._witnesses.simulation import lines as book
from qsym._witnesses.simulation.heap import pop, push
from qsym._witnesses.simulation.intervals import Ratio
from qsym._witnesses.simulation.lines import NOBODY, STEPS, Lines
from qsym._witnesses.simulation.planning import Pace
from qsym._witnesses.simulation.process import Report, Totals, columns, launch
from qsym._witnesses.simulation.systems import Duration
from qsym._witnesses.simulation.variates import UNIFORM, take, with_room

_TIME, _CHOICE = range(2)
_SERVICE = np.dtype([("time", "f8"), ("wait", "f8"), ("who", "i8"), ("node", "i8")])


@dataclass(frozen=True, eq=False)
class NetworkSystem:
    """A closed network has a `population`, and its "arrivals" are the cycles through `reference`.

    `traffic`, a guess at the flow through each node, decides only how long to run and where to begin.
    """

    arrivals: np.ndarray
    mu: np.ndarray
    servers: np.ndarray
    routing: csr_array
    population: int
    reference: int
    traffic: np.ndarray


@inlined
def _serve(
    state: np.record, customers: np.ndarray, heap: np.ndarray, who: int, node: int, length: float
) -> None:
    service = heap[push(heap, state.busy, state.now + length)]
    service.who, service.node, service.wait = who, node, state.now - customers[who].arrived
    state.busy += 1


@event_loop
def _run(
    states: np.ndarray,
    lines: np.ndarray,
    customers: np.ndarray,
    values: np.ndarray,
    used: np.ndarray,
    heap: np.ndarray,
    mu: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    cumulative: np.ndarray,
    rate: float,
    population: int,
    reference: int,
    wanted: int,
) -> int:
    """The event loop. The routing matrix, in CSR form, has a last row for arrivals from outside."""
    state, outside, came = states[0], len(lines), 0
    for _ in range(STEPS):
        if not state.busy or state.next_arrival <= heap[0]["time"]:
            book.move_clock(state, state.next_arrival)
            who, node = book.admit(state, customers), outside
            state.present += 1
            if not population:
                state.next_arrival += take(values, used, _TIME) / rate
                came += 1
            elif state.present == population:
                state.next_arrival = np.inf
        else:
            who, node, wait = heap[0]["who"], heap[0]["node"], heap[0]["wait"]
            book.move_clock(state, heap[0]["time"])
            pop(heap, state.busy)
            state.busy -= 1
            line = lines[node]
            book.note_stay(line, state.now - customers[who].arrived, wait)
            line.delayed += wait > 0
            customers[who].waited += wait
            book.count(line, state.now, -1, -int(line.head == NOBODY))
            if line.head != NOBODY:
                length = take(values, used, _TIME) / mu[node]
                _serve(state, customers, heap, book.take_first(line, customers), node, length)

        customer = customers[who]
        route = book.pick(cumulative, starts[node], starts[node + 1], take(values, used, _CHOICE))
        leaves = route == starts[node + 1]
        if leaves or (population and node == reference):
            book.note_stay(state, state.now - customer.entered, customer.waited)
            customer.entered, customer.waited = state.now, 0.0
            came += int(not leaves)
        if leaves:
            state.present -= 1
            book.discard(state, customers, who)
        else:
            node = targets[route]
            line, customer.arrived = lines[node], state.now
            has_server = line.busy < line.servers
            book.count(line, state.now, 1, int(has_server))
            if has_server:
                _serve(state, customers, heap, who, node, take(values, used, _TIME) / mu[node])
            else:
                book.join(line, customers, who)
        if came == wanted:
            break
    return came


class NetworkProcess(Lines):
    def __init__(self, system: NetworkSystem, seeds: np.random.SeedSequence) -> None:
        super().__init__(len(system.mu), [Duration(1.0), UNIFORM], seeds)
        self._system, self._heap = system, np.zeros(0, _SERVICE)
        self.lines["servers"] = system.servers
        self._servers = np.minimum(system.servers, system.population or math.inf)
        self._loads = system.traffic / (self._servers * system.mu)
        routing, entry = system.routing, system.arrivals
        if system.population:
            entry = np.arange(len(entry)) == self._loads.argmax()
        self._starts = np.append(routing.indptr, routing.nnz + np.count_nonzero(entry)).astype(np.int64)
        self._targets = np.append(routing.indices, np.flatnonzero(entry)).astype(np.int64)
        shares = np.append(routing.data, entry[entry > 0] / entry.sum())
        self._cumulative = np.concatenate([np.cumsum(row) for row in np.split(shares, self._starts[1:-1])])
        # Rounding must not open a way out.
        self._cumulative[self._cumulative > 1 - 1e-12] = 2

    def pace(self) -> Pace:
        system, loads = self._system, self._loads
        rate = system.traffic[system.reference] if system.population else system.arrivals.sum()
        with np.errstate(divide="ignore"):
            # The relaxation time of each node on its own, in services of all its servers together.
            services = 1 / (1 - np.sqrt(np.minimum(loads, 1))) ** 2
        visits, present = system.traffic / rate, (system.traffic / system.mu).sum()
        if system.population:
            # The fullest node only mirrors the others, and no queue can wander further than the population.
            services = np.minimum(services, system.population**2 / 4)
            services[loads.argmax()] = 1
            visits, present = visits / visits[loads.argmax()], system.population
        times = (services / self._servers + 1) / system.mu * np.maximum(visits, 1)
        return Pace(max(1.0, float(rate * times[system.traffic > 0].max() + present)), float(present))

    def advance(self, arrivals: int) -> int:
        system = self._system
        self._heap = with_room(self._heap, self.state["busy"] + STEPS)
        routes = system.mu, self._starts, self._targets, self._cumulative
        sizes = float(system.arrivals.sum()), system.population, system.reference, arrivals
        return _run(*self.supplies(), self._heap, *routes, *sizes)

    def collect(self) -> Totals:
        self._heap["time"] -= self.state["now"]
        return super().collect()

    def report(self, batches: Sequence[Totals]) -> Report:
        system, total = self._system, columns(batches)
        time, most = total["time"], system.population or math.inf
        nodes = []
        for node, servers in enumerate(system.servers.tolist()):
            own, no_queue = book.of_line(total, node), servers >= most
            unused = system.traffic[node] == 0
            ratios = book.means(own, time, no_queue=no_queue, unused=unused)
            if servers < math.inf:
                ratios["utilization"] = book.busy_share(own, time, servers, unused=unused)
            if not system.population:
                ratios["p0"] = Ratio(own["empty"], time, ceiling=1)
                ratios["p_wait"] = Ratio(own["delayed"], own["responses"], ceiling=1, impossible=no_queue)
            nodes.append(Report(ratios))
        whole = book.means(book.of_all_lines(total) | total, time, no_queue=system.servers.min() >= most)
        if not system.population:
            whole["p0"] = Ratio(total["empty"], time, ceiling=1)
        return Report(whole, parts={"nodes": nodes})


launch.register(NetworkSystem, NetworkProcess)
