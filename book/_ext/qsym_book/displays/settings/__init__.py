"""Models with numbers, for displays that `check_equation` cannot take: transients, limits, bounds and so on.

A setting yields points, each of which gives a value to the notation of its displays (see `numbers.Point`).
No value may come from the formula that it is to test. For an approximation, every point lies close to the
limit in which it is claimed. For a bound, some point nearly attains it.
"""

from collections.abc import Callable
from functools import cache

from qsym_book.displays.numbers import Point
from qsym_book.displays.settings import chains, customers, limits, poisson, systems

SETTINGS: dict[str, Callable[[], list[Point]]] = {
    name: cache(lambda points=points: list(points()))
    for module in (poisson, chains, customers, limits, systems)
    for name, points in module.SETTINGS.items()
}
