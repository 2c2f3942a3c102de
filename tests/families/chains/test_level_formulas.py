"""Derivations for chains that do not end, against results from the literature."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import pytest
import sympy
from endless_chains import MOVES, chain, values

import qsym
from qsym import MarkovChain

model = cache(chain)

KNOWN = {
    "setups": "rho/(1 - rho) + lam/alpha",
    "vacations": "rho/(1 - rho) + lam/theta",
    "single vacation": "rho/(1 - rho) + (lam/theta)^2/(lam/theta + theta/(lam + theta))",
    "batches": "lam (1 + 2p)/(mu - lam (1 + p))",
    "breakdowns": "lam (1 + alpha mu/(alpha + beta)^2)/(mu beta/(alpha + beta) - lam)",
    "M/E3/1": "rho + 2 rho^2/(3 (1 - rho))",
    "M/H2/1": "lam (p/mu1 + (1-p)/mu2) + lam^2 (p/mu1^2 + (1-p)/mu2^2)/(1 - lam (p/mu1 + (1-p)/mu2))",
    "M/M/2 with setups": "4 lam mu/(4 mu^2 - lam^2) + lam/alpha",
    "bulk service": "(sqrt(1 + 4 lam/mu) - 1)/(3 - sqrt(1 + 4 lam/mu))",
    "E2/M/1": "rho/(1 - (1 + 4 rho - sqrt(1 + 8 rho))/2)",
}


@pytest.mark.parametrize("name", MOVES)
def test_every_line_holds(name):
    assert model(name).derive("L").verify() > 20


@pytest.mark.parametrize("name", KNOWN)
def test_the_mean_is_the_textbook_one(name):
    assert model(name).check("L", KNOWN[name]).correct


def test_the_shape_is_the_textbook_one():
    assert model("setups").latex("L") == r"L = \frac{\rho}{1 - \rho} + \frac{\lambda}{\alpha}"
    assert not model("setups").check("L", "rho/(1 - rho)").correct
    assert "π_n = σ/(1 − σ)" in repr(model("bulk service").derive("L"))
    assert "L = P'(1) = ρ/(1 − σ)" in repr(model("E2/M/1").derive("L"))


@pytest.mark.parametrize("name", ["setups", "bulk service", "hysteresis", "modulated arrivals"])
def test_with_numbers(name):
    given = chain(name).subs(**values(name))
    assert given.derive().verify()
    assert float(given.L) == pytest.approx(given.value("L"), rel=1e-12)


@pytest.mark.parametrize(
    "quantity", ["P(on = 1)", "rate(warm)", "E[n^2]", "E[z^n]", "P(n > 2 | on = 1)", "pi"]
)
def test_quantities_are_derived(quantity):
    assert model("setups").derive(quantity).verify()


def test_quantities_are_the_known_ones():
    setups = model("setups")
    assert setups.check("P(on = 1)", "rho").correct
    assert setups.check("E[z^n]", "(1 - rho)/(1 - rho z) alpha/(alpha + lam - lam z)").correct
    assert setups.pi((3, 0), lam=1, mu=3, alpha=2) == sympy.Rational(4, 9 * 27)


def test_a_wrong_line_is_caught():
    right = model("bulk service").derive("L")
    last = right.steps[-1]
    wrong = replace(last, equation=sympy.Eq(last.equation.lhs, last.equation.rhs + sympy.Rational(1, 10**15)))
    with pytest.raises(qsym.VerificationError, match="is wrong"):
        replace(right, steps=(wrong,)).verify()


def test_no_closed_form_is_said_plainly():
    with pytest.raises(qsym.QsymError, match="a root of an equation of degree 3"):
        model("modulated arrivals").formula("L")
    both = MarkovChain(
        "start n=0; n->n+3 at 1; n->n+1 at 1; n->n-3 at 2 if n>2; n->n-1 at 1 if n>0", present="n"
    )
    with pytest.raises(qsym.QsymError, match="several zeros on each side"):
        both.derive("L")
    assert float(both.L) == pytest.approx(both._witnesses.matrix()[0]["L"])
    with pytest.raises(qsym.QsymError, match="needs a number"):
        model("setups").formula("P(n > k)")


def test_deriving_loads_no_numpy():
    code = f"import qsym, sys; qsym.MarkovChain({MOVES['setups']!r}, present='n').derive('W')"
    subprocess.run([sys.executable, "-c", code + "; assert 'numpy' not in sys.modules"], check=True)
