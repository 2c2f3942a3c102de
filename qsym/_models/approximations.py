"""Two-moment approximations, given only on request and always labelled."""

from typing import Any

from sympy import S

from qsym._base.errors import QsymError, unknown_name
from qsym._base.tables import number
from qsym._models.markov_queue import MarkovQueue
from qsym._models.station import SPREADS, TIMES, StationModel
from qsym._numeric.evaluation import Evaluation
from qsym._parsing.kendall import parse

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


def approximate(model: StationModel, method: str) -> Evaluation:
    """Every parameter of `model` has a number."""
    known = [*_MEANS, "percentiles"]
    if not isinstance(method, str) or method not in known:
        raise QsymError(unknown_name("approximation", method, known))
    model._require_stable()
    return _means(model, method) if method in _MEANS else _percentiles(model)


def _means(model: StationModel, method: str) -> Evaluation:
    author, note = _MEANS[method]
    notation = model._settled
    endless = notation.capacity == notation.population == S.Infinity != notation.servers
    if not endless or notation.abandonment or notation.discipline == "PS":
        raise QsymError(
            f"{author} approximation is for G/G/c, with unlimited room and population, no abandonment and no "
            f"processor sharing; it does not apply to {model.name}."
        )
    for side, spread in SPREADS.items():
        if model._laws[side].known_moments < 2:
            raise QsymError(
                f"{author} approximation needs the variability of {TIMES[side].lower()}: "
                f"pass {spread.name}= or {side}=."
            )
    variability = float(sum(model._exact(law.scv) for law in model._laws.values())) / 2
    rate, mean = float(model._exact(model._rate)), float(model._law("service").mean)
    servers = int(notation.servers)
    if not variability:
        wait = 0.0
    elif method == "kingman":
        load = model._load / servers
        wait = variability * float(load / (1 - load)) * mean / servers
    else:
        wait = variability * MarkovQueue(parse("M/M/c")).lambdify("Wq")(lam=rate, mu=1 / mean, c=servers)
    return Evaluation(
        f"{author} approximation for {model._label}",
        {"L": rate * (wait + mean), "Lq": rate * wait, "W": wait + mean, "Wq": wait},
        notes=[f"An approximation, not an exact result. {note}"],
    )


def _percentiles(model: Any) -> Evaluation:
    time = model.response_time()
    mean, spread = time.mean(), time.std()
    notes = ["Approximations, good at high load only; σ is the standard deviation of the time present."]
    if all(law.is_complete for law in model._laws.values()):
        exact = " and ".join(number(time.ppf(share / 100)) for share in _RULES)
        notes.append(f"The true percentiles, from response_time().ppf, are {exact}.")
    return Evaluation(
        f"Approximate percentiles for {model._label}",
        {f"T_p{share}": mean + factor * spread for share, factor in _RULES.items()},
        meanings={
            f"T_p{share}": f"W + {factor:g}σ, for the {share}th percentile"
            for share, factor in _RULES.items()
        },
        notes=notes,
    )
