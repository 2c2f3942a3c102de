"""The asymptotic bounds on the throughput and response time of a closed system."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import sympy
from sympy import Expr, S

from qsym._base.errors import QsymError, listing, unknown_name
from qsym._base.tables import Measures, Table
from qsym._families.networks.operational.consistency import said

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIE = 1 - sympy.Rational(1, 10**12)


@dataclass(frozen=True)
class Centre:
    """A place at which jobs may queue. `key` identifies it to a program, and `label` to a reader."""

    key: str | int
    label: str
    demand: Expr
    servers: Expr = S.One


def outward(value: Expr, decimals: bool) -> Expr | float:
    """An exact value as the user gets it: in floats if any input was a float."""
    if not decimals:
        return value
    return float(value) if value.is_number else sympy.nfloat(value)


class Bounds(Measures["Expr | float | str | int | None"]):
    """The asymptotic bounds of a closed system with N users: a mapping that displays as a table.

    Let D be the sum of the devices' demands, D_max the largest demand per server, and Z the think time.
    The bounds hold whatever the distributions of service, if demands do not change with the load.

    Attributes
    ----------
    X_max : number or SymPy expression
        The throughput is at most min(N/(D + Z), 1/D_max).
    R_min : number or SymPy expression
        The response time, which leaves out Z, is at least max(D, N D_max − Z).
    N_star : number or SymPy expression
        The population (D + Z)/D_max at which the asymptotes cross. With more users, some must queue.
    bottleneck : str, int or None
        The name of the device, or index of the node, with D_max; of equals, the first. It is None if that
        depends on a symbol, or if nobody can queue anywhere.
    """

    def __init__(
        self, centres: Sequence[Centre], think: Expr, users: Expr, decimals: bool, notes: Sequence[str] = ()
    ) -> None:
        self._think, self._users, self._decimals, self._notes = think, users, decimals, notes
        self._total = sympy.Add(*(each.demand for each in centres))
        loads = {each: each.demand / each.servers for each in centres if each.demand != 0}
        self._slowest = _slowest(loads)
        self._largest = loads[self._slowest] if self._slowest else sympy.Max(*loads.values() or [0])
        if self._total + think == 0:
            raise QsymError("The demands and the think time are all 0, so nothing bounds the throughput.")
        capacity = 1 / self._largest if loads else S.Infinity
        self._exact = {
            "X_max": sympy.Min(users / (self._total + think), capacity),
            "R_min": sympy.Max(self._total, users * self._largest - think) if loads else S.Zero,
            "N_star": (self._total + think) * capacity if loads else S.Infinity,
        }
        self._values = {name: outward(value, decimals) for name, value in self._exact.items()}
        self._values |= {"bottleneck": self._slowest.key if self._slowest else None}

    def plot(self, measure: str = "X", *, ax: Axes | None = None) -> Axes:
        """Draw the bound on the throughput ``"X"``, or on the response time ``"R"``, against the users."""
        from qsym._families.networks.operational.plots import plot_bounds

        if measure not in ("X", "R"):
            raise QsymError(unknown_name("measure", measure, ["X", "R"]))
        shape = sympy.Tuple(self._total, self._largest, self._think)
        if shape.free_symbols:
            raise QsymError(f"A plot needs a number for {listing(sorted(map(str, shape.free_symbols)))}.")
        total, largest, think = map(float, shape)
        users = float(self._users) if self._users.is_number else None
        return plot_bounds(measure, total, largest, think, users, ax)

    def _table(self) -> Table:
        def text(value: Expr) -> str:
            return said(value, self._decimals)

        meanings = {
            "X_max": "throughput is at most min(N/(D + Z), 1/D_max)",
            "R_min": "response time is at least max(D, N D_max − Z)",
            "N_star": "the asymptotes cross at N = (D + Z)/D_max",
        }
        rows = [(name, text(value), meanings[name]) for name, value in self._exact.items()]
        notes = [
            f"The total demand is D = {text(self._total)}, the largest per server is "
            f"D_max = {text(self._largest)}, and the think time is Z = {text(self._think)}."
        ]
        notes += [f"The bottleneck is {self._slowest.label}."] if self._slowest else []
        title = "Asymptotic bounds" + f" at N = {text(self._users)}" * (str(self._users) != "N")
        return Table(title, ("bound", "value", "meaning"), rows, "lrl", [*notes, *self._notes])


def _slowest(loads: dict[Centre, Expr]) -> Centre | None:
    """The first centre whose demand per server is known to be the largest."""
    if all(load.is_number for load in loads.values()):
        highest = max(loads.values(), default=S.Zero)
        least = highest * _TIE if highest.is_Float else highest
        return next((centre for centre, load in loads.items() if load >= least), None)
    for centre, load in loads.items():
        if all(sympy.factor(load - other).is_nonnegative for other in loads.values()):
            return centre
    return None
