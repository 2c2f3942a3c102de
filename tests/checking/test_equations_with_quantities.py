"""Equations that hold quantities. The formulas are the textbooks' for M/M/1 and M/M/c."""

import pytest

import qsym


@pytest.mark.parametrize(
    ("model", "left", "right"),
    [
        ("M/M/c", "P(T_q > t)", r"C(c, a)\, e^{-(c\mu - \lambda) t}"),
        ("M/M/1", r"\Pr\left(T > t\right)", r"e^{-(\mu - \lambda) t}"),
        ("M/M/1", "P(Tq > t)", "rho P(T > t)"),
        ("M/M/1", r"\mathbb{E}[z^n]", r"\sum_{n=0}^\infty z^n \pi_n"),
        ("M/M/1", r"E[T_q \mid T_q > 0]", r"W_q / P(T_q > 0)"),
        ("M/M/1", r"\operatorname{Var}(T)", "E[S]^2 / (1 - rho)^2"),
        ("M/M/1", "P(n > k | n > 0)", "P(n > k) / x, where x = lam/mu"),
        ("M/M/1", "diff(W, lam)", "W^2"),
        ("M/M/1", "P(N > x)", "rho^3, where x = 2"),
    ],
)
def test_an_equation_with_quantities_is_judged(model, left, right):
    queue = qsym.queue(model)
    assert queue.check_equation(f"{left} = {right}").correct
    assert not queue.check_equation(f"{left} = 2 {right}").correct


def test_working_may_pass_through_quantities():
    lines = ["P(Tq > t) = rho P(T > t)", "P(T > t) = exp(-mu t)", "rho exp(-(mu - lam) t)"]
    steps = qsym.queue("M/M/1").check_steps("P(Tq > t)", lines)
    assert [each.correct for each in steps.verdicts] == [True, False, True]


@pytest.mark.parametrize(
    ("model", "equation", "cause"),
    [
        ("M/M/1", "P(T > t) = exp(-1), where t = W", "cannot use t"),
        ("M/M/1", "sum(P(T > k), k, 0, 1) = 1 + exp(lam - mu)", "cannot use k"),
        ("M/M/1", "P(N > n | N > 0) = rho^n", "write k for the state"),
        ("M/M/1", "E[n Tq] = 1", "joint distribution"),
    ],
)
def test_a_quantity_that_would_be_misread_is_refused(model, equation, cause):
    with pytest.raises(qsym.QsymError, match=cause):
        qsym.queue(model).check_equation(equation)
