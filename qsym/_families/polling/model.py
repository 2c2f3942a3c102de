"""The public class of a polling system."""

from qsym._algebra.parameters import as_expression
from qsym._base.errors import QsymError, unknown_name
from qsym._families.polling.definition import CYCLE_TIME, POLICIES, PollingDefinition, Ring
from qsym._families.polling.solution import PollingSolution
from qsym._families.polling.witnesses import PollingWitnesses
from qsym._model.measurable import formula_of
from qsym._model.model import Model
from qsym._probability.laws.reading import as_law
from qsym._probability.two_moments import Timed


class Polling(Model):
    """One server that visits identical stations in a fixed order, and walks from each to the next.

    Parameters
    ----------
    stations : int or SymPy expression
        The number of stations.
    lam : number or SymPy expression
        The rate of Poisson arrivals at each station.
    service, walk : distribution or constant
        The service time, and the time from one station to the next: each any law that `queue` takes, or a
        constant. The walk may be 0.
    policy : {"exhaustive", "gated", "limited"}
        A visit serves the station until it is empty; or those who were there when it began; or one of them.

    Notes
    -----
    `Wq` ends when a message's own service starts. `L`, `Lq` and `throughput` are for all the stations
    together. With ρ = NλE[S], a steady state needs ρ < 1, or with ``"limited"`` ρ + Nλw < 1, where
    w is the mean walk.

    Examples
    --------
    >>> import qsym
    >>> ring = qsym.Polling(stations=4, lam=0.075, service=2, walk=0.3, policy="gated")
    >>> round(ring.evaluate()["Wq"], 6)
    3.225
    """

    _solution_class, _witnesses_class = PollingSolution, PollingWitnesses
    cycle_time = formula_of(CYCLE_TIME)

    def __init__(
        self, stations: object, lam: object, service: object, walk: object, *, policy: str = "exhaustive"
    ) -> None:
        if not isinstance(policy, str) or policy not in POLICIES:
            raise QsymError(unknown_name("policy", policy, POLICIES))
        times = Timed.of(as_law("The service time", service)), Timed.of(as_law("The walk time", walk))
        ring = Ring(as_expression("stations", stations), as_expression("lam", lam), *times, policy)
        self._definition = PollingDefinition(ring, "Polling")
