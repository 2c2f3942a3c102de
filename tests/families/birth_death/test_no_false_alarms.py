"""A right derivation verifies, or says plainly that it could not be tested."""

from dataclasses import replace
from fractions import Fraction

import pytest
import sympy
from random_chains import outcome

import qsym
from qsym._families.birth_death.witnesses import ChainWitnesses
from qsym.symbols import K, lam, mu, n, theta


def test_random_chains():
    outcomes = list(map(outcome, range(25)))
    assert outcomes.count("verified") >= 15


@pytest.mark.parametrize(
    ("notation", "values"), [("M/M/40", {"lam": 35, "mu": 1}), ("M/M/50", {}), ("M/M/30+M", {})]
)
def test_queues_that_hardly_ever_form(notation, values):
    derivation = qsym.queue(notation, **values).derive("Wq")
    assert derivation.verify() >= len(derivation.steps)


def test_a_line_whose_terms_cancel_is_tested_with_more_digits():
    right = qsym.queue("M/M/1").derive("p0")
    huge, last = lam * 10**60, right.steps[-1]

    def ending_with(factor):
        side = sympy.Add(sympy.Add(huge, factor * last.equation.rhs, evaluate=False), -huge, evaluate=False)
        return replace(
            right, steps=(replace(last, equation=sympy.Eq(last.equation.lhs, side, evaluate=False)),)
        )

    assert ending_with(1).verify()
    with pytest.raises(qsym.VerificationError, match="is wrong"):
        ending_with(2).verify()


def test_a_rate_of_zero_goes_in_before_anything_divides_by_it():
    chain = qsym.BirthDeath(birth=n * lam + theta, death=n * mu).subs(lam=0, mu=3, theta=2)
    derivation = chain.derive("L")
    assert derivation.verify()
    assert derivation.steps[-1].equation.rhs == Fraction(2, 3)
    assert not any(line.equation.has(lam) for line in derivation.steps)


def test_an_untestable_line_is_not_called_wrong(monkeypatch):
    monkeypatch.setattr("qsym._families.birth_death.derivation.reference.MOST_STATES", 100)
    monkeypatch.setattr(ChainWitnesses, "matrix", lambda self: (None, ""))
    heavy_tail = qsym.BirthDeath(birth=n + 1, death=n + 4)
    with pytest.raises(qsym.VerificationError, match=r"could not be tested.*No line was found wrong"):
        heavy_tail.derive("p0").verify()


def test_decimals_go_into_a_formula_whose_cases_have_compound_conditions():
    threshold = sympy.Symbol("T")
    model = qsym.BirthDeath(
        birth=lam, death=sympy.Piecewise((mu, n <= threshold), (2 * mu, True)), capacity=K
    )
    found = model.subs(lam=0.5, mu=1, T=1).formula("P(n > k)")
    # The weights of the states 0 to 3 are 1, 1/2, 1/8 and 1/32.
    assert float(
        found.subs({each: {"K": 3, "k": 1}[each.name] for each in found.free_symbols}).doit()
    ) == pytest.approx(5 / 53)


def test_what_an_arrival_sees_is_written_in_letters_that_have_been_introduced():
    model = qsym.BirthDeath(birth=lam * (n + 1), death=mu * n, capacity=K)
    # The states weigh 1, 1/2 and 1/4, and their attempts come at rates 1, 2 and 3.
    assert model.p_block.subs({K: 2, lam: 1, mu: 2}).doit() == sympy.Rational(3, 11)
    assert model.derive("p_block").verify()
