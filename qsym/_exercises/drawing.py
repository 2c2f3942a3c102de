"""Reproducible random choices, from which a topic builds a problem."""

import hashlib
import math
from collections.abc import Sequence
from typing import TypeVar

Option = TypeVar("Option")


class Draw:
    """Choices from SHA-256, since `random` does not promise the same ones in every Python.

    Courses keep seeds, so a released topic must keep its choices, their order and its wording.
    """

    def __init__(self, topic: str, seed: int) -> None:
        self._state = f"{topic}/{seed}".encode()

    def one(self, options: Sequence[Option]) -> Option:
        self._state = hashlib.sha256(self._state).digest()
        return options[int.from_bytes(self._state, "big") % len(options)]

    def between(self, low: int, high: int) -> int:
        return self.one(range(low, high + 1))

    def rate(self, capacity: float, low: int = 55, high: int = 90) -> int:
        """A whole number from `low` to `high` per cent of a capacity."""
        return self.between(math.ceil(capacity * low / 100), math.floor(capacity * high / 100))
