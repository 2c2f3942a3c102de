"""A binary heap in an array of records, least `time` first. The caller keeps its size."""

import numpy as np

from qsym._base.compiled import inlined

# Unsigned indices spare Numba the test for a negative one.
_ONE = np.uint64(1)


@inlined
def push(heap: np.ndarray, size: int, time: float) -> np.uint64:
    """Add a record to a heap of `size`; return its place, for the caller to fill in its other fields."""
    place = np.uint64(size)
    while place:
        parent = (place - _ONE) >> _ONE
        if heap[parent]["time"] <= time:
            break
        heap[place] = heap[parent]
        place = parent
    heap[place]["time"] = time
    return place


@inlined
def pop(heap: np.ndarray, size: int) -> None:
    """Remove the first record from a heap of `size`."""
    last = np.uint64(size - 1)
    time = heap[last]["time"]
    place, child = np.uint64(0), _ONE
    while child < last:
        child += np.uint64(heap[child + _ONE]["time"] < heap[child]["time"])
        if time <= heap[child]["time"]:
            break
        heap[place] = heap[child]
        place, child = child, child + child + _ONE
    heap[place] = heap[last]


#: Up to this many times are quicker to keep fully sorted, since that takes no unpredictable branch.
#: Such a heap has `room` + 1 records, the unused ones at infinity, and no field but `time`.
SHORT = 16


@inlined
def push_short(heap: np.ndarray, room: int, time: float) -> None:
    earlier = -np.inf
    for place in range(np.uint64(room)):
        here = heap[place]["time"]
        heap[place]["time"] = min(max(time, earlier), here)
        earlier = here


@inlined
def pop_short(heap: np.ndarray, room: int) -> None:
    for place in range(np.uint64(room)):
        heap[place]["time"] = heap[place + _ONE]["time"]
