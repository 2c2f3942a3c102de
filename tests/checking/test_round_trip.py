"""Whatever `latex` prints is accepted back."""

import pytest
import sympy

import qsym

MODELS = ["M/M/1", "M/M/c", "M/M/c/K", "M/M/c/c", "M/M/inf", "M/M/1//N", "M/M/c+M"]
lam, mu_1, mu_2, p, w = sympy.symbols("lam mu1 mu2 p w")
OTHERS = {
    "M/G/1": lambda: qsym.queue("M/G/1"),
    "M/Ek/1": lambda: qsym.queue("M/Ek/1"),
    "M/G/c/c": lambda: qsym.queue("M/G/c/c"),
    "numbers": lambda: qsym.queue("M/M/3/6", lam=4.5, mu=2),
    "list": lambda: qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 3], servers=1),
    "polling": lambda: qsym.Polling(stations=4, lam=lam, service=2, walk=w, policy="gated"),
    "priority": lambda: qsym.Priority(arrivals=[lam, p], services=[1, w], preemptive=False).classes[1],
    "network": lambda: qsym.OpenNetwork(arrivals=[lam, 0], mu=[mu_1, mu_2], routing=[[0, p], [1, 0]]),
}


@pytest.mark.parametrize("name", [*MODELS, *OTHERS])
def test_latex_is_accepted(name):
    model = OTHERS[name]() if name in OTHERS else qsym.queue(name)
    verdicts = {measure: model.check(measure, model.latex(measure)) for measure in model._solution.checkable}
    assert "L" in verdicts
    assert {measure: verdict for measure, verdict in verdicts.items() if not verdict or verdict.note} == {}
