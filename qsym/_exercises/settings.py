"""The places in which the word problems are set. Every rate is per hour."""

from dataclasses import dataclass

from qsym._exercises.drawing import Draw


@dataclass(frozen=True)
class Setting:
    place: str
    customer: str
    server: str
    service: str
    minutes: tuple[int, ...]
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
class Scene:
    """A setting together with a number of servers, a mean service time and an arrival rate."""

    setting: Setting
    servers: int
    minutes: int
    lam: int

    @property
    def mu(self) -> int:
        return 60 // self.minutes

    @property
    def customer(self) -> str:
        return self.setting.customer

    @property
    def arrivals(self) -> str:
        who = f"{self.customer.capitalize()}s"
        return f"{who} reach {self.setting.place} as a Poisson process, {self.lam} an hour."

    @property
    def staff(self) -> str:
        server = self.setting.server
        return f"There is one {server}." if self.servers == 1 else f"There are {self.servers} {server}s."

    @property
    def service(self) -> str:
        return (
            f"{self.setting.service.capitalize()} takes an exponential time with mean {self.minutes} minutes."
        )

    @property
    def story(self) -> str:
        return f"{self.arrivals} {self.staff} {self.service}"

    def approach(self, model: str) -> str:
        rates = f"λ = {self.lam} and μ = 60/{self.minutes} = {self.mu}"
        return f"The model is {model}. Measure time in hours: {rates}."


def scene(draw: Draw, servers: int, *loads: int, settings: tuple[Setting, ...] = DESKS) -> Scene:
    """Draw a scene. `loads` are the least and the greatest utilization per server, in per cent."""
    setting = draw.one(settings)
    minutes = draw.one(setting.minutes)
    return Scene(setting, servers, minutes, draw.rate(servers * 60 // minutes, *loads))
