"""Quantities as problem sheets put them: with measures as bounds, the number waiting, and books' names."""

import math

import numpy as np
import pytest
import sympy

import qsym
from qsym.laws import Exponential
from qsym.symbols import lam, mu, n

MM1, MMC, MM1K = map(qsym.queue, ["M/M/1", "M/M/c", "M/M/1/K"])
STATES = np.arange(200)
WEIGHTS = np.cumprod([1, *(5 / (2 * np.minimum(STATES[1:], 4)))])
FOUR_SERVERS = WEIGHTS / WEIGHTS.sum()
MEAN = FOUR_SERVERS @ STATES


@pytest.mark.parametrize(
    ("text", "letters", "function"),
    [
        ("P(n > L)", {}, STATES > MEAN),
        ("E[(n - E[n])^2]", {}, (STATES - MEAN) ** 2),
        ("P(abs(n - L) > 2)", {}, abs(STATES - MEAN) > 2),
        ("E[Nq]", {}, np.maximum(STATES - 4, 0)),
        ("P(Nq >= k)", {"k": 0}, STATES >= 0),
        ("P(Nq >= k)", {"k": 2}, STATES >= 6),
        ("P(N_q = k)", {"k": 0}, STATES <= 4),
        ("P(min(n, c) = 2)", {}, STATES == 2),
        ("P(mod(n, 3) = 1)", {}, STATES % 3 == 1),
        ("E[c - 2n]", {}, 4 - 2 * STATES),
        ("1 - p0 - p1 - P2", {}, STATES > 2),
        ("sum(pi(n), n, 0, 3)", {}, STATES <= 3),
        ("sum(j^2 pi_j, j, 2, k)", {"k": 7}, STATES**2 * (STATES >= 2) * (STATES <= 7)),
        ("P(n > k/2)", {"k": 3}, STATES >= 2),
        ("P(n <= c/2)", {}, STATES <= 2),
        ("P(n = k/2)", {"k": 4}, STATES == 2),
        ("P(n > f c)", {"f": 0.6}, STATES > 2.4),
        ("L_sys - LQ", {}, np.minimum(STATES, 4)),
    ],
)
def test_formulas_and_numbers_agree_with_a_sum_by_hand(text, letters, function):
    expected = pytest.approx(FOUR_SERVERS @ function, rel=1e-11)
    assert MMC.value(text, lam=5, mu=2, c=4, **letters) == expected
    assert float(MMC.formula(text, lam=5, mu=2, c=4, **letters)) == expected


def test_a_measure_inside_an_average_follows_the_parameters():
    assert MM1.formula("P(T > W)") == sympy.exp(-1)
    assert MM1.value("P(n > L)", lam=[1, 2], mu=3) == pytest.approx([1 / 3, 8 / 27])
    assert MM1.verify(lam=2, mu=3, quantities=["P(n > L)"], seed=1)


def test_beside_a_time_the_letter_of_its_mean_is_the_mean():
    # The sojourn time is exponential, with a rate of 1/2.
    assert MM1.value("E[(T - W)^2]", lam=1, mu=1.5) == pytest.approx(4)
    assert MM1.value("E[abs(T - W)]", lam=1, mu=1.5) == pytest.approx(4 / math.e)
    assert MM1.value("P(W > 2)", lam=1, mu=1.5) == pytest.approx(1 / math.e)


def test_nobody_waits_for_unlimited_servers():
    assert qsym.queue("M/M/inf").value("P(Nq = 0)", lam=2, mu=3) == 1


def test_rounding_puts_no_state_on_the_wrong_side_of_a_bound():
    at_most_three = math.exp(-3) * (1 + 3 + 9 / 2 + 27 / 6)
    assert qsym.queue("M/M/inf").value("P(n > a)", lam=0.3, mu=0.1) == pytest.approx(1 - at_most_three)
    assert MM1K.value("P(n >= 0.07 K)", lam=1, mu=1, K=100) == pytest.approx(94 / 101)


def test_a_new_letter_is_not_taken_for_the_index_of_a_sum():
    assert MMC.check("P(n > c + k)", "p0 a^c rho^(k+1)/(c! (1 - rho))")
    assert MMC.check("P(n > c + k)", "pi_c rho^(k+1)/(1 - rho)")
    assert not MMC.check("P(n > c + k)", "pi_c rho^k/(1 - rho)")


def test_an_answer_is_tested_far_below_the_number_of_servers():
    # This is right from k = c − 2 on, and too large below.
    assert not MMC.check("P(n > x)", "p_wait rho^(x-c+1)")


def test_a_word_is_one_letter_whatever_the_course_calls_its_measures():
    assert MM1.with_letters(L="E[N]").value("price W", price=3, lam=1, mu=3) == pytest.approx(1.5)


@pytest.mark.parametrize("text", ["P(n != 1)", "P(mod(n, 2) = 0)", "P(n > L)", "E[max(T - d, 0)]"])
def test_derivations_pass_their_own_tests(text):
    assert MM1.derive(text).verify()


def test_verification_raises_no_false_alarm():
    assert MM1K.derive("P(n > K/2)").verify()
    hurried = sympy.Piecewise((mu, n < sympy.Symbol("T")), (2 * mu, True))
    assert qsym.BirthDeath(birth=lam, death=hurried, servers=1).derive("2 L").verify()


def test_lines_are_fit_for_the_board():
    assert "P(n ≠ 1) = π_0 + Σ_{n=2}^∞ π_n" in str(MM1.derive("P(n != 1)"))
    assert "= L + 2W_q" not in str(MMC.derive("2Wq + L"))
    assert "P(n = N) = π_N" in str(qsym.queue("M/M/s/N").derive("P(n = N)"))
    assert "(1 − ρ^(K−k+1))" in str(MM1K.derive("P(n >= k)"))


def test_formulas_are_closed_and_short():
    def formula(text):
        found = MM1.formula(text)
        return found.xreplace({x: sympy.Symbol(x.name) for x in found.free_symbols - {lam, mu}})

    t, d = sympy.symbols("t d")
    assert formula("P(mod(n, 2) = 0)") == mu / (lam + mu)
    assert formula("sqrt(Var[n])/L") == sympy.sqrt(mu / lam)
    assert formula("P(T > s + t | T > s)").expand() == sympy.exp(-(mu - lam) * t).expand()
    assert (formula("E[max(T - d, 0)]") * (mu - lam) / sympy.exp((lam - mu) * d)).simplify() == 1


def test_a_closed_network_has_a_case_for_each_bound():
    node = qsym.ClosedNetwork(population=3, mu=[1, 2], routing=[[0, 1], [1, 0]]).nodes[0]
    formula = node.formula("P(n > k)")
    (k,) = formula.free_symbols
    assert formula.is_Piecewise
    # The probabilities of the states are 1, 2, 4 and 8 fifteenths.
    assert [15 * formula.subs(k, each) for each in range(5)] == [14, 12, 8, 0, 0]


def test_a_multiple_of_a_law_is_refused_with_what_to_write():
    with pytest.raises(qsym.QsymError, match="Mixture"):
        0.3 * Exponential(mean=1)
