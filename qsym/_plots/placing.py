"""Where the states of a diagram go: in a row, on a grid, round a circle, or wherever their links put them."""

import math
from collections.abc import Hashable, Sequence
from itertools import combinations, permutations

Links = Sequence[tuple[int, int]]
_MOST_IN_A_CIRCLE = 7


def placed(labels: Sequence[Hashable], links: Links) -> list[complex]:
    """A point for each state, with neighbours about one unit apart."""
    pairs = {(min(each), max(each)) for each in links if each[0] != each[1]}
    if all(isinstance(each, tuple) and len(each) == 2 for each in labels):
        return _on_grid(labels)  # type: ignore[arg-type]
    counted = all(type(each) is int for each in labels)
    if (
        counted
        and (len(labels) > 4 or all(high - low == 1 for low, high in pairs))
        and len(pairs) <= 2.5 * len(labels)
    ):
        return [complex(place) for place in range(len(labels))]
    steps = _steps(len(labels), pairs)
    end = max(range(len(labels)), key=lambda state: max(steps[state]))
    if sorted(steps[end]) == list(range(len(labels))):
        return [complex(each) for each in steps[end]]
    return _in_circle(len(labels), pairs) if len(labels) <= _MOST_IN_A_CIRCLE else _by_stress(steps)


def _on_grid(labels: Sequence[tuple[Hashable, Hashable]]) -> list[complex]:
    """The first variable runs across, unless the second has more values."""
    axes = []
    for values in zip(*labels, strict=True):
        numbers = sorted({each for each in values if isinstance(each, int)})
        order = list(dict.fromkeys([*numbers, *values]))
        axes.append([order.index(each) for each in values])
    across, up = sorted(axes, key=lambda each: -max(each))
    return list(map(complex, across, up))


def _steps(count: int, pairs: set[tuple[int, int]]) -> list[list[int]]:
    """The fewest links between each two states. Parts with no link between them are set a little apart."""
    near = [
        [high if low == state else low for low, high in pairs if state in (low, high)]
        for state in range(count)
    ]
    rows = []
    for state in range(count):
        found, pending = {state: 0}, [state]
        for here in pending:
            fresh = [each for each in near[here] if each not in found]
            found |= dict.fromkeys(fresh, found[here] + 1)
            pending += fresh
        rows.append(found)
    apart = max(max(row.values()) for row in rows) + 1
    return [[row.get(other, apart if apart < count - 1 else count) for other in range(count)] for row in rows]


def _in_circle(count: int, pairs: set[tuple[int, int]]) -> list[complex]:
    """The order round a circle in which the links cross least and are shortest, starting on the left."""

    def cost(slots: Sequence[int]) -> tuple[int, int]:
        chords = [sorted((slots[low], slots[high])) for low, high in pairs]
        crossings = sum(a < c < b < d or c < a < d < b for (a, b), (c, d) in combinations(chords, 2))
        return crossings, sum(min(b - a, count - b + a) for a, b in chords)

    slots = min(((0, *rest) for rest in permutations(range(1, count))), key=cost)
    radius, turn = 0.5 / math.sin(math.pi / count), 2 * math.pi / count
    first = math.pi + turn / 2 * (count == 3)
    return [radius * complex(math.cos(first - turn * each), math.sin(first - turn * each)) for each in slots]


def _by_stress(steps: Sequence[Sequence[int]]) -> list[complex]:
    """Make distances on the page follow those in the graph (Gansner, Koren and North, 2004)."""
    count = len(steps)
    # Two far corners give a first guess; the golden angle parts states that they cannot tell apart.
    one = max(range(count), key=lambda state: steps[0][state])
    other = max(range(count), key=lambda state: min(steps[0][state], steps[one][state]))
    points = [
        complex(steps[0][x] - steps[one][x], steps[other][x])
        + 0.3 * complex(math.cos(2.4 * x), math.sin(2.4 * x))
        for x in range(count)
    ]
    for _ in range(100):
        for state, row in enumerate(steps):
            pulls = [
                (point + far * (points[state] - point) / (abs(points[state] - point) or 1), far**-2.0)
                for point, far in zip(points, row, strict=True)
                if far
            ]
            points[state] = sum(point * weight for point, weight in pulls) / sum(
                weight for _, weight in pulls
            )
    centre = sum(points) / count
    # Turn the longest axis to lie across the page, with the first state on the left.
    axis = sum((each - centre) ** 2 for each in points) ** 0.5 or 1
    points = [(each - centre) * abs(axis) / axis for each in points]
    nearest = min(abs(a - b) for a, b in combinations(points, 2))
    scale = (-1 if points[0].real > 0 else 1) * min(max(1, 0.8 / (nearest or 1)), 2.5)
    return [each * scale for each in points]
