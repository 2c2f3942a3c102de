"""The operational quantities of a system and its devices, and the laws and limits that bind them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._algebra.letters import Named
from qsym._base.tables import latex_text
from qsym._derivation.littles_law import LittlesLaw

OF_SYSTEM = {
    "N": "number of users, thinking or in the system",
    "X": "throughput",
    "R": "response time, without thinking",
    "Z": "think time",
    "Q": "number in the system, not thinking",
}
OF_DEVICE = {
    "V": "visits per job",
    "S": "service time per visit",
    "D": "service demand per job",
    "X": "throughput, in visits",
    "U": "utilization",
    "R": "response time per visit",
    "N": "number present",
}


class Letter(Named):
    """An operational quantity: X for the system, or X_disk for a device."""

    __slots__ = ()

    @property
    def kind(self) -> str:
        return str(self.name[0])

    @property
    def device(self) -> str:
        """The device's name, which is empty for a quantity of the whole system."""
        return str(self.name[2:])

    @property
    def meaning(self) -> str:
        return (OF_DEVICE if self.device else OF_SYSTEM)[self.kind]

    def _latex(self, printer: object, **_: object) -> str:
        return rf"{self.kind}_{{\text{{{latex_text(self.device)}}}}}" if self.device else self.kind


def letters(device: str = "") -> list[Letter]:
    """The quantities of a device, or of the whole system."""
    return [Letter(f"{kind}_{device}") for kind in OF_DEVICE] if device else list(map(Letter, OF_SYSTEM))


N, X, R, Z, Q = letters()


@dataclass(frozen=True)
class Law:
    """left = right, in which each quantity occurs once. `name` reads inside a sentence."""

    name: str
    left: Letter
    right: Expr
    why: str
    over_all_devices: bool = False

    @cached_property
    def quantities(self) -> frozenset[Letter]:
        return frozenset({self.left, *self.right.free_symbols})

    def solved_for(self, unknown: Letter) -> Expr:
        """The law rearranged as on a blackboard, by undoing one sum or product at a time."""
        if unknown == self.left:
            return self.right
        side, other = self.right, self.left
        while side != unknown:
            rest = [part for part in side.args if not part.has(unknown)]
            undone = Terms(other, *(-part for part in rest))
            other = undone if isinstance(side, Terms) else Quotient(other, Factors(*rest))
            (side,) = (part for part in side.args if part.has(unknown))
        return other


@dataclass(frozen=True)
class Limit:
    """The `parts` add up to `whole` at most. None is negative, so this holds for any that are known."""

    parts: tuple[Expr, ...]
    whole: Expr
    why: str


def _little(number: Letter, rate: Letter, time: Letter, part: str) -> Law:
    law = LittlesLaw(number, rate, time, part)
    why = "The mean number present is the throughput times the mean time spent there."
    return Law(law.reason.removesuffix("."), number, law.for_number, why)


def laws(devices: Sequence[str], *, terminals: bool) -> Iterator[Law]:
    """Every law of a system with these devices. Of two that serve equally well, the earlier is used."""
    for name in devices:
        visits, service, demand, rate, busy, time, number = letters(name)
        for title, left, right, why in (
            (
                "the utilization law",
                busy,
                Factors(rate, service),
                "Each visit keeps it busy for one service.",
            ),
            ("the forced flow law", rate, Factors(visits, X), "Each job that completes has made its visits."),
            (
                "the definition of demand",
                demand,
                Factors(visits, service),
                "It covers all of a job's visits.",
            ),
            ("the service demand law", busy, Factors(X, demand), "Each job keeps it busy for its demand."),
        ):
            yield Law(f"{title}, for {name}", left, right, why)
        yield _little(number, rate, time, name)
    if terminals:
        cycle = "This is Little's law for a user's whole cycle: one response and one think time."
        yield Law("the interactive response-time law", N, Factors(X, Terms(R, Z)), cycle)
        thinking = "The users who are not in the system are thinking."
        yield Law("Little's law, for the terminals", N, Terms(Q, Factors(X, Z)), thinking)
    else:
        yield _little(N, X, R, "a system without terminals")
        yield Law("the absence of terminals", N, Q, "Nobody is thinking, so everybody is in the system.")
    yield _little(Q, X, R, "the system without its terminals" if terminals else "the system")
    # Problems often measure one disk of a whole system, so a single device is not taken to be all there is.
    if len(devices) > 1:
        complete = "The devices listed are taken to be all that a job visits."
        stays = (Factors(Letter(f"V_{name}"), Letter(f"R_{name}")) for name in devices)
        yield Law("the general response-time law", R, Terms(*stays), complete, over_all_devices=True)
        present = Terms(*(Letter(f"N_{name}") for name in devices))
        yield Law("the sum over the devices", Q, present, complete, over_all_devices=True)


def limits(devices: Sequence[str]) -> Iterator[Limit]:
    """What no system can exceed, whether or not it has further devices."""

    def each(kind: str) -> tuple[Letter, ...]:
        return tuple(Letter(f"{kind}_{name}") for name in devices)

    for _, service, _, _, busy, time, number in map(letters, devices):
        yield Limit((busy,), S.One, "a utilization is a fraction of the time, such as 0.7 for 70%")
        yield Limit((service,), time, "a visit includes its service")
        yield Limit((busy,), number, "a busy device holds at least one job")
    yield Limit(each("D"), R, "a response includes all of a job's service")
    yield Limit(tuple(map(Factors, each("V"), each("R"))), R, "a response includes all of a job's visits")
    yield Limit((Q,), N, "those in the system are among the users")
    yield Limit((Factors(X, Z),), N, "those who are thinking are among the users")
    for whole in (Q, N):
        yield Limit(each("N"), whole, "the jobs at the devices are in the system")
        yield Limit(each("U"), whole, "each busy device holds at least one job")
