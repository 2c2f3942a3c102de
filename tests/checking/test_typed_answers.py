"""Answers in the notation of textbooks and tools, and text that can be read in two ways."""

import json
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import pytest
import sympy

import qsym
from qsym._checking.comparison import Claim, compare, points
from qsym._checking.evaluation import Evaluator
from qsym._checking.judge import judge, try_answer
from qsym._model.questions import ask
from qsym._parsing.parser import readings
from qsym.laws import Exponential
from qsym.symbols import lam, mu, n

CASES = json.loads(Path(__file__).with_name("typed_answers.json").read_text(encoding="utf-8"))
queue = cache(qsym.queue)


@cache
def question(model, measure):
    return ask(queue(model)._solution, measure)


@cache
def few_points(model, measure):
    """Points with several servers and no rate of 1, in states that every range includes."""
    found = points(question(model, measure))
    plain = (
        each for each in found if each.get(n, 1) >= 1 and each[lam] != each[mu] * each.get(qsym.symbols.c, 1)
    )
    return Evaluator(question(model, measure)), list(islice(plain, 9 if measure == "pi" else 4))


@pytest.mark.parametrize(("model", "measure", "text"), CASES["right"])
def test_a_right_answer_has_a_reading_with_the_right_values(model, measure, text):
    evaluator, sample = few_points(model, measure)
    target = evaluator.question.target

    def fits(reading):
        rows = [row for row in reading.rows if len(reading.rows) == 1 or row.sides[0] == target]
        claims = [Claim(row.sides[0] if row.sides[1:] else target, row.sides[-1], row.where) for row in rows]
        outcomes = [compare(evaluator, claim, sample, 11) for claim in claims]
        return any(each.tested for each in outcomes) and not any(each.difference for each in outcomes)

    evaluator.work = 0
    assert any(map(fits, readings(text, evaluator.question.vocabulary)))


@pytest.mark.parametrize(("model", "measure", "text"), CASES["wrong"])
def test_no_reading_of_a_wrong_answer_is_right(model, measure, text):
    asked = question(model, measure)
    assert not any(try_answer(asked, each) for each in readings(text, asked.vocabulary))


@pytest.mark.parametrize(
    ("model", "measure", "text", "note"),
    [
        ("M/M/1", "Wq", "lam/mu (mu-lam)", "as λ/(μ(μ − λ)), not"),
        ("M/M/1", "Lq", "L - L_s", "the mean number in service"),
        ("M/M/1", "W", "L_s/lam", "the mean number present (Taha)"),
        ("M/M/1", "Wq", "W = rho/(mu-lam)", "the mean wait (Kleinrock)"),
        ("M/M/1", "L", "SL = rho/(1-rho)", "not checked"),
        ("M/M/1", "L", "ASA = rho/(1-rho)", "not checked"),
        ("M/M/1", "pi", "p_k = rho^k p_0, k = 1, 2, ...", "leaves out π_0"),
        ("M/M/1", "L", r"2\frac{1}{2} rho/(1-rho)", "as 1, not 5/2"),
        ("M/M/c", "L", "Lq + rho", "the offered load (Taha)"),
        ("M/M/c", "Lq", "C(c,a) rho/(1-rho)", "Erlang's C"),
    ],
)
def test_the_note_says_which_reading_was_taken(model, measure, text, note):
    verdict = queue(model).check(measure, text)
    assert verdict and note in verdict.note


@pytest.mark.parametrize(
    ("quantity", "right", "wrong"),
    [
        ("P(T > t)", "e^-(mu-lambda)t", "e^-(mu+lambda)t"),
        ("P(Tq <= t)", "W_q(t) = 1 - rho e^(-(mu-lam)t)", "W_q(t) = 1 - e^(-(mu-lam)t)"),
        ("P(Tq > t)", r"P\{W_q > t\} = rho e^(-(mu-lam)t)", "P(W_q > t)"),
        ("E[z^n]", "P(z) = (1-rho)/(1-rho z) (|z| <= 1)", "P(z) = z(1-rho)/(1-rho z)"),
        ("P(n >= k)", "P(k or more in system) = rho^k", "P(k) = rho^k"),
        ("P(T > t)", "P(S > t) = exp(-t/W)", "P(S > t) = exp(-t/Wq)"),
        ("P(n > k)", "P_{n>k} = rho^(k+1)", "P_{n>k} = rho^k"),
        ("P(T <= t)", "EXPON.DIST(t, mu-lam, TRUE)", "EXPON.DIST(t, mu-lam, FALSE)"),
        ("P(n mod 2 = 0)", "1/(1+rho)", "rho/(1+rho)"),
    ],
)
def test_quantities_as_books_write_them(quantity, right, wrong):
    assert queue("M/M/1").check(quantity, right) and not queue("M/M/1").check(quantity, wrong)


def test_the_books_letters_for_classes():
    rates = sympy.symbols("lam1 lam2 mu1 mu2", positive=True)
    high, low = qsym.Priority(rates[:2], [Exponential(rate=each) for each in rates[2:]]).classes
    assert high.check("Wq", "W_1 = W_0/(1 - sigma_1)")
    cobham = r"\frac{\sum_{i=1}^LAST \lambda_i \overline{X_i^2}}{2(1-\rho_1)(1-\rho_1-\rho_2)}"
    assert low.check("Wq", cobham.replace("LAST", "2")) and not low.check("Wq", cobham.replace("LAST", "1"))


def test_finished():
    model = queue("M/M/1")
    assert model.check("p0", "1 - r, where r = lam/mu").finished
    assert model.check("L", "rho/p0, where p0 = 1 - rho").finished
    unfinished = model.check("p0", "1 - sum(pi_n, n, 1, oo)")
    assert unfinished and not unfinished.finished and "still rests on π_n" in repr(unfinished)
    assert not model.check("p0", "rho").finished


def test_a_decimal_after_an_approximately_equal_sign():
    desk = queue("M/M/1", lam=2, mu=3)
    right, wrong = ["≈ 1.33", "Lq = 4/3 ≈ 1.3"], ["≈ 1.34", "≈ 1", "L ≈ 1.33", "1.33"]
    assert [text for text in right + wrong if desk.check("Lq", text)] == right


def test_a_course_s_spellings_come_first():
    ours = replace(question("M/M/c", "L"), spellings={"L_s": "Lq", "r": "rho"})
    assert judge(ours, "L_s + c r").note is None and judge(ours, "L_s + c r")
    assert not judge(ours, "Lq + r") and not judge(ours, "Lq + rho")


def test_sympy_s_own_latex_and_a_chain_whose_stability_is_a_series():
    impatient = queue("M/M/2+M", mu=1)
    assert impatient.check("p0", sympy.latex(impatient.p0))
    fading = qsym.BirthDeath(birth=sympy.Symbol("p") ** n, death=2)
    assert fading.check("pi", "p0 p^(n(n-1)/2)/2^n") and not fading.check("pi", "p0 p^(n(n+1)/2)/2^n")
