"""The compiled loops, customer by customer against naive simulators and on paths known by hand."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from examples import example
from plain_systems import chain, station

from qsym._witnesses.simulation.run import sample_path, simulate
from qsym._witnesses.simulation.systems import Duration, Station

TIMES = ("arrival_times", "waits", "response_times")


def replay(values):
    supply = iter(np.resize(values, 10 * len(values)))
    return Duration(values.mean(), 1, lambda rng, size: np.fromiter(supply, float, size))


def naive_line(arrivals, services, patiences, servers, capacity, last_first):
    """Arrival, wait and response of all who have begun service or left by the last arrival."""
    services, patiences, busy, line, done = iter(services), iter(patiences), [], [], []

    def start(arrival, now):
        busy.append(now + next(services))
        done.append((arrival, now - arrival, busy[-1] - arrival))

    for arrival in arrivals:
        while (now := min([*busy, *(deadline for deadline, _ in line), inf])) <= arrival:
            if now in busy:
                busy.remove(now)
                if line:
                    start(line.pop(-1 if last_first else 0)[1], now)
            else:
                _, came = line.pop(line.index(min(line)))
                done.append((came, now - came, now - came))
        if len(busy) < servers:
            start(arrival, arrival)
        elif len(busy) + len(line) < capacity:
            line.append((arrival + next(patiences), arrival))
    return np.array(sorted(done))


def naive_sharing(arrivals, services, servers):
    jobs, done, now = [], [], 0
    for arrival, size in zip(arrivals, services, strict=True):
        while jobs:
            speed = min(1, servers / len(jobs))
            step = min(min(jobs)[0] / speed, arrival - now)
            jobs, now = sorted((left - speed * step, *rest) for left, *rest in jobs), now + step
            if jobs[0][0] > 1e-12:
                break
            _, came, needed = jobs.pop(0)
            done.append((came, now - came - needed, now - came))
        jobs.append((size, arrival, size))
        now = arrival
    return np.array(sorted(done))


def kept_times(system, customers):
    run = simulate(system, customers=customers, warmup=0, keep=TIMES, seed=1)
    return np.transpose([getattr(run, name) for name in TIMES])


@pytest.mark.parametrize("discipline", ["FCFS", "LCFS"])
@pytest.mark.parametrize("servers", [1, 16, 17])
def test_every_customer_in_a_line(discipline, servers):
    gaps, services, patiences = np.random.default_rng(1).exponential([[0.9], [servers], [8]], (3, 25_000))
    system = Station(replay(gaps), replay(services), servers, servers + 6, inf, discipline, replay(patiences))
    expected = naive_line(gaps.cumsum(), services, patiences, servers, servers + 6, discipline == "LCFS")
    np.testing.assert_allclose(kept_times(system, len(gaps)), expected, atol=1e-5)


def test_every_customer_under_sharing():
    gaps, services = np.random.default_rng(2).exponential([[1], [1.5]], (2, 20_000))
    system = Station(replay(gaps), replay(services), 2, inf, inf, "PS")
    np.testing.assert_allclose(
        kept_times(system, len(gaps)), naive_sharing(gaps.cumsum(), services, 2), atol=1e-5
    )


def test_random_order_has_its_own_second_moment():
    # In M/M/1, random order multiplies E[wait²] = 2ρ/(1 − ρ)² by 1/(1 − ρ/2).
    waits = simulate(station(0.5, discipline="SIRO"), customers=2 * 10**6, keep="waits", seed=1).waits
    assert np.mean(waits**2) == pytest.approx(4 / 0.75, rel=0.05)


@pytest.mark.parametrize("discipline", ["FCFS", "LCFS", "SIRO"])
def test_nobody_outstays_a_constant_patience(discipline):
    system = replace(station(30, discipline=discipline), patience=Duration(2.0, 0))
    run = simulate(system, keep="waits", seed=1)
    assert run.waits.max() == pytest.approx(2.0, abs=1e-6)
    assert np.mean(run.waits > 2 - 1e-6) == pytest.approx(run.p_abandon.mean, abs=1e-3)


def test_dd1_is_empty_half_the_time_but_for_every_arrival():
    run, expected = simulate(station(0.5, arrival_scv=0, scv=0), seed=1), example("dd1")["expected"]
    assert run.p0.mean == pytest.approx(expected["time_fraction_empty"])
    assert run.arrivals_see[0].mean == expected["arrival_fraction_empty"]
    assert not run.warnings


@pytest.mark.parametrize(("gap", "servers"), [(0.1, 1), (0.1, 3), (1 / 3, 7), (0.7, 1000)])
def test_a_departure_precedes_a_simultaneous_arrival(gap, servers):
    for capacity in (servers, inf):
        system = Station(Duration(gap, 0), Duration(gap * servers, 0), servers, capacity, inf)
        run = simulate(system, customers=300_000, seed=1)
        assert (run.p_block.mean, run.p_wait.mean, run.p0.mean) == (0, 0, 0)
        assert run.L.mean == pytest.approx(servers, rel=1e-9)


def test_a_completion_precedes_a_simultaneous_abandonment():
    # Every other arrival reaches the server just as its patience ends; the rest give up.
    system = Station(Duration(0.1, 0), Duration(0.2, 0), 1, inf, inf, patience=Duration(0.3, 0))
    run = simulate(system, seed=1)
    assert (run.Wq.mean, run.p_abandon.mean) == pytest.approx((0.3, 0.5), abs=1e-4)


def test_the_path_gives_the_same_area_as_the_estimates():
    for system in (station(4.5, 2, 3, 6), chain(4.5, 2, 3, 6)):
        run = simulate(system, keep="path", seed=1)
        times, counts = run.path.times, run.path.counts
        assert np.diff(times) @ counts[:-1] / times[-1] == pytest.approx(run.L.mean, rel=1e-9)
        assert run == simulate(system, seed=1)


@pytest.mark.parametrize("build", [station, chain])
def test_busy_periods(build):
    periods = simulate(build(4.5, 2, 3), customers=10**6, keep="busy_periods", seed=1).busy_periods
    expected = example("mmc-busy-periods")["expected"]
    for kind in ("full", "partial"):
        lengths = getattr(periods, kind)
        for power, moment in enumerate(["mean", "second_moment"], start=1):
            values = lengths**power
            assert abs(values.mean() - expected[f"{kind}_{moment}"]) < 4 * values.std() / len(values) ** 0.5


@pytest.mark.parametrize("build", [station, chain])
def test_paths_from_a_full_system_follow_the_transient(build):
    counts = np.array(
        [sample_path(build(4.5, 2, 3, 6), duration=1, start=6, seed=s).at([0, 1]) for s in range(400)]
    )
    assert set(counts[:, 0]) == {6}
    expected = example("mmck-transient-from-6")["expected"]["L_t1"]
    assert abs(counts[:, 1].mean() - expected) < 4 * counts[:, 1].std() / 20


@pytest.mark.parametrize("system", [station(2), chain(2), station(2, discipline="PS")])
def test_an_unstable_path_grows_at_the_excess_rate(system):
    path = sample_path(system, duration=50_000, start=20_000, seed=1)
    assert path.at(0) == 20_000
    assert abs(path.at(50_000) - 70_000) < 4 * 150_000**0.5


def test_a_path_known_by_hand():
    path = sample_path(Station(Duration(2, 0), Duration(1.5, 0), 1, inf, inf), duration=5, start=2)
    assert path.times.tolist() == [0, 1.5, 2, 3, 4, 4.5, 5]
    assert path.counts.tolist() == [2, 1, 2, 1, 2, 1, 1]
    repair = sample_path(Station(Duration(10, 0), Duration(1, 0), 1, inf, 3), duration=11.5, start=2)
    assert repair.at([0, 1, 2, 10, 11]).tolist() == [2, 1, 0, 1, 1]
