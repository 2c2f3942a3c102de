"""Reference values for testing the M/G/1, G/M/1 and finite-source derivations, from Markov chains."""

from collections.abc import Callable, Sequence
from functools import cache, partial

from mpmath import mp, mpf

from qsym._algebra.letters import pi
from qsym._algebra.measures import ADMISSIONS, BUSY, LOAD, PRESENT, WAITING, averaged
from qsym._algebra.precise import Scope
from qsym._derivation.residual_time import LENGTHS, RESIDUAL
from qsym._families.birth_death.times.derivation.notation import Response, Wait, t
from qsym._families.general_service.derivation import finite_source, gm1, mg1
from qsym._families.general_service.derivation.worksheet import MEAN, MOMENTS, j, s, service_transform
from qsym.symbols import N, lam, mu, n

_STATES = [0, 1, 2, 4]


def _measures(**values: mpf) -> Scope:
    lossless = {"p_block": 0, "p_abandon": 0, "lam_eff": values["throughput"]}
    return {mg1.MG1Sheet.symbols[name]: value for name, value in {**lossless, **values}.items()}


def moments_from(transform: Callable[[mpf], mpf], mean: mpf, count: int) -> list[mpf]:
    """The first moments by differences of the transform just right of 0, where it may be 0/0."""
    digits = mp.dps
    with mp.workdps(12 * digits):
        step = mpf(10) ** -digits / mean
        values = [transform(step * (place + 1)) for place in range(count + 1)]
        return [mp.difference(values, order) / (-step) ** order for order in range(1, count + 1)]


def gm1_root(transform: Callable[[mpf], mpf], service_rate: mpf) -> mpf:
    """σ by bisection: below it the transform's side of the equation is the larger."""
    low, high = mpf(0), mpf(1)
    for _ in range(mp.prec + 60):
        middle = (low + high) / 2
        low, high = (middle, high) if transform(service_rate * (1 - middle)) > middle else (low, middle)
    return low


def phases_matching(moments: Sequence[mpf]) -> tuple[list[mpf], list[mpf]]:
    """The weights and means of a mixture of exponential distributions that has these moments.

    A weight may be negative. The chain's equations are then formal, but its means still follow from them.
    """
    means = [moments[0] * mpf(each) / 3 for each in (1, 2, 4, 5)][: len(moments) + 1]
    powers = mp.matrix([[mp.factorial(k) * x**k for x in means] for k in range(len(means))])
    return list(mp.lu_solve(powers, mp.matrix([1, *moments]))), means


def mg1_point(rate: mpf, chances: Sequence[mpf], means: Sequence[mpf]) -> Scope:
    """Solve the chain on (number present, service phase) by the matrix-geometric method (Neuts, 1981)."""
    count = len(means)
    start, ones, identity = mp.matrix([list(chances)]), mp.ones(count, 1), mp.eye(count)
    leaving = mp.diag([1 / x for x in means])
    ratio = rate * (rate * identity + leaving - rate * ones * start) ** -1
    beyond = (identity - ratio) ** -1
    empty = 1 / (start * beyond * ones)[0]
    first = empty * start * ratio

    def total(matrix: mp.matrix, column: mp.matrix = ones) -> mpf:
        return (first * matrix * column)[0]

    def service(at: mpf) -> mpf:
        return mp.fdot(chances, [1 / (1 + at * x) for x in means])

    def wait(at: mpf) -> mpf:
        """The transform of the wait: the rest of the current phase, plus a service for each one queued."""
        rest = mp.matrix([1 / (1 + at * x) for x in means])
        return empty + total((identity - service(at) * ratio) ** -1, rest)

    def moment(transform: Callable[[mpf], mpf], order: int) -> mpf:
        return (-1) ** order * mp.diff(transform, 0, order)

    def response(at: mpf) -> mpf:
        return wait(at) * service(at)

    busy, present, delay, stay = total(beyond), total(beyond**2), moment(wait, 1), moment(response, 1)
    return {
        **LENGTHS,
        **{n: _STATES, mg1.z: [mpf(1) / 3, mpf(3) / 4], s: [rate / 4, 2 * rate], lam: rate, LOAD: busy},
        **{symbol: moment(service, order) for order, symbol in enumerate(MOMENTS, 1)},
        pi: lambda at: total(ratio ** (int(at) - 1)) if at else empty,
        mg1.arrivals: lambda at: mp.fdot(
            chances, [(rate * x) ** at / (1 + rate * x) ** (at + 1) for x in means]
        ),
        mg1.generating: lambda at: empty + at * total((identity - at * ratio) ** -1),
        service_transform: service,
        mg1.wait_transform: wait,
        mg1.response_transform: response,
        RESIDUAL: total(beyond, mp.matrix(list(means))),
        mg1.WAIT_SQUARED: moment(wait, 2),
        **_measures(
            L=present,
            Lq=present - busy,
            W=stay,
            Wq=delay,
            var_N=total((identity + ratio) * beyond**3) - present**2,
            utilization=busy,
            p_wait=1 - empty,
            throughput=total(beyond, leaving * ones),
            Wq_given_wait=delay / busy,
            var_Wq=moment(wait, 2) - delay**2,
            var_W=moment(response, 2) - stay**2,
            mean_busy_period=(start * (leaving - rate * ones * start) ** -1 * ones)[0],
        ),
    }


def gm1_point(rate: mpf, service_rate: mpf, stages: mpf) -> Scope:
    """Solve the truncated chain embedded at arrivals. Interarrivals are gamma, or constant at ∞ `stages`."""
    count, ratio = 130, service_rate / rate

    def transform(at: mpf) -> mpf:
        return mp.exp(-at / rate) if mp.isinf(stages) else (1 + at / (stages * rate)) ** -stages

    served = [transform(service_rate)]
    for at in range(2 * count):
        growth = ratio if mp.isinf(stages) else (stages + at) * ratio / (stages + ratio)
        served.append(served[-1] * growth / (at + 1))
    more = [1 - served[0]]
    for each in served[1:]:
        more.append(more[-1] - each)
    found = [mpf(1)]
    while len(found) < count:
        found.insert(0, mp.fdot(found, more[1:]) / served[0])
    scale = mp.fsum(found)
    found = [each / scale for each in found]
    # The time spent in a state between two arrivals, over all that the first may find.
    shares = [mp.fdot(found[state - 1 :], more) / ratio for state in range(1, count)]
    shares.insert(0, 1 - mp.fsum(shares))
    wait, throughput = mp.fdot(found, range(count)) / service_rate, service_rate * (1 - shares[0])

    def tail(own: int, time: mpf) -> mpf:
        """Follow the services still to be done, which only fall, through the incomplete gamma function."""
        late = [
            mp.gammainc(at + own, service_rate * time, regularized=True) if at + own else 0
            for at in range(count)
        ]
        return mp.fdot(found, late)

    return {
        t: [1 / (2 * service_rate), 3 / service_rate],
        Wait.tail: cache(partial(tail, 0)),
        Response.tail: cache(partial(tail, 1)),
        **{n: _STATES, lam: rate, mu: service_rate, LOAD: 1 - shares[0], gm1.ROOT: found[2] / found[1]},
        gm1.found: _sequence(found),
        gm1.served: _sequence(served),
        gm1.arrival_transform: transform,
        **_from_shares(shares, throughput, Wq=wait, W=wait + 1 / service_rate, p_wait=1 - found[0]),
    }


def finite_source_point(rate: mpf, mean: mpf, transform: Callable[[mpf], mpf], population: int) -> Scope:
    """Solve the chain embedded at departures, and weight it by the time spent in each state in between."""

    def mixed(function: Callable[[mpf], mpf], idle: int, calls: int) -> mpf:
        """Average the binomial probability of `calls` arrivals, expanded in exponentials, by a transform."""
        signs = [(-1) ** k * mp.binomial(calls, k) for k in range(calls + 1)]
        return mp.binomial(idle, calls) * mp.fdot(
            signs, [function((idle - calls + k) * rate) for k in range(calls + 1)]
        )

    moves, times = mp.zeros(population), mp.zeros(population, population + 1)
    for state in range(population):
        start = max(state, 1)
        for calls in range(population - start + 1):
            moves[state, start - 1 + calls] = mixed(transform, population - start, calls)
            times[state, start + calls] = mixed(
                lambda at: (1 - transform(at)) / at if at else mean, population - start, calls
            )
    times[0, 0] = 1 / (population * rate)
    system = (moves - mp.eye(population)).T
    system[0, :] = mp.ones(1, population)
    left = mp.lu_solve(system, mp.eye(population)[:, 0])
    spent = list(left.T * times)
    throughput = 1 / mp.fsum(spent)
    shares = [each * throughput for each in spent]
    calling = [(population - state) * share for state, share in enumerate(shares)]
    return {
        **{n: list(range(population)), j: list(range(population + 1)), N: population, lam: rate, MEAN: mean},
        service_transform: transform,
        finite_source.left: _sequence(list(left)),
        finite_source.odds: lambda at: 1 / transform(at * rate) - 1,
        finite_source.binomial_moment: lambda at: mp.fdot(
            list(left), [mp.binomial(population - 1 - state, at) for state in range(population)]
        ),
        **_from_shares(shares, throughput, p_wait=1 - calling[0] / mp.fsum(calling)),
    }


def _sequence(values: Sequence[mpf]) -> Callable[[mpf], mpf]:
    return lambda at: values[int(at)] if at < len(values) else mpf(0)


def _from_shares(shares: Sequence[mpf], throughput: mpf, **others: mpf) -> Scope:
    """The measures of a single server from its stationary distribution, unless they are among `others`."""
    states, flow = range(len(shares)), [throughput] * len(shares)
    waiting, busy = [max(at - 1, 0) for at in states], [min(at, 1) for at in states]
    means = averaged(shares, {PRESENT: states, WAITING: waiting, BUSY: busy, ADMISSIONS: flow})
    return {pi: _sequence(shares), **means, **_measures(**others, throughput=throughput)}
