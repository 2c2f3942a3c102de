"""Two-moment approximations (Kingman, 1961; Allen and Cunneen), given on request and always labelled."""

from collections.abc import Callable

from sympy import S

from qsym._base.errors import QsymError, unknown_name
from qsym._base.tables import number
from qsym._families.birth_death.definition import QueueDefinition
from qsym._families.birth_death.steady_state import SteadyState
from qsym._families.general_service.keywords import SPREADS, TIMES
from qsym._families.general_service.solution.station import StationSolution
from qsym._families.general_service.station import StationDefinition
from qsym._numeric.evaluation import Evaluation
from qsym._parsing.kendall import parse
from qsym._probability.distribution import Distribution

_RULES = {90: 1.3, 95: 2.0}
"""Standard deviations above the mean, for each percentile."""
_MEANS = {
    "kingman": (
        "Kingman's",
        "Wq ≈ ρ/(cμ(1 − ρ)) × (arrival_scv + scv)/2 is a heavy-traffic limit: it improves as ρ nears 1, "
        "and with many servers at a light load it is far too high.",
    ),
    "allen-cunneen": (
        "The Allen–Cunneen",
        "Wq ≈ (Wq of M/M/c) × (arrival_scv + scv)/2. It is exact for M/M/c and M/G/1; it has no error bound.",
    ),
}


def approximate(solution: StationSolution, method: str, sojourn: Callable[[], Distribution]) -> Evaluation:
    """Every parameter has a number. `sojourn` gives the distribution of the time present."""
    known = [*_MEANS, "percentiles"]
    if not isinstance(method, str) or method not in known:
        raise QsymError(unknown_name("approximation", method, known))
    solution.require_stable()
    station = solution.definition
    return _means(station, method) if method in _MEANS else _percentiles(station, sojourn())


def _means(station: StationDefinition, method: str) -> Evaluation:
    author, note = _MEANS[method]
    notation = station.settled
    endless = notation.capacity == notation.population == S.Infinity != notation.servers
    if not endless or notation.abandonment or notation.discipline == "PS":
        raise QsymError(
            f"{author} approximation is for G/G/c, with unlimited room and population, no abandonment and no "
            f"processor sharing; it does not apply to {station.name}."
        )
    for side, spread in SPREADS.items():
        if station.laws[side].known_moments < 2:
            raise QsymError(
                f"{author} approximation needs the variability of {TIMES[side].lower()}: "
                f"pass {spread.name}= or {side}=."
            )
    variability = float(sum(station.exact(law.scv) for law in station.laws.values())) / 2
    rate, mean = float(station.exact(station.rate)), float(station.law("service").mean)
    servers = int(notation.servers)
    if not variability:
        wait = 0.0
    elif method == "kingman":
        load = station.load / servers
        wait = variability * float(load / (1 - load)) * mean / servers
    else:
        markovian = SteadyState(QueueDefinition(parse("M/M/c")))
        wait = variability * float(markovian.number("Wq", rate, 1 / mean, servers))
    return Evaluation(
        f"{author} approximation for {station.label}",
        {"L": rate * (wait + mean), "Lq": rate * wait, "W": wait + mean, "Wq": wait},
        notes=[f"An approximation, not an exact result. {note}"],
    )


def _percentiles(station: StationDefinition, time: Distribution) -> Evaluation:
    mean, spread = time.mean(), time.std()
    notes = ["Approximations, good at high load only; σ is the standard deviation of the time present."]
    if all(law.is_complete for law in station.laws.values()):
        exact = " and ".join(number(time.ppf(share / 100)) for share in _RULES)
        notes.append(f"The true percentiles, from response_time().ppf, are {exact}.")
    values = {f"T_p{share}": mean + factor * spread for share, factor in _RULES.items()}
    meanings = {f"T_p{share}": f"W + {x:g}σ, for the {share}th percentile" for share, x in _RULES.items()}
    return Evaluation(f"Approximate percentiles for {station.label}", values, meanings=meanings, notes=notes)
