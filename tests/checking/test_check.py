import re
from fractions import Fraction
from functools import cache

import pytest
import sympy
from sympy import Rational

import qsym
from qsym._cli import main
from qsym.symbols import c, lam, mu, n

queue = cache(qsym.queue)
FINITE_LQ = "p0 a^c rho/(c!(1-rho)^2) * (1 - rho^(K-c+1) - (1-rho)(K-c+1)rho^(K-c))"


@pytest.mark.parametrize(
    ("model", "measure", "answer", "proved"),
    [
        ("M/M/1", "Lq", "λ²/(μ(μ−λ))", True),
        ("M/M/1", "Wq", "Lq/lam", True),
        ("M/M/1", "pi", "(1-rho)rho^n", True),
        ("M/M/1", "L", "L = lam W = lam/(mu-lam)", True),
        ("M/M/1", "L", "sum(n*(1-rho)*rho^n, n, 0, oo)", False),
        ("M/M/1", "p0", "1/p0 = sum(rho^n, n, 0, oo)", False),
        ("M/M/c", "Lq", "p0 a^(c+1)/((c-1)!(c-a)^2)", True),
        (
            "M/M/c",
            "p0",
            r"\left[\sum_{k=0}^{c-1}\frac{(c\rho)^k}{k!} + \frac{(c\rho)^c}{c!(1-\rho)}\right]^{-1}",
            True,
        ),
        ("M/M/c", "Lq", "L - a", True),
        ("M/M/c", "Lq", "sum((n-c)*pi_n, n, c, oo)", False),
        ("M/M/c", "Lq", "sum(max(n-c, 0) pi_n, n, 0, oo)", False),
        ("M/M/c/K", "p_block", "pi_K", False),
        ("M/M/c/c", "p_block", "a^c e^-a/uppergamma(c+1, a)", False),
        ("M/M/inf", "p0", "1/sum(a^n/n!, n, 0, oo)", False),
        ("M/M/1//N", "W", "N/(mu(1-p0)) - 1/lam", True),
    ],
)
def test_right_answers(model, measure, answer, proved):
    verdict = queue(model).check(measure, answer)
    assert verdict and verdict.correct and verdict.counterexample is verdict.hint is None
    assert verdict.proved or not proved
    assert ("Proved" if verdict.proved else "not proved") in repr(verdict)


@pytest.mark.parametrize(
    ("model", "measure", "answer", "hint"),
    [
        ("M/M/1", "Lq", "rho/(1-rho)", "That is L,"),
        ("M/M/1", "W", "1/(lam-mu)", "sign"),
        ("M/M/1", "L", "lam/(mu+lam)", "sign"),
        ("M/M/1", "L", "rho/1-rho", "Brackets"),
        ("M/M/1/K", "p0", "(1-rho)/(1-rho^K+1)", "Brackets"),
        ("M/M/1/K", "p0", "1-rho/(1-rho^(K+1))", "Brackets"),
        ("M/M/1", "pi", "(1-rho)rho^(n+1)", "off by one"),
        ("M/M/1", "Lq", "rho/(mu-lam)^2", "a time squared, but L_q is a count"),
        ("M/M/1", "L", "rho/(1-rho) + 1/mu", "units do not agree"),
        ("M/M/1", "L", "1.000000001 rho/(1-rho)", "close"),
        ("M/M/1", "L", "rho/(1-rho) + 10^-70", "close"),
        ("M/M/inf", "p0", "e^-lam/mu", "Brackets"),
        ("M/M/1", "L", "max(rho, 0.01)/(1-rho)", "both sides of its constant 1/100"),
        ("M/M/1", "W", "Wq = 1/(mu-lam)", "right for W, but W_q is not W"),
        ("M/M/1/K", "p0", "(1-rho)/(1-rho^(K+1)) for rho < 1", "leave out"),
        ("M/M/1", "L", "sum(n/rho^n, n, 0, oo)", "does not converge"),
        ("M/M/1", "L", "sum(n, n, 0, oo)", "does not converge"),
        ("M/M/1", "L", "sum(1/n, n, 1, oo)", "does not converge"),
        ("M/M/1", "p0", "1/sum((-1)^n, n, 0, oo)", "does not converge"),
        ("M/M/c", "Lq", "rho^2/(1-rho)", "only for one server"),
        ("M/M/3", "Lq", "rho^2/(1-rho)", "only for one server"),
        ("M/M/c", "utilization", "a", "other convention"),
        ("M/M/c", "Lq", "p0 a^c a/(c!(1-a)^2)", "other convention"),
        ("M/M/c", "Lq", "if(c < 200, lam Wq, 0)", "not in general"),
        ("M/M/c", "Lq", "p0 a^c rho/(c!(1-rho))", "squared"),
        ("M/M/c", "p0", "1/(sum(a^n/n!, n, 0, c) + a^c/(c!(1-rho)))", "upper limit"),
        ("M/M/c", "p_wait", "sum(pi_n, n, c+1, oo)", "lower limit"),
        ("M/M/c", "p_wait", "p0 c a^c/(c!(c mu - lam))", "factor μ is missing"),
        ("M/M/c", "pi", "p0 a^n/n!", "only for n ≤ c"),
        ("M/M/c", "pi", "a^n/n!/sum(a^k/k!, k, 0, c)", ""),
        ("M/M/c/K", "Lq", "p0 a^c rho/(c!(1-rho)^2)", "unlimited room"),
        ("M/M/c/K", "W", "L/lam", "λ_eff"),
        ("M/M/c/K", "p_block", "pi_c", "K = c"),
        ("M/M/c/K", "p_block", "pi_K (K-c)/(K-c)", ""),
        ("M/M/1/K", "p_block", "rho^(K+1)", ""),
        ("M/M/1/K", "p_block", "pi_K min(1, 1/rho)", ""),
        ("M/M/1/K", "p0", "(1-rho)/(1-rho^K)", "exponent"),
        ("M/M/1/K", "p0", "if(rho = 1, 1/K, (1-rho)/(1-rho^(K+1)))", "off by one"),
        ("M/M/1//N", "W", "N a/(mu(1-p0)) - 1/lam", "factor a"),
        ("M/M/1//N", "utilization", "a", "λ_eff"),
    ],
)
def test_wrong_answers(model, measure, answer, hint):
    verdict = queue(model).check(measure, answer)
    assert not verdict and not verdict.proved
    assert hint in (verdict.hint or "")
    values = dict(verdict.counterexample.values)
    state = values.pop("n", None)
    at = queue(model).subs(**values)
    expected = at.pi(state) if measure == "pi" else at.evaluate()[measure]
    assert float(verdict.counterexample.expected) == pytest.approx(float(expected), rel=1e-12)


def test_the_counterexample_is_small_and_holds_both_values():
    example = queue("M/M/1").check("Lq", "rho").counterexample
    load = example.values["lam"] / example.values["mu"]
    assert (example.found, example.expected) == (load, load**2 / (1 - load))
    assert all(value.is_Integer and value < 10 for value in example.values.values())


@pytest.mark.parametrize(
    ("measure", "answer"),
    [
        ("Lq", "Lq"),
        ("Lq", "L_q*1"),
        ("Lq", "Lq+0"),
        ("Lq", "2Lq-Lq"),
        ("p0", "pi_0"),
        ("p0", "pi_{c-c}"),
        ("pi", "P_n"),
    ],
)
def test_naming_the_measure_is_no_answer(measure, answer):
    verdict = queue("M/M/1").check(measure, answer)
    assert not verdict and "itself" in verdict.hint


def test_undefined_only_at_full_load():
    verdict = queue("M/M/c/K").check("Lq", FINITE_LQ)
    assert verdict and "ρ = 1" in verdict.note
    at_full_load = queue("M/M/3/6", lam=6, mu=2).check("Lq", FINITE_LQ)
    assert (
        not at_full_load and at_full_load.counterexample.found is sympy.nan and "ρ = 1" in at_full_load.hint
    )


def test_models_with_numbers():
    desk = queue("M/M/1", lam=0.4, mu=0.5)
    assert all(desk.check("Lq", answer) for answer in ("3.2", 3.2, Fraction(16, 5), "rho^2/(1-rho)"))
    assert "gives 3.6, but L_q is 3.2" in repr(desk.check("Lq", "3.6"))
    room = queue("M/M/3/6", lam=4.5, mu=2)
    assert room.check("L", room.L) and "close" in room.check("L", "2.629").hint
    assert "unlimited room" in room.check("L", "423/107").hint
    assert queue("M/M/1", lam=0.9999, mu=1).check("L", "sum(n pi_n, n, 0, oo)")


def test_a_model_whose_probabilities_underflow_floats():
    centre = queue("M/M/c", lam=9500, mu=1, c=10000)
    assert centre.check("Lq", "p0 a^c rho/(c!(1-rho)^2)")
    assert not centre.check("p0", "0")


def test_sympy_answers_are_matched_by_name():
    rho, own_lam, own_mu, pi_0 = sympy.symbols("rho lambda mu pi_0")
    model = queue("M/M/1")
    assert model.check("Lq", rho**2 / pi_0) and model.check("W", 1.0 / (own_mu - own_lam))
    assert model.check("L", sympy.Sum(n * sympy.Function("pi")(n), (n, 0, sympy.oo)))
    assert not model.check("W", 1 / (lam - mu))
    with pytest.raises(qsym.ParseError, match="Unknown name 'x'"):
        model.check("L", sympy.Symbol("x"))


def test_own_chains():
    listed = qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 3])
    assert listed.check("pi", "binomial(3, n)/8")
    assert "off by one" in listed.check("pi", "p0 prod(lam_i/mu_i, i, 1, n)").hint
    speed = sympy.Symbol("S")
    shy = qsym.BirthDeath(birth=lam / (n + 1), death=speed)
    assert shy.check("p0", "e^(-lam/S)").proved and not shy.check("p0", "1 - lam/S")
    fast = qsym.BirthDeath(birth=lam, death=sympy.Piecewise((mu, n <= c), (2 * mu, True)))
    assert fast.check("p0", "1/(sum(a^n, n, 0, c) + a^(c+1)/(2-a))")


def test_steps():
    lines = ["L", "= sum(n pi_n, n, 0, oo)", "(1-rho) rho/(1-rho)^2", "rho/(1-rho)^2", "rho/(1-rho)"]
    result = queue("M/M/1").check_steps("L", lines)
    assert result.first_wrong == 3 and not result and "Line 4" in repr(result)
    assert [bool(each) for each in result.verdicts] == [True, True, True, False, True]
    assert "\n4. Wrong. Read as $L = " in result._repr_markdown_()
    assert queue("M/M/1").check_steps("L", "\n".join(lines[:3])).first_wrong is None
    with pytest.raises(qsym.ParseError, match="Line 2"):
        queue("M/M/1").check_steps("L", ["L", "rho/("])


def test_ambiguous_text_shows_its_reading():
    verdict = queue("M/M/1").check("W", "1/2mu")
    assert verdict.reading == Rational(1, 2) / mu
    assert "1/(2μ)" in repr(verdict) and "two ways" in verdict.note
    assert re.search(r"Read as \$W = .*2 \\mu.*?\$", verdict._repr_markdown_())


def test_typed_text_is_not_displayed():
    shown = queue("M/M/1").check("L", r"script(<b>) = \text{rho}")._repr_markdown_()
    assert "script" not in shown and "<" not in shown


@pytest.mark.parametrize(
    "answer",
    [
        "mu^mu^mu^mu^mu",
        "sum(1, n, 0, mu^30)",
        "sum(sum(i j, i, 0, 9999), j, 0, 9999)",
        "((mu^9)!)!",
        "sum(1/n^2, n, 1, oo)",
    ],
)
def test_what_grows_only_at_the_test_points_is_refused(answer):
    with pytest.raises(qsym.ParseError, match="too large"):
        queue("M/M/1").check("L", answer)


def test_bad_requests():
    with pytest.raises(qsym.QsymError, match="did you mean Lq"):
        queue("M/M/1").check("lq", "rho")
    with pytest.raises(qsym.UnstableQueueError):
        queue("M/M/1", lam=2, mu=1).check("L", "rho")
    with pytest.raises(qsym.QsymError, match="must be text"):
        queue("M/M/1").check("L", None)
    with pytest.raises(qsym.QsymError, match="no steps"):
        queue("M/M/1").check_steps("L", [])


@pytest.mark.parametrize(
    ("arguments", "status", "shown"),
    [
        (["M/M/1", "Lq", "rho^2/(1-rho)"], 0, "Correct."),
        (["M/M/1", "W", "--", "-1/(mu-lam)"], 1, "sign"),
        (["M/M/1", "L", "9^9^9^9"], 2, "too large"),
        (["--birth", "lam/(n+1)", "--death", "mu", "p0", "exp(-lam/mu)"], 0, "Correct."),
    ],
)
def test_command_line(arguments, status, shown, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["check", *arguments])
    assert stop.value.code == status and shown in "".join(capsys.readouterr())
