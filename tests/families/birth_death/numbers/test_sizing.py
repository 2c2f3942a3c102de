"""`smallest`, `largest` and ``qsym size``."""

import json
import math

import numpy as np
import pytest
from examples import example

import qsym
from qsym._cli import main

MMC, MMCK, MM1, MM1K = map(qsym.queue, ("M/M/c", "M/M/c/K", "M/M/1", "M/M/1/K"))


def test_call_centre():
    agents = MMC.smallest("c", at_most={"p_wait": 0.01}, lam=3, mu=0.2)
    assert (type(agents), agents) == (int, example("call-centre")["expected"]["min_servers"])


def test_channels():
    found = qsym.queue("M/M/c/c").smallest("c", at_most={"p_block": 0.001}, lam=10, mu=[0.25, 0.2])
    assert found.tolist() == [example(f"channels-load-{a}")["expected"]["min_servers"] for a in (40, 50)]


def test_buffers_for_a_multiplexer():
    loads, expected = example("buffer-1")["params"]["rho"], example("buffer-1")["expected"]
    found = MM1K.smallest("K", at_most={"p_block": 1 / 288000}, lam=loads, mu=1)
    assert found.tolist() == [expected[f"K_exact_rho{rho}"] for rho in loads]
    # P(N > n) is the chance that all of n + 1 servers are busy, if together they always work at the rate μ.
    pooled = qsym.BirthDeath(qsym.symbols.lam, 1, servers=qsym.symbols.c)
    found = pooled.smallest("c", at_most={"p_wait": 1 / 288000}, lam=loads) - 1
    assert found.tolist() == [expected[f"n_tail_rho{rho}"] for rho in loads]


def test_load_for_a_multiplexer():
    expected, sizes = example("buffer-2")["expected"], [50, 51, 100, 101]
    found = MM1K.largest("lam", at_most={"p_block": 1 / 1800000}, mu=1, K=sizes)
    assert found == pytest.approx([expected[f"rho_exact_K{K}"] for K in sizes], rel=1e-13)
    pooled = qsym.BirthDeath(qsym.symbols.lam, 1, servers=qsym.symbols.c)
    found = pooled.largest("lam", at_most={"p_wait": 1 / 1800000}, c=[51, 101])
    assert found == pytest.approx([expected["rho_tail_n50"], expected["rho_tail_n100"]], rel=1e-13)


def staffed(load, share, time):
    """By Erlang's recursion, one agent at a time, with time in mean holding times."""
    agents, blocked = 0, 1.0
    while True:
        agents += 1
        blocked = load * blocked / (agents + load * blocked)
        waits = agents * blocked / (agents - load * (1 - blocked))
        if agents > load and 1 - waits * math.exp((load - agents) * time) >= share:
            return agents


def test_service_level():
    assert MMC.smallest("c", service_level=(0.8, 20), lam=10 / 180, mu=1 / 180) == 14
    loads, shares = np.random.default_rng(1).uniform(0.1, 500, 60), [0.5, 0.8, 0.999]
    found = MMC.smallest("c", service_level=(shares, 20), lam=loads[:, None] / 180, mu=1 / 180)
    assert found.tolist() == [[staffed(load, share, 1 / 9) for share in shares] for load in loads]


@pytest.mark.parametrize(
    ("model", "name", "values", "measure"),
    [
        ("M/M/c/K", "c", {"lam": 9, "mu": 1, "K": 40}, "Wq"),
        ("M/M/c/K", "K", {"lam": 3.9, "mu": 1, "c": 4}, "W"),
        ("M/M/c/K", "K", {"lam": 3.9, "mu": 1, "c": 4}, "p_block"),
        ("M/M/c/N/N", "N", {"lam": 0.1, "mu": 1, "c": 2}, "L"),
        ("M/M/c/N/N", "N", {"lam": 0.3, "mu": 1, "c": 2}, "var_N"),
        ("M/M/c+M", "c", {"lam": 9, "mu": 1, "theta": 0.5}, "p_abandon"),
    ],
)
def test_counts_against_trying_each(model, name, values, measure):
    queue = qsym.queue(model)
    counts = np.arange(values["c"] if name == "K" else 1, 41)
    table = queue.lambdify(measure)(**values, **{name: counts})
    bounds = (table[:12] + table[1:13]) / 2
    for keyword, met in (("at_most", table <= bounds[:, None]), ("at_least", table >= bounds[:, None])):
        target = {keyword: {measure: bounds}}
        assert queue.smallest(name, **target, **values).tolist() == [counts[row].min() for row in met]
        if not met[:, -1].any():
            assert queue.largest(name, **target, **values).tolist() == [counts[row].max() for row in met]


def test_rates_against_the_inverse_formula():
    W = np.array([1e-3, 2, 1e6])
    assert MM1.smallest("mu", at_most={"W": W}, lam=4) == pytest.approx(4 + 1 / W, rel=1e-14)
    assert MM1.largest("mu", at_least={"W": W}, lam=4) == pytest.approx(4 + 1 / W, rel=1e-14)
    assert MM1.largest("lam", at_most={"W": W}, mu=2000) == pytest.approx(2000 - 1 / W, rel=1e-14)
    assert MM1.smallest("lam", at_least={"utilization": 1e-20}, mu=4) == pytest.approx(4e-20, rel=1e-14)


def test_a_rate_that_may_be_zero_is_approached_gently():
    # When θ = μ, the number present is Poisson with mean λ/μ.
    queue = qsym.queue("M/M/3+M", lam=5, mu=1)
    assert queue.largest("theta", at_least={"L": 5}) == pytest.approx(1)
    assert queue.smallest("theta", at_most={"L": 5}) == pytest.approx(1)
    assert queue.smallest("theta", at_most={"L": queue.evaluate(theta=50).L}) == pytest.approx(50)


def test_a_narrow_peak_is_found():
    queue, target = qsym.queue("M/M/1/1", mu=3), {"var_N": 0.4999 * 0.5001}
    assert queue.smallest("lam", at_least=target) == pytest.approx(3 * 0.4999 / 0.5001)
    assert queue.largest("lam", at_least=target) == pytest.approx(3 * 0.5001 / 0.4999)


def test_edges():
    assert MM1K.smallest("K", at_most={"p_block": 0.1}, lam=1, mu=1) == 9
    assert MMC.smallest("c", at_most={"W": 1e20}, lam=0.6, mu=0.2) == 4
    assert MMCK.smallest("c", at_most={"p_wait": 0}, lam=4, mu=1, K=6) == 6
    assert MMCK.smallest("K", at_most={"p_block": 0.9}, lam=1, mu=1, c=5) == 5
    assert qsym.queue("M/M/3", lam=3, mu=0.2).smallest("c", at_most={"p_wait": 0.01}) == 26
    assert MMC.smallest("c", at_most={"W": 3}, lam=[], mu=1).shape == (0,)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (
            lambda: MMCK.smallest("K", at_most={"p_block": 0.01}, lam=4, mu=1, c=2),
            "p_block = 0.5, however large K",
        ),
        (
            lambda: MMCK.smallest("c", at_most={"p_block": 0.01}, lam=4, mu=1, K=6),
            "c = 6, the most it can be",
        ),
        (
            lambda: MMCK.smallest("K", at_most={"p_block": 0.01, "W": 1.5}, lam=1.8, mu=1, c=2),
            "p_block ≤ 0.01 needs K ≥ 24, and from there on the best is W",
        ),
        (lambda: MMC.smallest("c", at_most={"W": [2, 0.5]}, lam=4, mu=1), r"\(index 1\): the best is W = 1,"),
        (lambda: MMC.smallest("c", at_most={"W": 1}, lam=4, mu=1), "W tends to 1 .* never gets there"),
        (lambda: MMC.smallest("c", at_most={"p_wait": 0}, lam=4, mu=1), "never gets there"),
        (lambda: MM1.largest("lam", at_most={"W": 0.1}, mu=4), "W = 0.25, at lam = 0"),
        (lambda: MM1.largest("lam", at_most={"p_wait": 1}, mu=4), "no largest lam.*becomes unstable"),
        (lambda: MM1.smallest("mu", at_least={"W": 2}, lam=4), "no smallest mu"),
        (lambda: MM1K.largest("lam", at_most={"var_N": 1e-6}, mu=3, K=10), "no largest lam"),
        (lambda: MMC.smallest("c", lam=4, mu=1), "needs a target"),
        (lambda: MMC.smallest("c", at_most={"W": 2}, lam=4), "needs a value for mu"),
        (lambda: MMC.smallest("c", at_most={"W": 2}, lam=4, mu=1, c=3), "do not give it a value"),
        (lambda: MMC.smallest("c", at_most={"w": 2}, lam=4, mu=1), "did you mean W"),
        (lambda: MMC.smallest("c", at_most={"W": math.nan}, lam=4, mu=1), "finite number"),
        (lambda: MMC.smallest("c", at_most={"W": 2}, lam=-4, mu=1), "at least 0, not -4"),
        (lambda: MMC.smallest("c", service_level=(80, 20), lam=4, mu=1), "0.8 for 80%, not 80"),
        (lambda: MMC.smallest("c", service_level=0.8, lam=4, mu=1), r"\(share, time\)"),
    ],
)
def test_a_question_without_an_answer_says_why(ask, message):
    with pytest.raises(qsym.QsymError, match=message):
        ask()


def run(capsys, line):
    with pytest.raises(SystemExit) as stopped:
        main(["size", *line.split()])
    return stopped.value.code, *capsys.readouterr()


def test_command_line(capsys):
    status, out, _ = run(capsys, "M/M/c c --lam 3 --mu 1/5 --at-most p_wait=0.01")
    assert (status, out.splitlines()[0]) == (0, "c = 26")
    assert json.loads(run(capsys, "M/M/c --lam 1/18 --mu 1/180 --service-level 0.8 20 --json")[1]) == {
        "c": 14
    }
    found = json.loads(run(capsys, "M/M/1 lam --mu 4 --at-most W=2 --largest --json")[1])
    assert found == pytest.approx({"lam": 3.5})


@pytest.mark.parametrize("ending", ["--at-most W=0.5", "--at-most W", "", "--at-most W=2 --at-most W=3"])
def test_command_line_errors_are_one_line(capsys, ending):
    status, out, error = run(capsys, f"M/M/c c --lam 3 --mu 1 {ending}")
    assert (status, out, len(error.splitlines())) == (2, "", 1)


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ({"at_most": {"p_wait": 20}}, "at most 1, since it is a probability"),
        ({"at_least": {"utilization": [0.5, 80]}}, "not 80"),
        ({"at_most": {"Wq": -1}}, "at least 0, as the mean time waiting always is"),
    ],
)
def test_a_target_outside_its_measures_range(target, cause):
    with pytest.raises(qsym.QsymError, match=cause):
        qsym.queue("M/M/c").smallest("c", **target, lam=30, mu=1)
