"""Intervals, results and arguments of `simulate`."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from examples import example
from matplotlib.figure import Figure
from plain_systems import chain, station
from scipy import stats

from qsym import QsymError, UnstableQueueError
from qsym._witnesses.simulation.intervals import Estimate, Ratio, drifting, estimate
from qsym._witnesses.simulation.run import sample_path, simulate
from qsym._witnesses.simulation.systems import Duration

DESK = station(4.5, 2, 3, 6)
REFERENCE = example("mmck-reference")["expected"]


@pytest.mark.parametrize(("system", "truth"), [(DESK, REFERENCE), (station(0.5), {"L": 1, "Wq": 1})])
def test_intervals_cover_as_often_as_they_claim(system, truth):
    runs = [simulate(system, customers=10_000, confidence=0.8, seed=seed) for seed in range(150)]
    low, high = stats.binom.interval(0.999, len(runs), 0.8)
    for name in ("L", "Wq"):
        assert low <= sum(truth[name] in run[name] for run in runs) <= high


def test_state_probabilities_and_pasta():
    run = simulate(DESK, seed=1, confidence=0.9999)
    assert len(run.pi) == len(list(run.arrivals_see)) == 7
    for n in range(7):
        assert REFERENCE[f"p{n}"] in run.pi[n]
        assert REFERENCE[f"p{n}"] in run.arrivals_see[n]
    assert run.pi[7] == Estimate(0, 0, 0)
    assert run.pi[:2] == [run.p0, run.pi[1]]


def test_pasta_fails_for_finite_sources():
    # An arrival among two sources sees the system of one: busy with probability 1/2, against π_1 = 2/5.
    run = simulate(station(1, N=2), seed=1, confidence=0.9999)
    assert 0.5 in run.arrivals_see[1] and 0.5 not in run.pi[1] and 0.4 in run.pi[1]


def test_an_event_never_seen_has_an_interval():
    run = simulate(station(1, c=15, K=40), seed=1)
    for never in (run.p_block, run.p_wait, run.Lq, run.Wq, run.pi[30]):
        assert never.mean == never.low == 0 < never.high < 1e-3
    assert run.p_abandon == Estimate(0, 0, 0)
    constant = simulate(station(1, c=15, scv=0), seed=1).W
    assert constant.low < 1 - 1e-6 and constant.high > 1 + 1e-6


def test_rare_events_are_covered():
    rng, time = np.random.default_rng(1), np.ones(32)
    for episodes in (0.5, 3, 20, 100):
        totals = rng.gamma(rng.poisson(episodes / 32, (300, 32)))
        intervals = [estimate(Ratio(each, time, scale=1), 0.95, memories=32) for each in totals]
        assert np.mean([episodes / 32 in each for each in intervals]) >= 0.92


def test_short_runs_say_so():
    assert "too short for this load" in repr(simulate(station(0.99), customers=10**5, seed=1))
    assert (
        "warm-up is too short"
        in simulate(station(900, c=1000), customers=10**6, warmup=0, seed=1).warnings[0]
    )
    assert "No run is long enough" in simulate(station(2, K=10**9), seed=1).warnings[0]
    assert simulate(station(0.5), customers=1, seed=1).L.high == inf
    assert not simulate(station(0.95), seed=1).warnings
    wild = Duration(np.exp(2), np.expm1(4), lambda rng, size: rng.lognormal(0, 2, size))
    assert "too short" in simulate(replace(station(0.05), service=wild), customers=10**6, seed=1).warnings[0]
    assert drifting([Ratio(np.arange(1.0, 33), np.ones(32))])


@pytest.mark.parametrize(
    ("system", "mean"),
    [(station(5000, c=inf), 5000), (station(2, K=50_000), 49_999), (chain(2, K=50_000), 49_999)],
)
def test_the_warm_up_outlasts_a_long_climb(system, mean):
    assert mean in simulate(system, customers=200_000, seed=1, confidence=0.999).L


@pytest.mark.parametrize("unit", [1e-200, 1e200])
@pytest.mark.parametrize("build", [station, chain])
def test_the_unit_of_time_does_not_matter(unit, build):
    usual, scaled = (simulate(build(4.5 / each, 2 / each, 3, 6), seed=1, warmup=100) for each in (1, unit))
    assert scaled.Wq.high / unit == pytest.approx(usual.Wq.high, rel=1e-6)


def test_seeds_repeat_and_leave_no_trace():
    before = np.random.get_state()[1].copy()
    first = simulate(DESK)
    assert first == simulate(DESK, seed=first.seed) != simulate(DESK, seed=first.seed + 1)
    assert (np.random.get_state()[1] == before).all()


def test_the_result_is_an_immutable_mapping():
    run = simulate(DESK, seed=1, keep=["waits", "batches"], title="M/M/3/6")
    assert run.L is run["L"] and f"{run.L:.1f}" == "2.6"
    assert run.waits.mean() == pytest.approx(run.Wq.mean)
    assert run.batches["L"].mean() == pytest.approx(run.L.mean, rel=1e-3)
    assert pickle.loads(pickle.dumps(run)).pi[2] == run.pi[2]
    assert "M/M/3/6" in run._repr_html_() and "95% low" in repr(run.pi)
    assert run.get("nothing") is None and not hasattr(run, "path")
    with pytest.raises(QsymError, match="did you mean Lq"):
        run["lq"]
    with pytest.raises(QsymError, match="keep='path'"):
        run.plot.path()
    with pytest.raises(AttributeError):
        run.customers = 1
    with pytest.raises(ValueError, match="read-only"):
        run.waits[0] = 1


def test_measures_that_have_no_meaning_are_left_out():
    everything = simulate(DESK, seed=1).keys()
    assert everything - simulate(station(3, c=inf), seed=1).keys() == {"utilization"}
    serverless = simulate(replace(chain(0.5), servers=None), seed=1)
    assert everything - serverless.keys() == {"Lq", "Wq", "utilization", "p_wait"}


def test_plots_show_the_estimates():
    run = simulate(DESK, seed=1, keep="path")
    left, right = Figure().subplots(1, 2)
    assert run.plot.pi(ax=left, arrivals=True) is left
    assert list(left.lines[0].get_ydata()) == [each.mean for each in run.pi]
    assert run.plot.path(ax=right, until=10).lines[0].get_xdata()[-1] == 10


def test_progress_only_on_request(capsys):
    simulate(DESK, seed=1)
    assert capsys.readouterr() == ("", "")
    simulate(DESK, seed=1, progress=True)
    assert "customers" in "".join(capsys.readouterr())


def test_an_interrupt_stops_an_endless_run():
    blocks = iter(range(5))

    def draw(rng, size):
        if next(blocks, None) is None:
            raise KeyboardInterrupt
        return rng.random(size)

    with pytest.raises(KeyboardInterrupt):
        simulate(replace(DESK, service=Duration(0.5, 1 / 3, draw)), customers=10**15)


@pytest.mark.parametrize("system", [station(1), station(0.3, 0.1, 3), station(1, scv=0), chain(1)])
def test_unstable_systems_are_refused(system):
    with pytest.raises(UnstableQueueError):
        simulate(system)


@pytest.mark.parametrize(
    ("system", "options", "message"),
    [
        (DESK, {"customers": 0}, "customers must be a whole number"),
        (DESK, {"customers": 2.5}, "customers must be a whole number"),
        (DESK, {"warmup": -1}, "warmup must be"),
        (DESK, {"seed": "one"}, "seed must be"),
        (DESK, {"confidence": 95}, "such as 0.95"),
        (DESK, {"keep": "wait"}, "did you mean waits"),
        (DESK, {"keep": True}, "Unknown sample"),
        (DESK, {"progress": "yes"}, "progress must be"),
        (chain(0.5), {"keep": "waits"}, "Choose from path"),
        (station(1, c=2.5), {}, "servers must be a whole number"),
        (station(1, theta=1, discipline="PS"), {}, "nobody can abandon"),
        (station(1e-12), {}, "too light"),
        (station(1e-9, N=10**9), {}, "at most 10,000,000"),
        (replace(DESK, service=Duration(1, 1, lambda rng, size: rng.normal(1, 1, size))), {}, "not negative"),
        ("M/M/1", {}, "no simulator for a str"),
    ],
)
def test_bad_arguments(system, options, message):
    with pytest.raises(QsymError, match=message):
        simulate(system, **options)


def test_bad_paths():
    with pytest.raises(QsymError, match="at most 6 customers"):
        sample_path(DESK, duration=1, start=7)
    with pytest.raises(QsymError, match="duration must be"):
        sample_path(DESK, duration=inf)
    with pytest.raises(QsymError, match="from time 0 to 1, not to 2"):
        sample_path(DESK, duration=1).at(2)


def test_code_is_cached_when_the_usual_places_cannot_be_written(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from qsym._base.compiled import compiled\n@compiled\ndef one(): return 1\n"
    )
    # A file where a folder should be stops even the superuser.
    (blocked := tmp_path / "__pycache__").touch()
    (temporary := tmp_path / "temporary").mkdir()
    places = {"HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": "", "TMPDIR": temporary}
    command = [sys.executable, "-c", "import loop; assert loop.one() == 1"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | places, check=True, timeout=120)
    assert list(temporary.rglob("*.nbc"))
