"""Finite chains in floating point: accuracy, size, transients and the witnesses."""

import math

import numpy as np
import pytest
import sympy
from markov_examples import CHAINS, TANDEM, null_vector, tandem_generator
from scipy import linalg

import qsym
from qsym import MarkovChain
from qsym._families.chains.numbers import table

TANDEMS = MarkovChain(TANDEM, present="i + j")


def test_tiny_probabilities_keep_their_digits():
    states, matrix = tandem_generator(3, sympy.Rational(1, 10**6), 10**6, 1)
    chain = TANDEMS.subs(K=3, lam=1e-6, mu1=1e6, mu2=1)
    for (i, j), share in zip(states, null_vector(matrix), strict=True):
        assert chain.value(f"pi({i}, {j})") == pytest.approx(float(share), rel=1e-13, abs=0)


@pytest.mark.parametrize("load", [0.5, 3])
def test_a_large_chain_with_a_product_form(load):
    # A closed ring of three stations, in which the likely states may lie far from the start.
    ring = MarkovChain("""
        start i = 0, j = 0
        i -> i + 1 at x if i + j < N;  i -> i - 1, j -> j + 1 at 1 if i > 0;  j -> j - 1 at 2 if j > 0
    """)
    weights = {(i, j): load**i * (load / 2) ** j for i in range(91) for j in range(91 - i)}
    expected = sum(i * weight for (i, _), weight in weights.items()) / sum(weights.values())
    assert ring.value("E[i]", N=90, x=load) == pytest.approx(expected, rel=1e-12)


def test_a_long_thin_chain():
    chain = MarkovChain("start n=0, k=0; k->1-k at 1; n->n+1 at 1 if n<20000; n->n-1 at 3 if n>0")
    assert dict(chain.evaluate()) == pytest.approx({"E[n]": 0.5, "E[k]": 0.5}, rel=1e-12)


def test_arrays_and_sizing():
    def exact(size):
        states, matrix = tandem_generator(size, 1, 2, 3)
        return sum(sum(state) * share for state, share in zip(states, null_vector(matrix), strict=True))

    assert TANDEMS.lambdify("L")(lam=1, K=[2, 1], mu1=2, mu2=3) == pytest.approx([exact(2), exact(1)])
    assert TANDEMS.smallest("K", at_least={"L": float(exact(2)) - 1e-6}, lam=1, mu1=2, mu2=3) == 2


def test_minimizing_over_a_size_keeps_to_small_chains():
    def cost(size):
        states, matrix = tandem_generator(size, 1, 2, 3)
        shares = dict(zip(states, null_vector(matrix), strict=True))
        return sum(share * (i + j - 3 * (i < size)) for (i, j), share in shares.items()) + sympy.Rational(
            size, 10
        )

    best = TANDEMS.minimize("K/10 + L - 3 lam_eff", over="K", lam=1, mu1=2, mu2=3)
    assert best.at["K"] == min(range(1, 5), key=cost)


def test_a_stiff_chain_of_middling_size():
    chain = MarkovChain("start n=0, m=0; n->n+1 at 1+m if n<800; n->n-1 at 1.5 if n>0; m->1-m at 1e-12")
    assert chain.value("E[m]") == pytest.approx(0.5, rel=1e-12)


def test_too_many_states_are_refused(monkeypatch):
    monkeypatch.setattr(table, "MOST_STATES", 5000)
    with pytest.raises(qsym.QsymError, match="too many"):
        TANDEMS.evaluate(K=10**6, lam=1, mu1=1, mu2=1)


def test_a_fault_far_from_the_start():
    chain = MarkovChain("start n = 0; n -> n + 2 at 1 if n < 900; drop: n -> n - 1000 at 1 if n = 900")
    with pytest.raises(qsym.QsymError, match=r"At n = 900, drop \(line 1\) takes n to -100"):
        chain.evaluate()


@pytest.mark.parametrize("size", [2, 22])
def test_transient(size):
    states, matrix = tandem_generator(size, 1, 2, 3)
    found = TANDEMS.transient([2.5, 0, 0.1], start=(1, 1), K=size, lam=1, mu1=2, mu2=3)
    expected = linalg.expm(2.5 * np.array(matrix.tolist(), float))[states.index((1, 1))]
    assert found.states == tuple(states)
    assert found.probabilities[0] == pytest.approx(expected, abs=1e-13)
    assert found.L[1] == 2


def test_transient_when_stiff_and_in_steps():
    found = CHAINS["up or down"]().transient([1e-7, 1e9], start={"down": 1}, lam=1e-6, mu=1e6).probabilities
    assert found[:, 1] == pytest.approx([math.exp(-0.1), 1e-12], rel=1e-9, abs=0)
    assert CHAINS["weather"]().transient(2).probabilities[0] == pytest.approx([0.39, 0.39, 0.22])
    with pytest.raises(qsym.QsymError, match="whole numbers of steps"):
        CHAINS["weather"]().transient(0.5)


@pytest.mark.parametrize(
    ("name", "values", "quantities"),
    [
        ("setup", {"lam": 1, "mu": 3, "alpha": 2}, ["rate(lost)", "E[n | on = 1]"]),
        ("shoeshine", {"lam": 1, "mu1": 1, "mu2": 2}, ["pi(b,1)"]),
        ("batches", {"lam": 1, "mu": 3}, []),
        ("weather", {}, []),
    ],
)
def test_verify(name, values, quantities):
    result = CHAINS[name]().verify(seed=1, quantities=quantities, **values)
    assert all(row.verdict == "agrees" and row.matrix is not None for row in result.values())


def test_verify_a_large_chain_and_an_endless_one():
    assert TANDEMS.verify(seed=1, K=21, lam=1, mu1=2, mu2=3)["L"].matrix == pytest.approx(1.5, rel=1e-4)
    endless = MarkovChain("start n = 0; n -> n + 1 at 1; n -> n - 1 at 3 if n > 0", present="n")
    assert endless.verify(seed=1)["W"].verdict == "agrees"


def test_the_simulator_does_not_use_the_solvers_table(monkeypatch):
    right = table.Table.rates
    monkeypatch.setattr(
        table.Table, "rates", lambda self, point: right(self, point) * (1 + (self.moves == 0))
    )
    assert 28 / 37 in CHAINS["shoeshine"]().simulate(seed=1, lam=1, mu1=1, mu2=2)["L"]
    with pytest.raises(qsym.VerificationError, match="generator matrix"):
        CHAINS["shoeshine"]().verify(seed=1, lam=1, mu1=1, mu2=2)
