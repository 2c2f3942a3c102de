"""Published slips in models that are not birth–death chains, each beside the right formula."""

import pytest
import sympy

import qsym

w = sympy.Symbol("w")
VARIANCE = "lam^{} E[S^3]/(3(1-rho)) + Lq^2 + lam^2 {}/(2(1-rho)) + rho(1-rho)"
POLLING = "(4w(1 - rho/4) + 4 lam E[S^2]{})/(2(1-rho))"
REWORK = {"arrivals": [2, 0], "mu": [4, 1.25], "routing": [[0, 0.2], [1, 0]]}


@pytest.mark.parametrize(
    ("model", "measure", "right", "wrong"),
    [
        (
            lambda: qsym.queue("M/G/1"),
            "Wq",
            r"\frac{\lambda \mathbb{E}[S^{2}]}{2(1-\rho)}",
            "lam E(S)^2/(2(1-rho))",
        ),
        (lambda: qsym.queue("M/G/1"), "Lq", "rho^2(1+scv)/(2(1-rho))", "rho^2/(1-rho)"),
        (
            lambda: qsym.queue("M/Ek/1"),
            "var_N",
            VARIANCE.format(3, "(3-2rho)E[S²]"),
            VARIANCE.format(2, "(3-2rho E[S²])"),
        ),
        (lambda: qsym.queue("M/Ek/1"), "Wq", "lam (k+1)/(k mu^2)/(2(1-rho))", "lam mu^2 (k+1)/k/(2(1-rho))"),
        (
            lambda: qsym.Polling(stations=4, lam=sympy.Symbol("lam"), service=2, walk=w, policy="exhaustive"),
            "Wq",
            POLLING.format(""),
            POLLING.format("/2"),
        ),
        (lambda: qsym.OpenNetwork(**REWORK), "W", "7/6", "2"),
        (lambda: qsym.OpenNetwork(**REWORK).nodes[0], "p0", "1 - 2.5/4", "1 - 2.5"),
        (lambda: qsym.queue("D/M/1"), "L", "rho/(1-sigma)", "sigma/(1-sigma)"),
        (lambda: qsym.queue("E3/M/1", lam=1, mu=2), "L", "rho/(1-σ)", "1.000000001 rho/(1-σ)"),
    ],
)
def test_the_slip_is_rejected_and_the_right_formula_accepted(model, measure, right, wrong):
    queue = model()
    assert queue.check(measure, right)
    assert queue.check(measure, wrong).counterexample is not None
