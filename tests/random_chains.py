"""Random birth–death models, with counts up to 60 and edge values, on which no check may cry wolf."""

import random
from fractions import Fraction

import sympy
from chains import NAMED
from sympy import Max, Min, Piecewise

import qsym
from qsym.symbols import K, N, c, lam, mu, n, theta

T = sympy.Symbol("T")
BIRTHS = [
    lam,
    lam / (n + 1),
    lam * (N - n),
    lam * n + theta,
    lam * Max(0, 1 - n / N),
    lam * Min(N, N + T - n),
    Piecewise((lam, n < T), (lam / 2, True)),
    lam * (n + 1),
    lam / 2**n,
]
DEATHS = [
    mu,
    mu * n,
    mu * Min(n, c),
    mu * (n + 1),
    mu + theta * (n - 1),
    Piecewise((mu, n <= T), (2 * mu, True)),
    mu * Min(n, c) + theta * Max(n - c, 0),
    mu * n**2,
]
RATES = [0, 1, 1, 2, 35, Fraction(1, 3), Fraction(1, 1000), 1000, 0.3, 4.5, 1e-6, Fraction(999, 1000)]


def random_case(seed):
    """A description, a model with some of its parameters given, and a topic. The model may be refused."""
    rng = random.Random(seed)
    if rng.random() < 0.5:
        name = rng.choice(NAMED)
        model = qsym.queue(name)
    else:
        rates = {
            "birth": rng.choice(BIRTHS),
            "death": rng.choice(DEATHS),
            "capacity": rng.choice([None, None, K]),
        }
        rates["servers"] = c if rates["death"].has(c) else rng.choice([None, 1, 1, c])
        name, model = rates, qsym.BirthDeath(**rates)
    counts = sorted(rng.choice([1, 2, 3, rng.randint(1, 10), rng.randint(1, 60), 60]) for _ in range(3))
    values = dict(zip("cKN", counts, strict=True)) | {"T": rng.choice([0, 1, *counts, rng.randint(1, 60)])}
    values |= {"mu": rng.choice(RATES[1:]), "theta": rng.choice(RATES)}
    values["lam"] = rng.choice([*RATES, values["mu"], values["mu"] * counts[0], values["mu"] * counts[0] / 2])
    share = rng.choice([0.5, 1, 1])
    given = {each: values[each] for each in model.parameters if rng.random() < share}
    return f"{name} at {given}", lambda: model.subs(**given), rng.choice([None, "pi", *model.measures])


def outcome(seed):
    """One of "verified", "untested" and "refused"; a false alarm, or any other error, is raised."""
    name, model, topic = random_case(seed)
    try:
        derivation = model().derive(topic)
    except qsym.QsymError:
        return "refused"
    try:
        derivation.verify()
    except qsym.VerificationError as error:
        if "could not be tested" not in str(error):
            raise AssertionError(f"{name}, {topic}: {error}") from None
        return "untested"
    return "verified"
