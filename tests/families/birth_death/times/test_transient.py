"""Transients, against worked examples and chains with known solutions."""

import math

import numpy as np
import pytest
from examples import example
from scipy import linalg, special, stats

import qsym
from qsym.symbols import n


@pytest.mark.parametrize(
    "name", ["mmck-transient-from-0", "mmck-transient-from-6", "mm1-transient-from-0", "mm1-transient-from-3"]
)
def test_worked_examples(name):
    entry = example(name)
    given = entry["params"]
    result = qsym.queue(entry["model"]).transient(
        given["t"], start=given["n0"], lam=given["lam"], mu=given["mu"]
    )
    for key, expected in entry["expected"].items():
        what, time = key.split("_t")
        row = given["t"].index(float(time))
        found = result.L[row] if what == "L" else result.probabilities[row, int(what[1:])]
        assert found == pytest.approx(expected, abs=1e-13)


def test_an_unstable_queue_follows_the_bessel_formula():
    load, start, time = 1.5, 4, 200
    (found,) = qsym.queue("M/M/1", lam=load, mu=1).transient(time, start=start).probabilities
    x, states, orders = 2 * math.sqrt(load) * time, np.arange(len(found)), np.arange(2000)
    scaled = special.ive(orders, x) * math.exp(x - (1 + load) * time)
    further = np.cumsum((scaled * load ** (-orders / 2))[::-1])[::-1]
    exact = (
        load ** ((states - start) / 2) * scaled[abs(states - start)]
        + load ** ((states - start - 1) / 2) * scaled[states + start + 1]
        + (1 - load) * load**states * further[states + start + 2]
    )
    assert found == pytest.approx(exact, abs=1e-12)
    assert exact.sum() == pytest.approx(1, abs=1e-11)


def test_ten_thousand_independent_sources_are_binomial():
    times = np.array([1.0, 0, 0.2, 1.0])
    result = qsym.queue("M/M/N/N/N").transient(times, lam=1, mu=2, N=10_000)
    share = -np.expm1(-3 * times) / 3
    assert (
        np.abs(result.probabilities - stats.binom.pmf(np.arange(10_001), 10_000, share[:, None])).max()
        < 1e-12
    )
    assert np.abs(result.L - 10_000 * share).max() < 1e-9
    assert result.error < 1e-15


def test_endless_chains_with_growing_rates():
    calls = qsym.queue("M/M/inf", lam=500, mu=1).transient([0.5, 1e9])
    means = -500 * np.expm1(-calls.times)
    poisson = stats.poisson.pmf(np.arange(calls.probabilities.shape[1]), means[:, None])
    assert np.abs(calls.probabilities - poisson).max() < 1e-12
    growing = qsym.BirthDeath(birth=2 * n + 1, death=n).transient(3, start=2)
    assert abs(growing.L[0] - (3 * math.exp(3) - 1)) < 1e-9


def test_rates_that_grow_exponentially():
    model = qsym.BirthDeath(birth=2**n, death=3**n)
    exact = linalg.expm(np.array(model.generator(12), float))[0]
    assert model.transient(1).probabilities[0, :12] == pytest.approx(exact, abs=1e-10)


def test_a_starting_distribution():
    model = qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 3])
    exact = np.array([0.25, 0, 0.75, 0]) @ linalg.expm(0.4 * np.array(model.generator(), float))
    for start in ([0.25, 0, 0.75], {0: 0.25, 2: 0.75}):
        assert model.transient(0.4, start=start).probabilities[0] == pytest.approx(exact, abs=1e-14)


def test_against_simulated_paths():
    model = qsym.queue("M/M/2+M", lam=5, mu=1, theta=0.3)
    counts = [model.sample_path(2, start=1, seed=seed).at(2) for seed in range(300)]
    assert abs(np.mean(counts) - model.transient(2, start=1).L[0]) < 4 * stats.sem(counts)


def test_display():
    from matplotlib.figure import Figure

    assert repr(qsym.queue("M/M/1").forward_equations()).splitlines() == [
        "d/dt (p_0(t)) = μp_1(t) − λp_0(t)",
        "d/dt (p_n(t)) = λp_{n−1}(t) + μp_{n+1}(t) − (λ + μ)p_n(t)   for n ≥ 1",
    ]
    result = qsym.queue("M/M/1/1", lam=1, mu=1).transient([1, 0])
    (line,) = result.plot(ax=Figure().subplots(), states=[1]).lines
    assert line.get_ydata() == pytest.approx([0, (1 - math.exp(-2)) / 2])
    assert "0.432332" in repr(result)


@pytest.mark.parametrize(
    ("times", "start", "message"),
    [
        (-1, 0, "at least 0"),
        (math.inf, 0, "finite"),
        ([], 0, "flat list"),
        (1, -1, "at least 0"),
        (1, 1.5, "whole number"),
        (1, "full", "must be a number"),
        (1, None, "must be a number"),
        (1, 7, "ends at state 6"),
        (1, [0.5, 0.4], "add up to 1"),
        (1, [1.5, -0.5], "from 0 to 1"),
    ],
)
def test_errors_name_the_cause(times, start, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.queue("M/M/3/6", lam=1, mu=1).transient(times, start=start)
