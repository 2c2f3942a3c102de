"""Busy periods, against worked examples, the Bessel density, the generator and simulation."""

import mpmath
import numpy as np
import pytest
import sympy
from examples import example
from scipy import linalg, stats

import qsym
from qsym._algebra.precise import value_at
from qsym._probability.inversion import euler
from qsym.symbols import c, lam, mu, n


@pytest.mark.parametrize(("kind", "key"), [("full", "full"), (2, "T2"), ("partial", "partial")])
def test_worked_example_in_numbers_and_symbols(kind, key):
    expected = example("mmc-busy-periods")["expected"]
    wanted = [expected[f"{key}_{what}"] for what in ("mean", "second_moment", "variance", "lst_at_1")]
    for values in ({"lam": 4.5, "mu": 2}, {}):
        law = qsym.queue("M/M/3").busy_period(kind, **values)
        found = [law.mean(), law.moment(2), law.var(), law.laplace(1)]
        assert [float(sympy.S(each).subs({lam: 4.5, mu: 2})) for each in found] == pytest.approx(
            wanted, rel=1e-12
        )


def test_means_with_the_servers_open():
    assert qsym.queue("M/M/c").busy_period("full").mean() == 1 / (c * mu - lam)
    assert float(
        value_at(qsym.queue("M/M/c").busy_period().mean(), {lam: 4.5, mu: 2, c: 3})
    ) == pytest.approx(2.75)
    assert sympy.simplify(qsym.queue("M/M/inf").busy_period().mean() - (sympy.exp(lam / mu) - 1) / lam) == 0
    full = qsym.queue("M/M/c/c").busy_period("full").mean()
    assert full == 1 / (c * mu)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.999])
def test_far_tail_keeps_its_relative_accuracy(load):
    law = qsym.queue("M/M/1", lam=load, mu=1).busy_period()

    def density(t):
        return (
            mpmath.exp(-(1 + load) * t)
            * mpmath.besseli(1, 2 * t * mpmath.sqrt(load))
            / (t * mpmath.sqrt(load))
        )

    with mpmath.workdps(25):
        load = mpmath.mpf(load)
        for tail in (0.5, 1e-12):
            time = law.isf(tail)
            assert law.pdf(time) == pytest.approx(float(density(time)), rel=1e-9, abs=0)
        exact = mpmath.quad(
            lambda x: density(x) / tail, [time * each for each in (1, 1.3, 2, 4)], method="gauss-legendre"
        )
    assert float(exact) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize(
    ("model", "level", "states"),
    [
        (qsym.queue("M/M/3/9", lam=8, mu=2), 3, 10),
        (qsym.queue("M/M/3/9", lam=8, mu=2), 9, 10),
        (qsym.queue("M/M/4+M", lam=5, mu=1, theta=0.5), 1, 60),
        (qsym.queue("M/M/inf", lam=6, mu=1), 1, 45),
        (qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 3]), 1, 4),
        (qsym.BirthDeath(birth=4 / (n + 1), death=1), 2, 35),
    ],
)
def test_against_the_generator(model, level, states):
    block = np.array(model.generator(states), float)[level:, level:]
    law = model.busy_period(level)
    times = law.mean() * np.array([0.01, 1, 20])
    assert law.sf(times) == pytest.approx([linalg.expm(block * t)[0].sum() for t in times], rel=1e-8, abs=0)
    assert law.moment(3) == pytest.approx(
        6 * np.linalg.matrix_power(np.linalg.inv(-block), 3)[0].sum(), rel=1e-9
    )


def test_against_simulation():
    model = qsym.queue("M/M/3", lam=4.5, mu=2)
    periods = model.simulate(customers=200_000, seed=3, keep="busy_periods").busy_periods
    for kind in ("full", "partial"):
        assert stats.kstest(getattr(periods, kind), model.busy_period(kind).cdf).pvalue > 1e-4


def test_a_busy_period_that_hardly_ever_ends():
    model = qsym.queue("M/M/100", lam=90, mu=1)
    law = model.busy_period()
    assert law.mean() == pytest.approx((1 / model.evaluate().p0 - 1) / 90, rel=1e-12)
    # It ends at once, with probability about 1/90, or else after an exponential age.
    early = law.cdf(100)
    assert early == pytest.approx(1 / 90, rel=0.02)
    assert law.sf(law.mean()) == pytest.approx((1 - early) * np.exp(early - 1), rel=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qsym.queue("M/M/1", lam=2, mu=1).busy_period(), "no steady state"),
        (lambda: qsym.queue("M/M/1").busy_period("ful"), "did you mean full"),
        (lambda: qsym.queue("M/M/1").busy_period(0), "at least 1"),
        (lambda: qsym.queue("M/M/1/4").busy_period(5), "ends at state 4"),
        (lambda: qsym.queue("M/M/inf").busy_period("full"), "finite number of servers"),
        (lambda: qsym.queue("M/M/c").busy_period().var(), "no closed form"),
        (lambda: qsym.queue("M/M/1000", lam=900, mu=1).busy_period().mean(), "too large"),
        (lambda: qsym.queue("M/M/1000", lam=900, mu=1).busy_period().sf(1), "too long"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(qsym.QsymError, match=message):
        call()


def test_euler_inversion_meets_its_error_or_says_so():
    def uniform_tail(s):
        return (1 + np.expm1(-s) / s) / s

    assert euler(uniform_tail, np.array([0.3, 0.99, 1.5]), 1e-8) == pytest.approx([0.7, 0.01, 0], abs=1e-8)
    with pytest.raises(qsym.QsymError, match="jump or a corner"):
        euler(lambda s: -np.expm1(-s) / s, np.array([1.0]), 1e-8)
