import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from examples import EXAMPLES
from scipy import stats
from sheet_checks import assert_accepts_its_own_latex, assert_lines_are_checked, with_fault
from sympy.stats import Exponential

import qsym
from qsym.symbols import N, lam, mu

w = sympy.Symbol("w", positive=True)
KEYS = {"exhaustive": "Wq_exhaustive", "gated": "Wq_gated", "limited": "Wq_limited_1"}
POLICIES = pytest.mark.parametrize("policy", KEYS)


def general(policy):
    return qsym.Polling(N, lam, Exponential("S", mu), Exponential("V", 1 / w), policy=policy)


@POLICIES
@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.startswith("polling")])
def test_worked_examples(name, policy):
    given, expected = EXAMPLES[name]["params"], EXAMPLES[name]["expected"]
    service, walk = (
        given[f"mean_{time}"] if given[time] == "constant" else stats.expon(scale=given[f"mean_{time}"])
        for time in ("service", "walk")
    )
    ring = qsym.Polling(given["N"], given["lam_per_station"], service, walk, policy=policy)
    for measure, key in (("Wq", KEYS[policy]), ("cycle_time", "cycle_time")):
        found = [ring.evaluate()[measure], float(getattr(ring, measure))]
        assert found == pytest.approx([expected[key]] * 2, rel=1e-13)
    still = qsym.Polling(given["N"], given["lam_per_station"], service, 0, policy=policy)
    assert [still.evaluate().Wq, float(still.Wq)] == pytest.approx([expected["Wq_mg1_no_walk"]] * 2)
    assert still.cycle_time.is_zero


def test_the_queueing_term_is_not_half_that_of_mg1():
    ring = qsym.Polling(4, 0.075, stats.expon(scale=2), 0.3)
    assert not ring.check("Wq", "3.0")
    assert not ring.check("Wq", "(R + w(N - rho))/(2(1 - rho))")
    assert ring.check("Wq", "(2R + w(N - rho))/(2(1 - rho))")


def test_one_station_is_a_queue_with_vacations():
    # Fuhrmann and Cooper: the wait of M/M/1, plus the residual of a vacation.
    assert sympy.cancel(general("exhaustive").subs(N=1).Wq - lam / (mu * (mu - lam)) - w) == 0


def test_one_per_visit_needs_time_for_the_walks():
    values = {"N": 4, "lam": Fraction(1, 10), "mu": Fraction(1, 2), "w": Fraction(1, 2)}
    assert general("gated").subs(**values).stability == sympy.true
    with pytest.raises(qsym.UnstableQueueError, match=r"Nλw.* is 1,"):
        general("limited").evaluate(**values)
    assert general("limited").largest("N", at_most={"Wq": 1e6}, lam=0.1, mu=0.5, w=0.5) == 3


def test_lambdify_reaches_a_walk_of_zero():
    with pytest.warns(RuntimeWarning, match="1 of 3"):
        found = general("limited").lambdify("Wq")(N=4, lam=0.075, mu=0.5, w=[0, 0.3, 2])
    np.testing.assert_allclose(found, [3, 6.29032258064516, np.nan])
    assert general("limited").subs(N=4, lam=Fraction(3, 40), mu=Fraction(1, 2), w=0).Wq == 3


def test_an_infinite_second_moment():
    ring = qsym.Polling(2, 0.01, 1, stats.pareto(1.5))
    assert ring.Wq == ring.evaluate().Wq == math.inf
    assert ring.derive().verify()


@POLICIES
def test_derivations(policy, pdflatex):
    ring = general(policy)
    derivations = [ring.derive(), ring.subs(w=0).derive(), ring.subs(lam=0).derive()]
    assert all(each.verify() >= len(each.steps) for each in derivations)
    assert "pseudo-conservation law, quoted" in str(derivations[0])
    numbers = ring.subs(N=4, lam=0.075, mu=0.5, w=0.3).derive()
    assert_lines_are_checked(numbers)
    pdflatex("\n".join(each.latex() for each in [*derivations, numbers]))
    assert_accepts_its_own_latex(ring, ["Wq", "cycle_time"])


@pytest.mark.parametrize(
    ("policy", "walk"),
    [("exhaustive", 0.2), ("gated", 0.5), ("limited", stats.expon(scale=0.3)), ("limited", 0)],
)
def test_simulation_agrees(policy, walk):
    assert not qsym.Polling(3, 0.15, stats.uniform(0, 2), walk, policy=policy).verify(seed=1).unsettled


def test_a_wrong_formula_fails(monkeypatch):
    with pytest.raises(qsym.VerificationError, match=r"^Wq"):
        with_fault(qsym.Polling(4, 0.075, 2, 0.3), "Wq", monkeypatch).verify(seed=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"policy": "gate"}, "did you mean gated"),
        ({"stations": 0}, "stations must be at least 1"),
        ({"stations": 2.5}, "whole number"),
        ({"lam": -1}, "arrival rate"),
        ({"service": stats.norm(2)}, "service time cannot be negative"),
        ({"walk": -0.1}, "walk time cannot be negative"),
        ({"lam": 0.2}, "is 1.6, and must be below 1"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.Polling(**{"stations": 4, "lam": 0.075, "service": 2, "walk": 0.3, **change}).evaluate()
