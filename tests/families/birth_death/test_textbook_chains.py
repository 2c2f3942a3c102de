"""Chains from the usual textbooks: the lines that a lecturer expects, and values summed state by state."""

import re
from fractions import Fraction as F
from functools import cache

import pytest
import sympy
from chains import summed
from sympy import Eq, Min, Piecewise

import qsym
from qsym.symbols import K, N, c, lam, mu, n

T, U, alpha, mu1, mu2, mu3, nu, p = sympy.symbols("T U alpha mu1 mu2 mu3 nu p")
VALUES = {"lam": F(3, 2), "mu": 2, "mu1": 1, "mu2": F(3, 2), "mu3": 4, "nu": F(1, 3), "p": F(1, 2)}
VALUES |= {"alpha": 2, "T": 7, "U": 13, "N": 6, "K": 16, "c": 3}

# The birth rate, the death rate, other arguments, and lines of the derivation.
CHAINS = {
    "unequal servers": (
        lam,
        Piecewise((mu1, n < 2), (mu1 + mu2, True)),
        {"servers": 2},
        ["d_1 = μ1", "d_n = μ1 + μ2   for n ≥ 2", "π_0 r/(1 − s)²"],
    ),
    "warm standby": (lam + (N - 1 - n) * nu, mu, {"capacity": N}, ["μπ_N = λπ_{N−1}"]),
    "three speeds": (
        lam,
        Piecewise((mu1, n < T), (mu2, n < U), (mu3, True)),
        {},
        ["(1 − s^(U−T))/(1 − s)   for s ≠ 1", "U − T   for s = 1", "U′ = 1 − π_0"],
    ),
    "a server that tires": (lam, Piecewise((2 * mu, n < T), (mu, True)), {}, ["(1 − r^(T−1))/(1 − r)"]),
    "an extra server": (lam, Piecewise((mu, n <= 3), (2 * mu, True)), {"servers": 2}, ["π_0 a³/(1 − ρ)²"]),
    "Bernoulli–Laplace": ((N - n) ** 2 * lam, n**2 * lam, {}, ["binom(N, n)²/binom(2N, N)", "= N/2"]),
    "unequal urns": ((N - n) * (9 - n) * lam, n * (n + 2) * lam, {}, ["Vandermonde"]),
    "Moran": ((N - n) * (lam * n + nu), n * (lam * (N - n) + mu), {}, ["= Nα/(α + β)"]),
    "alternating": (
        lam,
        Piecewise((mu3, Eq(n % 2, 0)), (mu1, True)),
        {},
        ["(λ + μ1)π_n = λπ_{n−1} + μ3 π_{n+1}   for n odd", "r = λ²/(μ1 μ3)", "converges when r < 1"],
    ),
    "period three": (lam, mu * (1 + n % 3), {"capacity": K}, ["μ_n = 3μ   for 1 ≤ n ≤ K and n mod 3 = 2"]),
    "alternating births": (lam * (3 + (-1) ** n) / 4, Min(n, 2) * mu, {"servers": 2}, ["λ/2   for n odd"]),
    "one helper": (lam, (n + 1) * mu, {}, ["π_0 = a/(e^a − 1)"]),
    "pressure": (lam, mu * n**alpha, {}, ["π_0 a^n/(n!)^α"]),
    "pressure, c servers": (
        lam,
        Piecewise((n * mu, n <= c), ((n / c) ** alpha * c * mu, True)),
        {"servers": c},
        ["(n!/c!)^α"],
    ),
    "geometric balking": (lam * p**n, mu, {}, ["p^(n(n−1)/2)", "p < 1, or p = 1 and λ < μ"]),
    "reneging": (lam, mu + (n - 1) * nu, {}, ["(λ − (μ − ν)(1 − π_0))/ν"]),
}
WHOLE = ("three speeds", "an extra server", "Bernoulli–Laplace", "one helper")


@cache
def model(name):
    birth, death, others, _ = CHAINS[name]
    return qsym.BirthDeath(birth, death, **{"servers": 1, **others})


@cache
def derived(name):
    return model(name).derive(None if name in WHOLE else "W")


@pytest.mark.parametrize("name", CHAINS)
def test_the_derivation_is_true_and_fit_for_a_board(name):
    derivation = derived(name)
    text = str(derivation)
    for line in CHAINS[name][-1]:
        assert line in text
    assert not re.search(r"no shorter|otherwise|Mod|= −|\d{10}|\b([a-z])[²³] (· )?\1\b", text)
    assert max(map(len, text.splitlines())) <= 110
    assert derivation.verify() > len(derivation.steps)


@pytest.mark.parametrize("name", CHAINS)
def test_the_formulas_agree_with_a_sum_over_the_states(name):
    birth, death, others, _ = CHAINS[name]

    def at(formula, state=0):
        values = {each: sympy.S(VALUES.get(each.name, state)) for each in sympy.S(formula).free_symbols}
        return F(str(sympy.S(formula).xreplace(values)))

    servers, last = at(others.get("servers", 1)), at(others.get("capacity", 130))
    pi, expected = summed(cache(lambda k: at(birth, k)), lambda k: at(death, k), servers, last)
    bound = model(name).subs({each: VALUES[str(each)] for each in model(name).parameters})
    for measure in ("p0", "W"):
        assert float(getattr(bound, measure)) == pytest.approx(float(expected[measure]), rel=1e-10)
    assert float(bound.pi(5)) == pytest.approx(float(pi[5]), rel=1e-10)


def test_their_latex_fits_the_page(pdflatex):
    assert "Output written" in pdflatex("\n\n".join(derived(name).latex() for name in CHAINS))


def test_a_part_and_the_description_keep_the_letters_of_the_whole():
    assert "λπ_{n−1} = d_n π_n" in str(model("unequal servers").derive("L").part("cut"))
    assert "death rate d_n" in repr(model("unequal servers"))


def test_customers_who_give_up_as_fast_as_they_are_served_make_a_poisson_law():
    queue = qsym.queue("M/M/c+M").subs(theta=mu)
    assert queue.p0 == sympy.exp(-lam / mu)
    assert queue.derive().verify()


def test_a_large_factorial_stays_one_in_a_step_too():
    assert "factorial(50)" in str(qsym.queue("M/M/50").derive("Lq").steps[-1].equation)


def symbolic_lists(size):
    return qsym.BirthDeath(sympy.symbols(f"lam0:{size}"), sympy.symbols(f"mu1:{size + 1}"), servers=2)


def test_a_long_symbolic_list_names_its_products():
    chain = symbolic_lists(14)
    derivation = chain.derive()
    assert "w_n = w_{n−1} λ_{n−1}/μ_n" in str(derivation)
    assert "1/π_0 = Σ_{n=0}^14 w_n" in str(derivation)
    assert derivation.verify()
    assert chain.check("L", chain.latex("L")).correct
    values = {f"lam{k}": 20 - k for k in range(14)} | {f"mu{k}": 3 + k for k in range(1, 15)}
    _, expected = summed(lambda k: F(20 - k), lambda k: 3 + k, 2, 14, blocked=False)
    assert {name: getattr(chain.subs(values), name) for name in expected} == expected


def test_too_many_symbols_are_refused_but_their_numbers_are_not():
    chain = symbolic_lists(101)
    with pytest.raises(qsym.QsymError, match="at most 200 symbols"):
        chain.derive("L")
    assert chain.evaluate(**{str(each): 1 for each in chain.parameters}).L == pytest.approx(101 / 2)
