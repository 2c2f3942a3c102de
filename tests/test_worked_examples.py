"""The worked examples' values that no test of a single area reaches."""

import math
from fractions import Fraction

import pytest
from examples import EXAMPLES, example
from scipy import stats

import qsym

MMC = qsym.queue("M/M/c", mu=1)


def assert_found(name, found):
    expected = example(name)["expected"]
    assert {key: float(value) for key, value in found.items()} == pytest.approx(
        {key: expected[key] for key in found}, rel=1e-12, abs=0
    )


def counts_in(name, prefix):
    return [int(key.removeprefix(prefix)) for key in example(name)["expected"] if key.startswith(prefix)]


def test_percentiles_of_mm1_as_multiples_of_the_mean():
    time = qsym.queue("M/M/1", lam=3, mu=7).response_time()
    found = {f"T_p{percent}_over_W": time.ppf(percent / 100) / time.mean() for percent in (90, 95)}
    assert_found("mm1-percentile-factors", found)


def test_the_chance_of_a_queue_when_the_rates_are_equal():
    desk = qsym.queue("M/M/3", lam=2, mu=1)
    assert_found("mmc-fcfs-equal-rates", {"P_N_gt_c": 1 - sum(desk.pi(state) for state in range(4))})


@pytest.mark.parametrize(
    ("name", "measure"),
    [("call-centre", "p_wait"), ("channels-load-40", "p_block"), ("channels-load-50", "p_block")],
)
def test_the_tables_behind_staffing(name, measure):
    entry = example(name)
    rates = {rate: entry["params"][rate] for rate in ("lam", "mu")}
    model = qsym.queue(entry["model"], **rates)
    found = {f"{measure}_c{c}": model.evaluate(c=c)[measure] for c in counts_in(name, f"{measure}_c")}
    found |= {f"carried_load_c{c}": model.evaluate(c=c).L for c in counts_in(name, "carried_load_c")}
    found["offered_load"] = qsym.queue("M/M/inf", **rates).L
    found["min_servers"] = model.smallest("c", at_most={measure: entry["params"]["target"]})
    assert found.keys() == entry["expected"].keys()
    assert_found(name, found)


@pytest.mark.parametrize("name", ["buffer-1", "buffer-2"])
def test_the_loss_target_of_a_buffer_is_met_at_the_largest_load(name):
    room = qsym.queue("M/M/1/50", mu=1)
    load = room.largest("lam", at_most={"p_block": Fraction(example(name)["params"]["loss_target"])})
    loss = room.evaluate(lam=load).p_block
    assert_found(name, {"loss_target": loss} | ({"log_target": math.log(loss)} if name == "buffer-1" else {}))


def test_the_line_rate_at_half_load():
    traffic = example("buffer-1")["expected"]["bytes_per_second"]
    rate = qsym.queue("M/M/1").smallest("mu", at_most={"utilization": 0.5}, lam=traffic)
    assert_found("buffer-1", {"line_rate_at_half_load": rate})


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.startswith("polling")])
def test_the_mean_of_exhaustive_and_gated_polling(name):
    given = example(name)["params"]
    service, walk = (
        given[f"mean_{time}"] if given[time] == "constant" else stats.expon(scale=given[f"mean_{time}"])
        for time in ("service", "walk")
    )
    waits = [
        qsym.Polling(given["N"], given["lam_per_station"], service, walk, policy=policy).Wq
        for policy in ("exhaustive", "gated")
    ]
    assert_found(name, {"Wq_mean_of_exhaustive_and_gated": sum(waits) / 2})


def test_erlang_c_on_the_way_to_the_halfin_whitt_limit():
    found = {f"p_wait_beta1_c{c}": MMC.evaluate(c=c, lam=c - math.sqrt(c)).p_wait for c in (100, 10_000)}
    assert_found("halfin-whitt", found)


def test_heavy_traffic_with_three_servers():
    found = {}
    for text in ("0.9", "0.99"):
        load = Fraction(text)
        model = MMC.subs(c=3, lam=3 * load)
        found[f"scaled_L_u{text}"] = (1 - load) * model.L
        found[f"P_scaled_N_gt_1_u{text}"] = 1 - sum(map(model.pi, range(int(1 / (1 - load)) + 1)))
    nearly_full = 1 - Fraction(1, 10**15)
    found["scaled_L_limit"] = (1 - nearly_full) * MMC.subs(c=3, lam=3 * nearly_full).L
    assert_found("heavy-traffic-fixed-servers", found)


def test_the_variance_with_many_servers_at_half_load():
    found = {f"var_N_over_c_c{c}": MMC.evaluate(c=c, lam=c / 2).var_N / c for c in (25, 400)}
    assert_found("heavy-traffic-fixed-utilisation", found)
