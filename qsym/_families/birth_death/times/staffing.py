"""Square-root staffing (Halfin and Whitt, 1981), beside the fewest servers that meet the target."""

from collections.abc import Mapping

import numpy as np
from sympy import S

from qsym._base.errors import QsymError
from qsym._families.birth_death.times.heavy_traffic import Staffing, staffing_grade
from qsym._families.birth_death.times.stays import Stays
from qsym._model.sizing import size
from qsym._numeric.arguments import as_floats, floats_between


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
    beta, load = staffing_grade(float(target)), np.broadcast_to(arrival / service, np.shape(exact))
    servers = np.maximum(np.ceil(load + beta * np.sqrt(load)), np.floor(load) + 1)
    waits = solution.kernel.compute(("p_wait",), as_floats({**at, count.name: servers}))["p_wait"]
    if load.ndim:
        return Staffing(beta, load, servers.astype(np.int64), waits, np.asarray(exact), float(target))
    return Staffing(beta, float(load), int(servers), float(waits), int(exact), float(target))
