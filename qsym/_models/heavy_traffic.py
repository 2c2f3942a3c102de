"""The heavy-traffic approximations of M/M/c."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qsym._base.errors import QsymError
from qsym._models.time_derivations import TimeDerivations
from qsym._numeric.arguments import as_floats
from qsym._probability import arguments

if TYPE_CHECKING:
    from qsym._families.birth_death.times.heavy_traffic import HeavyTraffic, Staffing


class HeavyTrafficLimits(TimeDerivations):
    def heavy_traffic(self, regime: str, **values: object) -> HeavyTraffic:
        """An approximation to M/M/c by one of its limits; ``derive("heavy_traffic")`` derives them.

        Parameters
        ----------
        regime : {"conventional", "many-servers", "halfin-whitt"}
            The servers fixed and the load rising to 1; the load fixed and the servers growing; or both
            growing, with (1 − ρ)√c fixed.
        **values
            A number for each parameter that has none yet.

        Examples
        --------
        >>> import qsym
        >>> round(qsym.queue("M/M/100", lam=90, mu=1).heavy_traffic("halfin-whitt").p_wait, 4)
        0.2234
        """
        from qsym._families.birth_death.times.heavy_traffic import heavy_traffic

        self._require_mmc("heavy_traffic")
        model = self._complete(values, "heavy_traffic")
        model._require_stable()
        servers, service, _, arrival, _ = model._station.at(model._floats)
        return heavy_traffic(regime, arrival, service, servers, model._title())

    def square_root_staffing(self, p_wait: float, **values: Any) -> Staffing:
        """The approximate rule a + β√a for the servers of M/M/c, beside the fewest that meet the target.

        Parameters
        ----------
        p_wait : float
            The largest share who may wait, above 0 and below 1.
        **values
            A number or an array for each parameter but the number of servers, which must be open.

        Examples
        --------
        >>> import qsym
        >>> rule = qsym.queue("M/M/c").square_root_staffing(0.2, lam=100, mu=1)
        >>> rule.servers, rule.exact
        (111, 111)
        """
        import numpy as np

        from qsym._families.birth_death.times.heavy_traffic import Staffing, staffing_grade

        self._require_mmc("square_root_staffing")
        count = self._servers
        if not count.is_Symbol or count.name not in self.parameters or count.name in values:
            raise QsymError("square_root_staffing chooses the number of servers: leave it open, as in M/M/c.")
        target = arguments.floats("p_wait", p_wait, least=0, most=1)
        if target.ndim or not 0 < target < 1:
            raise QsymError(f"p_wait must be one number above 0 and below 1, not {p_wait}.")
        exact = self.smallest(count.name, at_most={"p_wait": float(target)}, **values)
        given = {self._parameter(keyword): value for keyword, value in values.items()}
        at = as_floats({**self._floats, **given, count.name: exact})
        _, service, _, arrival, _ = self._station.over(at)
        beta, load = staffing_grade(float(target)), np.broadcast_to(arrival / service, np.shape(exact))
        servers = np.maximum(np.ceil(load + beta * np.sqrt(load)), np.floor(load) + 1)
        waits = self._compute(("p_wait",), as_floats({**at, count.name: servers}))["p_wait"]
        if load.ndim:
            return Staffing(beta, load, servers.astype(np.int64), waits, exact, float(target))
        return Staffing(beta, float(load), int(servers), float(waits), exact, float(target))
