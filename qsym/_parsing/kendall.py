"""Parse and print Kendall notation, A/B/c/K/N, with an optional discipline and +M for abandonment."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from sympy import Expr, Integer, S

from qsym._base.errors import ParseError, QsymError
from qsym._witnesses.simulation.systems import Discipline
from qsym.symbols import K, N, c

_DISCIPLINES: dict[str, Discipline] = {
    **dict.fromkeys(["FIFO", "FCFS"], "FCFS"),
    **dict.fromkeys(["LIFO", "LCFS"], "LCFS"),
    **dict.fromkeys(["SIRO", "RSS"], "SIRO"),
    "PS": "PS",
}
_INFINITE = {"", "INF", "INFTY", "INFINITY", "OO", "∞"}
ROOM_FOR_SERVERS = "The room, which counts those in service, must be at least the number of servers"
_COUNTS = ("number of servers", "room", "population")
_FORM = "Kendall notation is A/B/c/K/N/discipline, as in M/M/1, M/M/c/K, M/D/1, M/M/c+M or M/M/3-PS."


@dataclass(frozen=True)
class Notation:
    """The fields of a notation. `arrival` and `service` are "M", "D", "G", "Ek" or an Erlang such as "E3".

    The servers, capacity and population are each an Integer, infinity, or one of the symbols c, K and N.
    """

    arrival: str
    service: str
    servers: Expr
    capacity: Expr
    population: Expr
    discipline: Discipline
    abandonment: bool

    @property
    def counts(self) -> tuple[Expr, Expr, Expr]:
        return self.servers, self.capacity, self.population

    def with_counts(self, counts: Iterable[Expr]) -> "Notation":
        servers, capacity, population = counts
        return replace(self, servers=servers, capacity=capacity, population=population)

    def check(self, service: str) -> None:
        """Raise if the fields contradict each other. The advice names a queue with this `service` letter."""
        if self.abandonment and self.discipline == "PS":
            raise QsymError(
                "Under processor sharing nobody waits in a queue, so nobody can abandon it: drop +M."
            )
        if self.servers == S.Infinity and self.capacity != S.Infinity:
            raise QsymError(
                f"Infinitely many servers need infinite room; M/{service}/c/c has a server for every place."
            )


def parse(text: str) -> Notation:
    """Parse a notation, in either case and with any letters for the counts.

    >>> parse("m/m/1/k/k").capacity, parse("M/M/s/s").capacity, parse("M/E_3/1-PS").service
    (N, c, 'E3')
    """
    if not isinstance(text, str) or len(text) > 100:
        raise ParseError(f"A model's name must be a short piece of text. {_FORM}")

    def refuse(problem: str) -> ParseError:
        return ParseError(f"Cannot read {text!r}: {problem}. {_FORM}")

    if re.search(r"\d\s+\d", text):
        raise refuse("a slash is missing between two numbers")
    compact = re.sub(r"\s", "", text).upper()
    compact, abandonment = re.subn(r"\+M(?![A-Z0-9])", "", compact)
    if "+" in compact or abandonment > 1:
        raise refuse("the only kind of abandonment is +M, exponential patience")
    named = rf"[-–/:]({'|'.join(_DISCIPLINES)})(?=[-–/:]|$)"
    disciplines = {_DISCIPLINES[name] for name in re.findall(named, compact)}
    if len(disciplines) > 1:
        raise refuse("it names more than one discipline")
    fields = re.sub(named, "", compact).split("/")
    if len(fields) < 3:
        raise refuse("it needs at least three fields: arrivals, service and the number of servers")
    laws, counts = fields[:2], fields[2:]
    for field in counts:
        if not re.fullmatch(r"[0-9]+|[A-Z]", field) and field not in _INFINITE:
            number = re.fullmatch(r"-?[0-9.,]+", field)
            raise refuse(
                f"{field} is not a whole number of at least 1"
                if number
                else f"{field} is not a number, a letter, inf or a discipline (FCFS, LCFS, SIRO or PS)"
            )
    if len(counts) > 3:
        raise refuse("after the population only a discipline may follow")
    if not any(counts):
        raise refuse("the number of servers is missing; write inf for infinitely many")
    for field in laws:
        if not re.fullmatch(r"[MDG]|GI|E_?\{?(K|[1-9][0-9]*)\}?", field):
            raise refuse(f"{field or 'an empty field'} is not a supported law; use M, D, Ek (or E3) or G")
    for meaning, field in zip(_COUNTS, counts, strict=False):
        if field.isdigit() and int(field) == 0:
            raise refuse(f"the {meaning} must be at least 1")
    arrival, service = (re.sub(r"[_{}I]", "", field).replace("K", "k") for field in laws)
    servers, capacity, population = _counts([*counts, "", ""][:3])
    return Notation(
        arrival, service, servers, capacity, population, next(iter(disciplines), "FCFS"), bool(abandonment)
    )


def _counts(fields: list[str]) -> list[Expr]:
    """A letter means c, K or N by position. If repeated, it is N when it names the population, else c."""
    letters = {fields[1]: K, fields[0]: c, fields[2]: N}
    return [
        S.Infinity if each in _INFINITE else Integer(each) if each.isdigit() else letters[each]
        for each in fields
    ]


def spelled(notation: Notation) -> str:
    """Write a notation in its usual form, leaving out trailing infinite fields."""
    counts = list(notation.counts)
    while len(counts) > 1 and counts[-1] == S.Infinity:
        counts.pop()
    fields = ("∞" if count == S.Infinity else str(count).replace(" ", "") for count in counts)
    suffix = "+M" * notation.abandonment + f"-{notation.discipline}" * (notation.discipline != "FCFS")
    return "/".join([notation.arrival, notation.service, *fields]) + suffix
