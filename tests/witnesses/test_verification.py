"""`verify` passes true formulas, fails false ones, and admits what it cannot tell."""

from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf, nan

import pytest
from examples import example
from plain_systems import chain, station, verify

from qsym import VerificationError
from qsym._families.birth_death.witnesses.generator import stationary
from qsym._witnesses.simulation.process import Process, Report, launch
from qsym._witnesses.simulation.run import simulate
from qsym._witnesses.simulation.systems import Duration

DESK = station(4.5, 2, 3, 6)
HEADLINE = ("L", "Lq", "W", "Wq")


def headline(name):
    return {measure: value for measure, value in example(name)["expected"].items() if measure in HEADLINE}


@pytest.mark.parametrize(
    "rates",
    [
        {"lam": 9, "mu": 2, "c": 3, "K": 6},
        {"lam": 5, "c": 3, "K": 9, "theta": 0.5},
        {"lam": 0.3, "c": 2, "K": 5, "N": 9, "theta": 0.2},
        {"lam": 0.5, "c": 2, "K": 2, "N": 3},
        {"lam": 2, "c": inf},
    ],
)
def test_the_two_witnesses_agree_on_every_measure(rates):
    truth = stationary(chain(**rates)).measures
    disciplines = ["FCFS", "LCFS", "SIRO", "PS"][: 3 if "theta" in rates else 4]
    for system in [chain(**rates), *(station(**rates, discipline=each) for each in disciplines)]:
        assert verify(truth, system, seed=1).unsettled == ()


@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("machine-repair-constant", station(0.1, 1 / 3, N=5, scv=0)),
        ("mek1-reference", station(0.4, 0.5, scv=1 / 3)),
        ("md1-reference", station(0.4, 0.5, scv=0)),
    ],
)
def test_general_service(name, system):
    assert verify(headline(name), system, seed=1).unsettled == ()


@pytest.mark.parametrize("factor", [0.97, 1.03])
@pytest.mark.parametrize("measure", HEADLINE)
def test_a_three_percent_fault_is_caught(measure, factor):
    formula = headline("mmck-reference")
    formula[measure] *= factor
    with pytest.raises(VerificationError, match=rf"^{measure} is .* by simulation\.\n") as caught:
        verify(formula, DESK, seed=1)
    assert str(caught.value).count("mismatch") == 1


def test_three_percent_faults_are_caught_at_high_load():
    with pytest.raises(VerificationError) as caught:
        verify({"L": 9 * 1.03, "Lq": 8.1 * 0.97, "W": 10 * 0.97, "Wq": 9 * 1.03}, station(0.9), seed=1)
    assert str(caught.value).count("mismatch") == 4


def test_a_chance_miss_is_measured_again_and_forgiven(monkeypatch):
    # With intervals that miss 30% of the time, two runs both miss 9% of the time.
    monkeypatch.setattr("qsym._witnesses.verification._FAMILY_RISK", 0.3)
    forgiven = alarms = 0
    for seed in range(40):
        try:
            forgiven += "Measured again" in repr(verify({"p0": 0.5}, station(1, K=1), seed=seed))
        except VerificationError:
            alarms += 1
    assert alarms < forgiven


def test_the_matrix_catches_what_simulation_cannot():
    with pytest.raises(
        VerificationError, match=r"p_block is 1e-09 by the fast numbers but 2e-09 by the generator"
    ):
        verify({"p_block": 1e-9}, station(0.5, K=28), matrix={"p_block": 2e-9}, seed=1)


def test_what_cannot_be_settled_is_not_called_agreement():
    formula = {"p_block": 0.5**29, "p0": Fraction(1, 2), "var_N": inf, "cycle_time": 3}
    result = verify(formula, station(0.5, K=28), seed=1)
    assert result.unsettled == ("p_block", "var_N", "cycle_time")
    assert result.p0.verdict == "agrees" and repr(result).count("agrees") == 1
    assert verify({"L": 9999}, station(0.9999), seed=1).unsettled == ("L",)
    wild = replace(station(0.2), service=Duration(3, inf, lambda rng, size: 1 + rng.pareto(1.5, size)))
    assert "no finite variance" in repr(verify({"p0": 0.4}, wild, seed=1))
    law = Duration(5 / 3, 0.8, lambda rng, size: 1 + rng.pareto(2.5, size), heavy_tailed=True)
    assert verify({"Wq": 1.5}, replace(station(0.3), service=law), seed=1).unsettled == ("Wq",)


@pytest.mark.parametrize(
    "formula", [{"p_abandon": 1e-12}, {"p_block": 0.01}, {"L": nan}, {"Lq": 0}, {"W": -2}]
)
def test_plain_errors_are_mismatches(formula):
    with pytest.raises(VerificationError):
        verify(formula, station(0.5, K=28), seed=1)


def test_customers_who_starve_under_lcfs_raise_no_alarm():
    # The bottom of an overloaded stack is served once in 2**24 arrivals, and holds much of the mean wait.
    starving = station(2, K=25, discipline="LCFS")
    assert verify({"Wq": stationary(chain(2, K=25)).measures["Wq"]}, starving, seed=1).unsettled == ("Wq",)
    assert "too short" in simulate(starving, seed=1).warnings[0]


def test_what_cannot_happen_agrees_with_zero():
    assert "cannot happen  agrees" in repr(verify({"p_abandon": 0}, DESK, seed=1))


@dataclass(frozen=True)
class SideBySide:
    stations: tuple


@launch.register(SideBySide)
class SideBySideProcess(Process):
    """A system from outside the package, with parts."""

    def __init__(self, system, seeds):
        self.nodes = [launch(each, seed) for each, seed in zip(system.stations, seeds.spawn(2), strict=True)]

    def pace(self):
        return max((node.pace() for node in self.nodes), key=lambda pace: pace.memory)

    def advance(self, arrivals):
        return min(node.advance(min(arrivals, 4096)) for node in self.nodes)

    def collect(self):
        return {
            (i, name): total for i, node in enumerate(self.nodes) for name, total in node.collect().items()
        }

    def report(self, batches):
        def own(i):
            return [{name: total for (j, name), total in batch.items() if j == i} for batch in batches]

        return Report({}, parts={"nodes": [node.report(own(i)) for i, node in enumerate(self.nodes)]})


def test_a_new_system_with_parts_needs_only_a_process():
    system = SideBySide((station(0.5), station(2, c=inf)))
    run = simulate(system, seed=1, confidence=0.999)
    assert 2 in run.nodes[1].L and run["nodes[1].L"] == run.nodes[1].L and 0.5 in run.nodes[0].pi[0]
    assert verify({"nodes[0].L": 1, "nodes[1].L": 2}, system, seed=1).unsettled == ()
    with pytest.raises(VerificationError, match=r"nodes\[0\]\.L is 1\.03"):
        verify({"nodes[0].L": 1.03}, system, seed=1)
