"""Reproducible random choices, and the scenes of word problems that are drawn with them. Rates are hourly."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Setting:
    place: str
    customer: str
    server: str
    job: str
    usual_minutes: tuple[int, ...]
    """Mean service times that suit the place. Each divides 60, so that the service rate is whole."""


DESKS = (
    Setting("a pharmacy", "customer", "pharmacist", "serving a customer", (3, 4, 5, 6)),
    Setting("a help line", "caller", "agent", "a call", (4, 5, 6, 10)),
    Setting("a border post", "driver", "officer", "an inspection", (2, 3, 4, 5)),
    Setting("a walk-in clinic", "patient", "nurse", "a consultation", (10, 12, 15)),
    Setting("a ticket office", "traveller", "clerk", "a sale", (2, 3, 4)),
    Setting("a bicycle workshop", "cyclist", "mechanic", "a repair", (10, 12, 15)),
)
POOLS = (
    Setting("a charging station", "driver", "charger", "a charge", (20, 30)),
    Setting("a switchboard", "caller", "line", "a call", (3, 4, 5, 6)),
    Setting("a short-stay car park", "driver", "bay", "a stay", (15, 20, 30)),
    Setting("a library", "reader", "computer", "a session", (15, 20, 30)),
)


@dataclass(frozen=True)
class Scene(Setting):
    """A setting together with a number of servers, a mean service time and an arrival rate."""

    servers: int
    minutes: int
    lam: int

    @property
    def mu(self) -> int:
        return 60 // self.minutes

    @property
    def arrivals(self) -> str:
        who = f"{self.customer.capitalize()}s"
        return f"{who} reach {self.place} as a Poisson process, {self.lam} an hour."

    @property
    def staff(self) -> str:
        server = self.server
        return f"There is one {server}." if self.servers == 1 else f"There are {self.servers} {server}s."

    @property
    def service(self) -> str:
        return f"{self.job.capitalize()} takes an exponential time with mean {self.minutes} minutes."

    @property
    def story(self) -> str:
        return f"{self.arrivals} {self.staff} {self.service}"

    def approach(self, model: str) -> str:
        rates = f"λ = {self.lam} and μ = 60/{self.minutes} = {self.mu}"
        return f"The model is {model}. Measure time in hours: {rates}."


def scene(draw: Draw, servers: int, *loads: int, settings: tuple[Setting, ...] = DESKS) -> Scene:
    """Draw a scene. `loads` are the least and the greatest utilization per server, in per cent."""
    setting = draw.one(settings)
    minutes = draw.one(setting.usual_minutes)
    lam = draw.rate(servers * 60 // minutes, *loads)
    return Scene(**vars(setting), servers=servers, minutes=minutes, lam=lam)
