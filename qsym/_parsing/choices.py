"""Text that can mean several things has one reading for each way of making its choices."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from sympy import Expr

from qsym._base.errors import ParseError

MOST_READINGS = 24

Built = TypeVar("Built")


@dataclass
class Choices:
    """The choices of one reading. Each has a key, so that a name means the same throughout a text."""

    departures: Mapping[Hashable, int] = field(default_factory=dict)
    """Where the reading does not take the first option, which is the likeliest."""
    met: dict[Hashable, int] = field(default_factory=dict)
    """The number of options of each choice so far."""
    meanings: dict[str, Expr] = field(default_factory=dict)
    """The meaning that was taken for each name that has several."""
    remarks: dict[Hashable, str] = field(default_factory=dict)
    """A sentence on what was taken, for each choice that the writer should know of."""

    def pick(self, key: Hashable, options: int) -> int:
        if options > 1:
            self.met[key] = options
        return min(self.departures.get(key, 0), options - 1)


def each_reading(build: Callable[[Choices], Built]) -> Iterator[Built]:
    """Build the readings, those with the fewest departures first. Raise only if none can be built."""
    queue: list[dict[Hashable, int]] = [{}]
    errors = []
    for departures in queue:
        choices = Choices(departures)
        try:
            yield build(choices)
        except ParseError as error:
            errors.append(error)
        for key, options in choices.met.items():
            further = [{**departures, key: option} for option in range(1, options) if key not in departures]
            queue += [each for each in further if each not in queue][: MOST_READINGS - len(queue)]
    if len(errors) == len(queue):
        raise errors[0]
