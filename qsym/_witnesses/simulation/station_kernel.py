"""The event loop of a station: customers arrive, wait, give up, are served and leave.

Of events at one instant, completions come first, then abandonments, then arrivals.
"""

import numpy as np

from qsym._base.compiled import compiled, event_loop, inlined
from qsym._witnesses.simulation.facility import LEDGER, note_change
from qsym._witnesses.simulation.heap import SHORT, pop, pop_short, push, push_short
from qsym._witnesses.simulation.variates import EVENTS, take

DISCIPLINES = ("FCFS", "LCFS", "SIRO", "PS")
FCFS, LCFS, SIRO, PS = range(4)
ARRIVAL, SERVICE, PATIENCE, CHOICE = range(4)

STATE = np.dtype(
    [
        *LEDGER,
        # Events closer than `tie` are simultaneous. Under sharing, a job present since the clock's
        # origin would have had `now - lag` of service.
        *((name, "f8") for name in ["tie", "lag"]),
        *((name, "i8") for name in ["servers", "capacity", "discipline", "finite", "impatient"]),
        # The sizes of the heaps, and the ends of the line.
        *((name, "i8") for name in ["sources", "busy", "deadlines", "head", "tail"]),
    ]
)
#: A heap of the next arrival from each idle source, or of each busy server's completion.
TIMER = np.dtype([("time", "f8")])
#: A heap of the jobs that share the servers, by the value of `now - lag` at which each is done.
JOB = np.dtype([("time", "f8"), ("arrival", "f8"), ("lag", "f8")])
#: The line, in which the deadline of a customer who has left is `GONE`.
WAITER = np.dtype([("arrival", "f8"), ("deadline", "f8")])
GONE = -np.inf
#: A heap of deadlines. One is stale if the customer at its place in the line has another.
DEADLINE = np.dtype([("time", "f8"), ("place", "i8")])


@inlined
def _note_customer(
    state: np.record, customers: np.ndarray, arrival: float, wait: float, response: float
) -> None:
    state.wait_sum += wait
    state.response_sum += response
    state.waits += 1
    state.responses += 1
    if state.recording:
        customer = customers[state.customers]
        customer.arrival_times, customer.waits, customer.response_times = arrival, wait, response
        state.customers += 1


@compiled
def _set_deadline(state: np.record, line: np.ndarray, deadlines: np.ndarray, place: int) -> None:
    deadlines[push(deadlines, state.deadlines, line[place]["deadline"])]["place"] = place
    state.deadlines += 1


@compiled
def _next_deadline(state: np.record, line: np.ndarray, deadlines: np.ndarray) -> float:
    while state.deadlines:
        if line[deadlines[0]["place"]]["deadline"] == deadlines[0]["time"]:
            return deadlines[0]["time"]
        pop(deadlines, state.deadlines)
        state.deadlines -= 1
    return np.inf


@inlined
def _leave_line(state: np.record, line: np.ndarray, deadlines: np.ndarray, place: int) -> float:
    """Take a customer out of the line, leaving no gap at either end; return when they arrived."""
    arrival = line[place]["arrival"]
    if state.discipline == SIRO and place != state.tail - 1:
        # Order does not matter here, and a line without gaps makes a fair choice cheap.
        line[place] = line[state.tail - 1]
        if state.impatient:
            _set_deadline(state, line, deadlines, place)
        place = state.tail - 1
    line[place]["deadline"] = GONE
    while state.head < state.tail and line[state.head]["deadline"] == GONE:
        state.head += 1
    while state.head < state.tail and line[state.tail - 1]["deadline"] == GONE:
        state.tail -= 1
    return arrival


@event_loop
def run_station(
    states: np.ndarray,
    arrivals: int,
    values: np.ndarray,
    used: np.ndarray,
    sources: np.ndarray,
    completions: np.ndarray,
    jobs: np.ndarray,
    line: np.ndarray,
    deadlines: np.ndarray,
    levels: np.ndarray,
    steps: np.ndarray,
    customers: np.ndarray,
) -> int:
    """Run for at most `EVENTS` events and this many arrivals; return the arrivals that came."""
    state = states[0]
    servers, tie, finite, impatient = state.servers, state.tie, state.finite, state.impatient
    sharing = state.discipline == PS
    came = 0
    for _ in range(EVENTS):
        present, busy, before = state.present, state.busy, state.now
        next_arrival = sources[0]["time"] if state.sources else np.inf
        next_deadline = _next_deadline(state, line, deadlines) if impatient else np.inf
        next_completion = completions[0]["time"] if busy else np.inf
        slowdown = 1.0
        if sharing and present:
            slowdown = max(present / servers, 1.0)
            next_completion = before + max(jobs[0]["time"] - (before - state.lag), 0.0) * slowdown
            busy = min(present, servers)

        next_departure = min(next_completion, next_deadline)
        # Moving a tied departure onto the arrival keeps rounding from building up between two clockworks.
        now = next_arrival if next_arrival <= next_departure + tie else max(next_departure, before)
        elapsed = now - before
        state.now = now
        level = levels[np.uint64(present)]
        level.time += elapsed
        state.queue_area += elapsed * (present - busy)
        state.busy_area += elapsed * busy
        if sharing:
            state.lag += elapsed * (1 - 1 / slowdown)

        starting, arrival, change = False, now, -1
        if next_arrival + tie < next_departure:
            came += 1
            level.found += 1
            if finite:
                pop(sources, state.sources)
                state.sources -= 1
            else:
                sources[0]["time"] = now + take(values, used, ARRIVAL)
            change = int(present < state.capacity)
            state.admitted += change
            if not change:
                state.blocked += 1
            elif sharing:
                state.delayed += present >= servers
                job = jobs[push(jobs, present, now - state.lag + take(values, used, SERVICE))]
                job.arrival, job.lag = now, state.lag
            elif busy < servers:
                starting = True
            else:
                state.delayed += 1
                waiter = line[state.tail]
                waiter.arrival, waiter.deadline = now, np.inf
                if impatient:
                    waiter.deadline = now + take(values, used, PATIENCE)
                    _set_deadline(state, line, deadlines, state.tail)
                state.tail += 1
        elif sharing:
            state.served += 1
            job = jobs[0]
            _note_customer(state, customers, job.arrival, state.lag - job.lag, now - job.arrival)
            pop(jobs, present)
        else:
            place = -1
            if next_completion <= next_deadline + tie:
                state.served += 1
                if servers <= SHORT:
                    pop_short(completions, servers)
                else:
                    pop(completions, busy)
                state.busy -= 1
                starting = state.head < state.tail
                if starting:
                    place = state.tail - 1 if state.discipline == LCFS else state.head
                    if state.discipline == SIRO:
                        place += int(take(values, used, CHOICE) * (state.tail - state.head))
            else:
                state.abandoned += 1
                place = deadlines[0]["place"]
            if place >= 0:
                arrival = _leave_line(state, line, deadlines, place)
                if not starting:
                    _note_customer(state, customers, arrival, now - arrival, now - arrival)

        if starting:
            service = take(values, used, SERVICE)
            if servers <= SHORT:
                push_short(completions, servers, now + service)
            else:
                push(completions, state.busy, now + service)
            state.busy += 1
            _note_customer(state, customers, arrival, now - arrival, now - arrival + service)
        if finite and change <= 0:
            push(sources, state.sources, now + take(values, used, ARRIVAL))
            state.sources += 1
        if change:
            note_change(state, change, steps)
        if came == arrivals:
            break
    return came
