"""A user's chain gets the same accuracy as a named queue, or a clear refusal."""

import math
from random import Random

import mpmath
import numpy as np
import pytest
import sympy
from sympy import Max, Min, Piecewise

import qsym
from qsym.symbols import K, lam, mu, n

b = sympy.Symbol("b")
k, m = sympy.symbols("k m", integer=True, positive=True)


def summed(birth, death, servers, values, last):
    """Every measure from its definition, over the states up to `last`, at 50 digits."""
    symbols = sorted(sympy.Tuple(birth, death).free_symbols - {n}, key=str)
    rates = sympy.lambdify([n, *symbols], [birth, death], "mpmath")
    with mpmath.workdps(50):
        numbers = [mpmath.mpf(str(values[each.name])) for each in symbols]
        weights, flows = [mpmath.mpf(1)], []
        # The decimals 0.6 − 3 × 0.2 leave a trace even at 50 digits.
        while len(flows) < last and (up := rates(mpmath.mpf(len(flows)), *numbers)[0]) > 1e-45:
            flows.append(up * weights[-1])
            weights.append(flows[-1] / rates(mpmath.mpf(len(flows)), *numbers)[1])
        total, admitted = sum(weights), sum(flows)

        def mean(function):
            return sum(function(state) * weight for state, weight in enumerate(weights)) / total

        L, Lq = mean(lambda state: state), mean(lambda state: max(state - servers, 0))
        found = {
            "p0": 1 / total,
            "L": L,
            "Lq": Lq,
            "W": L * total / admitted,
            "var_N": mean(lambda state: (state - L) ** 2),
            "throughput": admitted / total,
            "utilization": mean(lambda state: min(state, servers)) / servers,
            "p_wait": sum(flows[servers:]) / admitted,
        }
        return {name: float(value) for name, value in found.items()}


CHAINS = {
    "discouraged": (lam / (n + 1), mu, {"lam": 90, "mu": 1.5}),
    "immigration": (lam * n + b, mu * n, {"lam": 0.7, "b": 0.1, "mu": 1}),
    "slow, then fast": (lam, Piecewise((mu, n <= k), (3 * mu, True)), {"lam": 2, "mu": 1, "k": 40}),
    "two modes": (Piecewise((1, n < k), (4, n < 2 * k), (1, True)), sympy.S(2), {"k": 30}),
    "two far modes": (
        Piecewise((1 / (n + 1), n < k), (2 * k - n, n < 2 * k), (0, True)),
        mu,
        {"k": 300, "mu": 1},
    ),
    "two modes in one formula": (lam * (n**2 + 1), n**3 / 8 + 30 * n, {"lam": 4.5}),
    "runs out but for rounding": (lam - b * n, mu * Min(n, 3), {"lam": 0.6, "b": 0.2, "mu": 0.1}),
    "balking": (Max(lam - b * n, 0), mu, {"lam": 7, "b": 0.3, "mu": 2}),
    "spares": (lam * Min(m, m + k - n), mu * Min(n, 2), {"lam": 0.2, "mu": 1, "m": 9, "k": 3}),
    "falling deaths": (lam * (20 - n), mu * (25 - n), {"lam": 1.3, "mu": 1}),
    "sharp dip": (b + (n - k) ** 2, (n + 1) ** 3 * mu, {"b": 1e-9, "k": 200, "mu": 1e-3}),
    "irrational constant": (sympy.sqrt(lam) / (n + 2), mu, {"lam": 50, "mu": 1}),
    "exponential": (lam * sympy.exp(-b * n), mu, {"lam": 7, "b": 0.02, "mu": 1}),
    "square root": (lam, mu * sympy.sqrt(n), {"lam": 9, "mu": 1}),
    "halving": (lam * 2**-n, mu, {"lam": 300, "mu": 1}),
    "periodic": (lam, mu * (1 + 2 * sympy.Mod(n, 2)), {"lam": 1.5, "mu": 1}),
    "unlocated switch": (lam, Piecewise((mu, n**2 < 1000), (3 * mu, True)), {"lam": 2, "mu": 1}),
    "second mode far out": (
        lam * 2**-n + Piecewise((0, n < 20), (40, n < 100), (0, True)),
        mu,
        {"lam": 1, "mu": 1},
    ),
}


@pytest.mark.parametrize("name", CHAINS)
def test_against_a_direct_sum(name):
    birth, death, values = CHAINS[name]
    chain = qsym.BirthDeath(birth, death, servers=2)
    expected = summed(sympy.S(birth), death, 2, values, 700)
    assert {each: chain.lambdify(each)(**values) for each in expected} == pytest.approx(
        expected, rel=1e-11, abs=0
    )
    twice = {key: [value] * 2 for key, value in values.items()}
    assert chain.lambdify("L")(**twice) == pytest.approx([expected["L"]] * 2, rel=1e-11)


def test_random_rational_rates():
    random, coefficients = Random(3), sympy.symbols("a0:6")
    a0, a1, a2, a3, a4, a5 = coefficients
    birth, death = (a0 + (n - a1) ** 2) / (n + a2), a3 + a4 * (n - a5) ** 2
    chain = qsym.BirthDeath(birth, death, servers=3, capacity=80)
    for _ in range(12):
        values = {each.name: random.uniform(0.1, 60) for each in coefficients} | {
            "a4": random.uniform(0, 0.1)
        }
        expected = summed(birth, death, 3, values, 80)
        assert {each: chain.lambdify(each)(**values) for each in expected} == pytest.approx(
            expected, rel=1e-11, abs=0
        )


def test_thresholds_in_another_order_at_each_point():
    birth, death = Piecewise((2, n < k), (1, True)), Piecewise((1, n <= m), (3, True))
    ks, ms, capacities = (each.ravel() for each in np.meshgrid([1, 4, 9], [1, 4, 9], [2, 6, 30]))
    found = qsym.BirthDeath(birth, death, servers=2, capacity=K).lambdify("Lq")(k=ks, m=ms, K=capacities)
    expected = [
        summed(birth, death, 2, {"k": int(x), "m": int(y)}, last)["Lq"]
        for x, y, last in zip(ks, ms, capacities, strict=True)
    ]
    assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "rate", [Piecewise((b + lam * (k - n), n <= k), (0, True)), b + lam * (n - k) ** 2, b + lam * abs(n - k)]
)
def test_a_small_rate_beside_large_ones_keeps_its_digits(rate):
    pi = qsym.BirthDeath(rate, mu, capacity=k + 1).lambdify("pi")
    last, before = pi(b=1e-9, lam=0.7, mu=0.1, k=10**6, n=[10**6 + 1, 10**6])
    assert last / before == pytest.approx(1e-8, rel=1e-12)


def test_lists_of_rates():
    chain = qsym.BirthDeath([3 * lam, 2 * lam, lam], [1, 2, 3])
    assert chain.lambdify("pi")(lam=1, n=range(5)) == pytest.approx([1 / 8, 3 / 8, 3 / 8, 1 / 8, 0])
    assert chain.lambdify("L")([0, 1, 3]) == pytest.approx([0, 3 / 2, 9 / 4])


@pytest.mark.parametrize("s", [1.5, 2, 2.001, 3, 3.5, 40])
def test_a_heavy_tail_has_the_moments_of_the_yule_law(s):
    found = qsym.BirthDeath(n + 1, n + mu, servers=1).evaluate(mu=s)
    assert found.p0 == pytest.approx((s - 1) / s, rel=1e-12)
    assert found["L"] == pytest.approx(1 / (s - 2) if s > 2 else math.inf, rel=1e-11)
    assert found["W"] == pytest.approx(1 / (s - 1) if s > 2 else 1, rel=1e-11)
    variance = (s - 1) ** 2 / ((s - 2) ** 2 * (s - 3)) if s > 3 else math.inf
    assert found.var_N == pytest.approx(variance, rel=1e-11)


@pytest.mark.parametrize(
    ("birth", "death", "lams"),
    [
        (lam * (n + 1), n + sympy.Rational(1, 2), [0.5, 1]),
        (lam * (n + 1), n + 1, [0.5, 1]),
        (lam * (1 + sympy.exp(-n)), 1, [0.5, 1]),
        (lam, 1 + 2 * sympy.Mod(n, 2), [1.7, 1.8]),
    ],
)
def test_instability_is_found(birth, death, lams):
    with pytest.warns(RuntimeWarning, match="1 of 2 points"):
        assert np.isnan(qsym.BirthDeath(birth, death).lambdify("L")(lams)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("birth", "death", "message"),
    [
        (lam - b * n, 1, r"birth rate is -0\.1 in state 4.* at lam = 0\.7, b = 0\.2"),
        (lam - b * sympy.sqrt(n), 1, "birth rate is -0.0211103 in state 13"),
        (lam, 1 - b * n, "death rate is 0 in state 5"),
        (10**4 * lam, b * sympy.sqrt(n), "too large"),
    ],
)
def test_refusals_name_the_cause(birth, death, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.BirthDeath(birth, death).lambdify("L")(lam=[0.7], b=0.2)
