"""First passages, against the closed forms of the textbooks."""

import math
from fractions import Fraction

import pytest
import sympy
from markov_examples import CHAINS, RUIN, TANDEM

import qsym
from qsym.symbols import lam, mu

GAME = qsym.MarkovChain(RUIN, discrete=True)


@pytest.mark.parametrize("size", [5, 30, 400, 3000])
def test_a_fair_game(size):
    # Feller, volume 1, chapter XIV; the variance is Anděl and Hudecová's (2012).
    trip = GAME.passage(start=2, target=size, avoid=0, N=size, p=Fraction(1, 2))
    mean = 2 * (size - 2)
    expected = {
        "probability": Fraction(2, size),
        "mean": mean,
        "variance": Fraction(mean * (2 + (size - 2) ** 2), 3),
    }
    assert dict(trip.evaluate()) == pytest.approx(expected, rel=1e-11)
    if size < 200:
        assert {name: trip.formula(name) for name in expected} == expected
        assert trip.derive().verify()


def test_gamblers_ruin_in_symbols():
    trip = GAME.passage(2, "n = N", avoid=[0], N=4)
    assert trip.check("probability", "(1 - ((1-p)/p)^2)/(1 - ((1-p)/p)^4)")
    assert not trip.check("probability", "p^2")
    assert trip.derive().verify()


def test_a_passage_that_may_never_end():
    trip = GAME.passage(2, 4, N=4, p=0.5)
    assert dict(trip.evaluate()) == {"probability": 0.5, "mean": math.inf, "variance": math.inf}
    assert trip.formula("mean") == sympy.oo
    assert trip.derive().verify()
    assert dict(GAME.passage(2, 2, N=4, p=0.5).evaluate()) == {"probability": 1, "mean": 0, "variance": 0}


def test_stages_in_series():
    trip = CHAINS["repair"]().passage("up", "in_repair")
    assert trip.check("mean", "1/lam + 1/alpha").proved
    assert trip.check("variance", "1/lam^2 + 1/alpha^2").proved
    steps = qsym.MarkovChain("a -> b at 1; b -> c at 1 - x", discrete=True).passage("a", "c")
    assert steps.value("variance", x=2.0**-40) == pytest.approx(2.0**-40, rel=1e-9, abs=0)


def test_two_variables_and_a_condition():
    trip = qsym.MarkovChain(TANDEM).passage((0, 0), "j = 2", avoid="i = 3 and j < 2", K=3)
    exact = trip.subs(lam=1, mu1=2, mu2=3)
    assert dict(exact.evaluate()) == pytest.approx({name: exact.formula(name) for name in exact.measures})
    assert trip.derive().verify()


def test_birth_and_death():
    mm1 = qsym.queue("M/M/1")
    assert sympy.cancel(mm1.passage(0, 2).formula("mean") - (2 / lam + mu / lam**2)) == 0
    assert mm1.passage(0, 400).value("mean", lam=1, mu=2) == pytest.approx(2.0**401, rel=1e-12)
    down = mm1.passage(3, 0)
    assert down.check("mean", "3/(mu - lam)") and down.check("variance", "3(1 + rho)/(mu^2 (1 - rho)^3)")
    assert down.derive().verify()
    assert qsym.queue("M/M/inf").passage(1, 0).value("mean", lam=1, mu=1) == pytest.approx(math.e - 1)
    with pytest.raises(qsym.UnstableQueueError):
        down.evaluate(lam=2, mu=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((9, 4), "never reaches the state 9"),
        ((2, 4, "n > 3"), "both a target and"),
        ((2, []), "no state"),
        (((1, 1), 4), "gives n"),
    ],
)
def test_bad_passages(arguments, message):
    with pytest.raises(qsym.QsymError, match=message):
        GAME.passage(*arguments, N=4)
