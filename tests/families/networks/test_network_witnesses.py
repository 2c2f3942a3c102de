import math

import pytest
from sheet_checks import with_fault

import qsym

STAR = [[0, 0.5, 0.5], [1, 0, 0], [0.8, 0, 0.2]]


def open_network():
    return qsym.OpenNetwork([1.5, 0.1], [1.5, 1], [[0.05, 0.15], [0.5, 0]], servers=[2, math.inf])


def closed_network():
    return qsym.ClosedNetwork(6, [2, 0.6, 1], STAR, servers=[1, 2, math.inf], reference=1)


@pytest.mark.parametrize("build", [open_network, closed_network])
def test_three_witnesses_agree(build):
    result = build().verify(seed=1)
    assert not result.unsettled
    assert all(result[name].matrix is not None for name in ("W", "Lq", "nodes[0].Wq", "nodes[1].L"))


@pytest.mark.parametrize("build", [open_network, closed_network])
@pytest.mark.parametrize(("name", "matrix"), [("W", False), ("nodes[0].Lq", True)])
def test_a_wrong_formula_fails(build, name, matrix, monkeypatch):
    with pytest.raises(
        qsym.VerificationError, match="generator matrix" if matrix else "by simulation"
    ) as error:
        with_fault(build(), name, monkeypatch, matrix=matrix).verify(seed=1)
    assert str(error.value).startswith(name)


def test_a_run_repeats_and_has_nodes():
    first, second = (open_network().simulate(seed=3) for _ in range(2))
    assert first.nodes[1]["W"] == second.nodes[1]["W"]
    assert first.nodes[1]["W"].mean == pytest.approx(1, rel=0.02)


def test_a_large_population_settles():
    net = qsym.ClosedNetwork(1000, [0.01, 4, 20], STAR, servers=[math.inf, 1, 1])
    run, result = net.simulate(customers=10**6, seed=1, confidence=0.999), net.evaluate()
    assert not run.warnings
    assert result.W in run["W"] and result.nodes[1].L in run.nodes[1]["L"]
