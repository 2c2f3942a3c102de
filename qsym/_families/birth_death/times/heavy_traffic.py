"""The heavy-traffic limits of M/M/c in numbers, and square-root staffing."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import optimize, special
from sympy import S

from qsym._base.arrays import Floats
from qsym._base.errors import QsymError, unknown_name
from qsym._base.tables import Table, Tabular, number
from qsym._families.birth_death.times.stays import Stays
from qsym._model.sizing import size
from qsym._numeric.arguments import as_floats, floats_between
from qsym._witnesses.simulation.samples import SamplePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REGIMES = {
    "conventional": "An approximation, for ρ near 1 with c fixed. The limit is exponential with mean 1.",
    "many-servers": "An approximation, for large c with ρ fixed. The limit is normal with variance ρ.",
    "halfin-whitt": "An approximation, for large c with β fixed. It is normal below 0, exponential above.",
}
_SHOWN_ROWS = 12


def _normal_density(x: np.ndarray) -> np.ndarray:
    return np.exp(-np.square(x) / 2) / math.sqrt(2 * math.pi)


def _log_odds_against_waiting(beta: float) -> float:
    """log(βΦ(β)/φ(β))."""
    return math.log(beta * special.ndtr(beta) * math.sqrt(2 * math.pi)) + beta**2 / 2


@dataclass(frozen=True, repr=False)
class HeavyTraffic(Tabular):
    """An approximation: the limiting law of Y = (n − centre)/scale, where n is the number present.

    Attributes
    ----------
    regime : str
        "conventional", "many-servers" or "halfin-whitt".
    centre, scale : float
        They turn the number present into Y.
    time_scale : float
        The length of the limit's unit of time: 1 unless the regime is conventional.
    beta : float
        (1 − ρ)√c, the spare servers in units of √c.
    p_wait : float
        The limit of the share who wait.
    """

    regime: str
    centre: float
    scale: float
    time_scale: float
    beta: float
    p_wait: float
    _load: float
    _title: str

    def cdf(self, x: object) -> Any:
        """The limiting probability that Y is at most `x`."""
        return self._curves(x)[0]

    def pdf(self, x: object) -> Any:
        """The limiting density of Y."""
        return self._curves(x)[1]

    def _curves(self, x: object) -> list[Floats]:
        at = floats_between("x", x)
        if self.regime == "many-servers":
            spread = math.sqrt(self._load)
            curves = [special.ndtr(at / spread), _normal_density(at / spread) / spread]
        else:
            rate = 1.0 if self.regime == "conventional" else self.beta
            tail = self.p_wait * np.exp(-rate * np.maximum(at, 0))
            head = (1 - self.p_wait) / special.ndtr(self.beta)
            curves = [
                np.where(at < 0, head * special.ndtr(self.beta + at), 1 - tail),
                np.where(at < 0, head * _normal_density(self.beta + at), rate * tail),
            ]
        return [each if at.ndim else float(each) for each in curves]

    def scaled(self, path: SamplePath) -> tuple[np.ndarray, np.ndarray]:
        """The times and the values of Y along a path from `sample_path`, in the limit's units."""
        if not isinstance(path, SamplePath):
            raise QsymError(f"path must come from sample_path(), not be a {type(path).__name__}.")
        return path.times / self.time_scale, (path.counts - self.centre) / self.scale

    def plot(self, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the limiting density. Keywords style the line."""
        from qsym._plots.curves import plot_curves

        low, high = {
            "conventional": (0, 5),
            "many-servers": (-4 * math.sqrt(self._load), 4 * math.sqrt(self._load)),
            "halfin-whitt": (-self.beta - 4, max(4 / self.beta, 1)),
        }[self.regime]
        x = np.linspace(low, high, 401)
        return plot_curves(x, [(self.pdf(x), style)], ("scaled number present, $x$", "limiting density"), ax)

    def _table(self) -> Table:
        names = "centre", "scale", "time_scale", "beta", "p_wait"
        rows = [(name, number(getattr(self, name))) for name in names]
        title = f"The {self.regime.replace('halfin-whitt', 'Halfin–Whitt')} limit for {self._title}"
        return Table(title, ("quantity", "value"), rows, "lr", [_REGIMES[self.regime]])


def heavy_traffic(stays: Stays, regime: object) -> HeavyTraffic:
    """The limit for an M/M/c queue whose parameters all have numbers."""
    stays.solution.require_stable()
    servers, service, _, arrival, _ = stays.station.at(stays.definition.floats)
    if not isinstance(regime, str) or regime not in _REGIMES:
        raise QsymError(unknown_name("regime", regime, _REGIMES))
    if arrival == 0:
        raise QsymError("A heavy-traffic limit needs arrivals: the arrival rate must be above 0.")
    load, root = arrival / (servers * service), math.sqrt(servers)
    beta = (1 - load) * root
    centre, scale, time_scale, p_wait = {
        "conventional": (0.0, 1 / (1 - load), 1 / (servers * service * (1 - load) ** 2), 1.0),
        "many-servers": (arrival / service, root, 1.0, 0.0),
        "halfin-whitt": (servers, root, 1.0, float(special.expit(-_log_odds_against_waiting(beta)))),
    }[regime]
    return HeavyTraffic(regime, centre, scale, time_scale, beta, p_wait, load, stays.definition.heading)


def _staffing_grade(p_wait: float) -> float:
    """The β at which the limit of Halfin and Whitt (1981) for the probability of waiting is `p_wait`."""
    odds = -special.logit(p_wait)
    return float(optimize.brentq(lambda beta: _log_odds_against_waiting(beta) - odds, 1e-20, 40, xtol=1e-30))


@dataclass(frozen=True, eq=False, repr=False)
class Staffing(Tabular):
    """Square-root staffing, an approximation, beside the exact answer. Arrays of rates give arrays.

    Attributes
    ----------
    beta : float
        The β at which the Halfin–Whitt limit meets the target.
    offered_load : float or numpy.ndarray
        a = λ/μ.
    servers : int or numpy.ndarray
        a + β√a, rounded up.
    p_wait : float or numpy.ndarray
        The exact share who wait with that many servers. It can exceed the target.
    exact : int or numpy.ndarray
        The fewest servers that do meet the target.
    """

    beta: float
    offered_load: Floats
    servers: int | np.ndarray
    p_wait: Floats
    exact: int | np.ndarray
    _target: float

    def _table(self) -> Table:
        columns = np.array(list(map(np.ravel, (self.offered_load, self.servers, self.p_wait, self.exact))))
        rows = [[number(value) for value in row] for row in columns.T[:_SHOWN_ROWS]]
        notes = [f"The rule a + β√a, with β = {number(self.beta)}, is an approximation."]
        if columns.shape[1] > _SHOWN_ROWS:
            notes.append(f"The first {_SHOWN_ROWS} of {columns.shape[1]:,} loads are shown.")
        header = ("offered load", "rule's servers", "its p_wait", "exact servers")
        return Table(f"Square-root staffing for p_wait ≤ {number(self._target)}", header, rows, "rrrr", notes)


def square_root_staffing(stays: Stays, p_wait: float, values: Mapping[str, object]) -> Staffing:
    definition, solution = stays.definition, stays.solution
    stays.require_mmc("square_root_staffing")
    count = S(definition.chain.servers)
    if not count.is_Symbol or count.name not in definition.open or count.name in values:
        raise QsymError("square_root_staffing chooses the number of servers: leave it open, as in M/M/c.")
    target = floats_between("p_wait", p_wait, least=0, most=1)
    if target.ndim or not 0 < target < 1:
        raise QsymError(f"p_wait must be one number above 0 and below 1, not {p_wait}.")
    exact = size(solution, "smallest", count.name, {"p_wait": float(target)}, None, None, values)
    given = {definition.parameter(keyword): value for keyword, value in values.items()}
    at = as_floats({**definition.floats, **given, count.name: exact})
    _, service, _, arrival, _ = stays.station.over(at)
    beta, load = _staffing_grade(float(target)), np.broadcast_to(arrival / service, np.shape(exact))
    servers = np.maximum(np.ceil(load + beta * np.sqrt(load)), np.floor(load) + 1)
    waits = solution.kernel.compute(("p_wait",), as_floats({**at, count.name: servers}))["p_wait"]
    if load.ndim:
        return Staffing(beta, load, servers.astype(np.int64), waits, np.asarray(exact), float(target))
    return Staffing(beta, float(load), int(servers), float(waits), int(exact), float(target))
