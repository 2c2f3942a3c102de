from dataclasses import replace

import pytest
import sympy

import qsym
from qsym._derivation.coverage import check_coverage
from qsym._derivation.steps import Case, Family, step
from qsym.symbols import K, lam, mu, n

CHAINS = {
    "thresholds": qsym.queue("M/M/c/K"),
    "one formula": qsym.queue("M/M/1"),
    "alternating": qsym.BirthDeath(lam, mu * (1 + n % 2), capacity=K),
    "list": qsym.BirthDeath([3, 2, 1], [1, 2, 3]),
    "long list": qsym.BirthDeath([lam] * 10, [mu] * 10),
}


@pytest.mark.parametrize("name", CHAINS)
def test_any_case_that_is_dropped_or_repeated_is_caught(name):
    derivation = CHAINS[name].derive("p0")
    steps, points = derivation.steps, list(derivation._points())
    check_coverage(steps, points)
    cases = [place for place, line in enumerate(steps) if line._case]
    assert {steps[place].topic for place in cases} == {"rates", "balance", "unroll"}
    for place in cases:
        with pytest.raises(qsym.VerificationError, match="twice"):
            check_coverage((*steps, steps[place]), points)
        # The general product leads to the product form, and is no part of it.
        if steps[place]._case.family.name != "the general product":
            with pytest.raises(qsym.VerificationError, match="leave out"):
                check_coverage(steps[:place] + steps[place + 1 :], points)


def test_verify_names_the_state_that_is_left_out():
    derivation = qsym.queue("M/M/3").derive("p0")
    kept = tuple(line for line in derivation.steps if line.topic != "rates" or line.equation.rhs != 3 * mu)
    with pytest.raises(qsym.VerificationError, match="the death rates leave out state 4"):
        replace(derivation, steps=kept).verify()


@pytest.mark.parametrize(
    ("second", "fault"), [(n > K, "leave out state 5000"), (n >= K - 1, "state 4999 twice")]
)
def test_a_fault_at_a_far_threshold_is_found(second, fault):
    case = Case(Family("the rows", n, sympy.S.Zero, sympy.oo), n)
    lines = [step(sympy.Eq(lam, mu), "", where=where, case=case) for where in (n < K, second)]
    with pytest.raises(qsym.VerificationError, match=fault):
        check_coverage(lines, [{K: sympy.Integer(5000)}])
