"""Exact values and simulated paths approach each limit."""

import math

import numpy as np
import pytest
from examples import example
from scipy import integrate

import qsym

MMC = qsym.queue("M/M/c", mu=1)
SEQUENCES = {
    "conventional": [{"c": 3, "lam": 3 * load} for load in (0.5, 0.95, 0.995)],
    "many-servers": [{"c": servers, "lam": servers / 2} for servers in (4, 100, 10_000)],
    "halfin-whitt": [{"c": servers, "lam": servers - math.sqrt(servers)} for servers in (4, 100, 10_000)],
}


def test_worked_examples():
    expected = example("halfin-whitt")["expected"]
    for beta in (0.5, 1, 2):
        limit = MMC.heavy_traffic("halfin-whitt", c=100, lam=100 - 10 * beta)
        assert (limit.beta, limit.p_wait) == pytest.approx(
            (beta, expected[f"p_wait_limit_beta{beta}"]), rel=1e-12
        )
        assert MMC.square_root_staffing(limit.p_wait, lam=50).beta == pytest.approx(beta, rel=1e-12)
    expected = example("heavy-traffic-fixed-servers")["expected"]
    model = MMC.subs(c=3, lam=2.97)
    limit = model.heavy_traffic("conventional")
    assert model.evaluate().L / limit.scale == pytest.approx(expected["scaled_L_u0.99"], rel=1e-12)
    assert 1 - limit.cdf(1) == pytest.approx(expected["P_scaled_N_gt_1_limit"], rel=1e-12)
    limit = MMC.heavy_traffic("many-servers", c=400, lam=200)
    variance, _ = integrate.quad(lambda x: x**2 * limit.pdf(x), -10, 10)
    assert variance == pytest.approx(
        example("heavy-traffic-fixed-utilisation")["expected"]["var_N_over_c_limit"]
    )


@pytest.mark.parametrize("regime", SEQUENCES)
def test_exact_laws_approach_the_limit(regime):
    gaps = []
    for values in SEQUENCES[regime]:
        model = MMC.subs(**values)
        limit = model.heavy_traffic(regime)
        states = np.arange(max(int(limit.centre - 8 * limit.scale), 0), int(limit.centre + 8 * limit.scale))
        law = np.abs(model.lambdify("pi")(states).cumsum() - limit.cdf((states - limit.centre) / limit.scale))
        gaps.append(law.max() + abs(model.evaluate().p_wait - limit.p_wait))
    assert gaps[2] < gaps[1] / 5 < gaps[0] / 20
    assert gaps[2] < 0.02
    assert integrate.quad(limit.pdf, -1, 2, points=[0])[0] == pytest.approx(limit.cdf(2) - limit.cdf(-1))
    assert "approximation" in repr(limit)


@pytest.mark.parametrize(
    ("regime", "values", "variance_rate"),
    [
        ("conventional", {"c": 3, "lam": 2.85}, 2),
        ("many-servers", {"c": 800, "lam": 400}, 1),
        ("halfin-whitt", {"c": 400, "lam": 380}, 2),
    ],
)
def test_scaled_paths_look_like_the_diffusion(regime, values, variance_rate):
    model = MMC.subs(**values)
    limit = model.heavy_traffic(regime)
    path = model.sample_path(2000 * limit.time_scale, start=round(limit.centre), seed=1)
    times, x = limit.scaled(path)
    levels = np.array([-1, -0.5, 0.5, 1, 2]) + 1e-9
    shares = [np.diff(times) @ (x[:-1] <= level) / times[-1] for level in levels]
    # The law tests the scaling of space, and the quadratic variation that of time.
    assert shares == pytest.approx(limit.cdf(levels), abs=0.07)
    assert np.sum(np.diff(x) ** 2) / times[-1] == pytest.approx(variance_rate, rel=0.07)


def test_staffing_is_within_a_server_of_exact():
    assert MMC.square_root_staffing(0.01, lam=15).exact == example("call-centre")["expected"]["min_servers"]
    rule = MMC.square_root_staffing(0.2, lam=np.geomspace(1, 1e5, 30))
    assert set(rule.exact - rule.servers) <= {0, 1}
    assert np.array_equal(rule.p_wait <= 0.2, rule.servers >= rule.exact)
    assert "approximation" in repr(rule)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MMC.heavy_traffic("halfin", c=2, lam=1), "halfin-whitt"),
        (lambda: MMC.heavy_traffic("conventional", c=2, lam=2), "no steady state"),
        (lambda: qsym.queue("M/M/c/K").heavy_traffic("conventional"), "is for M/M/c"),
        (lambda: qsym.queue("M/M/c+M").derive("heavy_traffic"), "is for M/M/c"),
        (lambda: MMC.square_root_staffing(0, lam=1), "above 0"),
        (lambda: MMC.square_root_staffing(0.1, lam=1, c=3), "leave it open"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(qsym.QsymError, match=message):
        call()
