import copy
import pickle
from fractions import Fraction as F

import pytest
import sympy
from chains import model, summed, summed_queue
from sympy import oo

import qsym
from qsym import BirthDeath, queue
from qsym.symbols import K, c, lam, mu, n

p, alpha = sympy.symbols("p alpha")


@pytest.mark.parametrize("one", [1, 1.0])
def test_a_mean_that_diverges_is_infinite(one):
    # π_n = 1/((n + 1)(n + 2)), and for the second chain 4/((n + 1)(n + 2)(n + 3)).
    assert BirthDeath(lam * (n + 1), mu * (n + 2)).subs(lam=one, mu=1).L == oo
    lighter = BirthDeath(lam * (n + 1), mu * (n + 3)).subs(lam=one, mu=1)
    assert float(lighter.L) == pytest.approx(1, rel=1e-11)
    assert str(lighter.var_N) == "oo"
    assert "L = ∞" in str(BirthDeath(n + 1, n + 2).derive("L"))


def test_rates_that_alternate_are_stable_up_to_their_geometric_mean():
    for even, odd in ((2, 1), (1, 2)):
        chain = BirthDeath(lam, sympy.Piecewise((even * mu, sympy.Eq(n % 2, 0)), (odd * mu, True)))
        _, expected = summed(lambda k: F(6, 5), lambda k, rates=(even, odd): rates[k % 2], 1, 300)
        assert float(chain.subs(lam=1.2, mu=1).L) == pytest.approx(float(expected["L"]), rel=1e-11)
        assert "converges when r < 1" in str(chain.derive("p0"))
        with pytest.raises(qsym.UnstableQueueError):
            chain.evaluate(lam=1.5, mu=1)


def test_geometric_balking():
    chain = BirthDeath(lam * p**n, mu)
    assert float(chain.subs(lam=1, mu=2, p=1).L) == pytest.approx(1)
    for chance in (1, 2):
        assert "Unstable" in repr(chain.subs(lam=3, mu=1, p=chance))


def test_servers_do_not_disturb_a_closed_form():
    chain = model("immigration, c servers")
    assert chain.L == model("immigration").L
    _, expected = summed(lambda k: F(k + 3, 2), lambda k: 2 * k, 3, 90)
    bound = chain.subs(lam=F(1, 2), nu=F(3, 2), mu=2, c=3)
    for name, value in expected.items():
        assert float(getattr(bound, name)) == pytest.approx(float(value), rel=1e-13)
    assert chain.subs(lam=0.999, mu=1, nu=2, c=2).L == pytest.approx(2000)


def test_floats_given_in_stages_keep_their_digits_near_full_load():
    assert queue("M/M/1/K", lam=0.1 + 0.2, mu=0.3).L.subs(K, 10) == 5
    assert float(queue("M/M/1/K", lam=1 - 1e-9, mu=1).L.subs(K, 10)) == pytest.approx(5 - 1e-8, abs=1e-13)


def test_a_float_that_stands_for_a_fraction_ends_the_chain():
    _, expected = summed(lambda k: 1 - F(k, 3), lambda k: 1, 1, 9)
    assert BirthDeath(lam * (1 - alpha * n), mu).evaluate(lam=1, mu=1, alpha=1 / 3).L == pytest.approx(
        expected["L"]
    )


def test_more_repairers_than_machines():
    shop = queue("M/M/c/N/N", lam=1, mu=2, N=3)
    expected = summed_queue(1, F(2), 5, 3, N=3)[1]
    assert {name: getattr(shop.subs(c=5), name) for name in expected} == expected
    assert shop.lambdify("L")(c=[3, 5]) == pytest.approx([1, 1])
    assert shop.verify(c=5, seed=1)["L"].verdict == "agrees"


def test_a_derivation_beyond_the_generator_matrix_can_be_verified():
    # Each of the three numbers meets both the formulas and the fast numbers.
    assert queue("M/M/1", lam=0.99999, mu=1).derive("L").part("numbers").verify() == 6


def test_an_explosive_chain_is_refused():
    with pytest.raises(qsym.QsymError, match="finite time"):
        BirthDeath((n + 1) ** 2, n).transient([5])


def test_subs_takes_a_mapping():
    assert queue("M/M/1").subs({lam: 1, "mu": 2}).L == 1
    assert queue("M/D/1").subs({lam: 1}, mu=2).Lq == F(1, 4)


def test_results_travel_between_processes():
    derivation = pickle.loads(pickle.dumps(queue("M/M/c").derive("Lq")))
    assert derivation.latex() == queue("M/M/c").derive("Lq").latex()
    assert derivation.verify()
    verdict = queue("M/M/1").check("L", "rho")
    assert str(pickle.loads(pickle.dumps(verdict))) == str(copy.deepcopy(verdict)) == str(verdict)
    task = qsym.exercise("erlang-c", seed=7)
    assert pickle.loads(pickle.dumps(task)).statement == task.statement


@pytest.mark.parametrize("answer", ["sum(n*(1-rho)*rho^n, n, 0, 1000)", "min(rho/(1-rho), 1000)"])
def test_an_answer_that_fails_only_in_heavy_traffic_is_wrong(answer):
    assert not queue("M/M/1").check("L", answer).correct


def test_pollaczek_khinchine_with_the_standard_deviation():
    assert queue("M/G/1").check("Lq", "(lam^2 sigma^2 + rho^2)/(2(1-rho))").correct


@pytest.mark.parametrize(
    "chain",
    [
        BirthDeath(sympy.Max(0, lam - alpha * n), sympy.Min(n, c) * mu, servers=c, capacity=K),
        BirthDeath(sympy.Piecewise((2 * lam, n < 1), (lam, True)), sympy.Min(n, p) * mu, servers=2),
    ],
)
def test_every_line_is_tested_where_thresholds_crowd(chain):
    derivation = chain.derive("L")
    assert derivation.verify() > len(derivation.steps)
