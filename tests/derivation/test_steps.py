"""A step is ordinary data, whatever notation its derivation uses."""

import pickle

import pytest
import sympy

import qsym
from qsym.symbols import lam, mu

DERIVATIONS = {
    "M/G/1": lambda: qsym.queue("M/G/1").derive("pi"),
    "G/M/1": lambda: qsym.queue("G/M/1").derive("p_wait"),
    "M/G/1/N/N": lambda: qsym.queue("M/G/1/N/N").derive("p0"),
    "heavy traffic": lambda: qsym.queue("M/M/c").derive("heavy_traffic"),
    "open": lambda: qsym.OpenNetwork([lam], [2], [[0]]).derive("pi"),
    "closed": lambda: qsym.ClosedNetwork(2, [mu, 2], [[0, 1], [1, 0]]).derive(),
}


@pytest.mark.parametrize("name", DERIVATIONS)
def test_sympy_typesets_every_equation(name):
    for line in DERIVATIONS[name]().steps:
        assert " = " in sympy.latex(line.equation)


def test_sympy_keeps_the_power_of_a_function():
    lines = DERIVATIONS["closed"]().steps
    call = next(line.equation.lhs for line in lines if line.topic == "mva")
    assert sympy.latex(call**2) == r"R_{1}\left(n\right)^{2}"


@pytest.mark.parametrize("name", DERIVATIONS)
def test_steps_survive_pickling(name):
    derivation = DERIVATIONS[name]()
    restored = qsym.Derivation(derivation.title, pickle.loads(pickle.dumps(derivation.steps)))
    assert restored.steps == derivation.steps
    assert repr(restored) == repr(derivation)


def test_the_second_moment_is_typeset_alike_whichever_model_came_first():
    qsym.queue("M/M/1").check("E[n^2]", "rho")
    for notation in ("G/M/1", "M/M/1"):
        assert "E[n^2]" in qsym.queue(notation).derive("var_N").latex()
