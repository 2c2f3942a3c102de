import re
import subprocess
import sys
from dataclasses import replace

import pytest
import sympy
from chains import EVERY, NAMED, model

import qsym

BOUND = [
    qsym.queue("M/M/2"),
    qsym.queue("M/M/1+M"),
    qsym.queue("M/M/1/1"),
    qsym.queue("M/M/inf//N"),
    qsym.queue("M/M/1", mu=2),
    qsym.queue("M/M/1", lam=0, mu=2),
    qsym.queue("M/M/3/6", lam=6, mu=2),
    qsym.queue("M/M/3/20", lam=4.5, mu=2),
    qsym.queue("M/M/26", lam=3, mu=0.2),
    qsym.queue("M/M/2/7/7", lam=0.1, mu=1),
    qsym.queue("M/M/80", lam=40, mu=1),
    qsym.queue("M/M/3+M", lam=4, mu=1, theta=0.5),
]


@pytest.mark.parametrize(
    "queue", [*map(model, EVERY), *BOUND], ids=[*EVERY, *(q._definition.heading for q in BOUND)]
)
def test_every_line_is_true_and_fit_for_a_board(queue):
    derivation = queue.derive()
    assert derivation.verify() >= len(derivation.steps)
    assert all(step.reason and isinstance(step.equation, sympy.Rel) for step in derivation.steps)
    text = str(derivation) + derivation.latex()
    unfit = r"Piecewise|Rising|lowergamma|hyper|Listed|Dummy|nan|zoo|\\rho - 1|ρ − 1|[+−-] [−-]|begin\{cases"
    assert not re.search(unfit, text)
    assert max(map(len, str(derivation).splitlines())) <= 110


def test_all_the_latex_compiles_within_the_page(pdflatex):
    parts = []
    for queue in [*map(model, EVERY), *BOUND]:
        parts += [queue.derive().latex(), queue.balance_equations()._repr_latex_()]
    for queue in map(model, NAMED):
        parts += [rf"\[{queue.latex(measure)}\]" for measure in ("pi", *queue.measures)]
    assert "Output written" in pdflatex("\n\n".join(parts))


def test_erlang_c_reads_like_the_textbook():
    text = str(qsym.queue("M/M/c").derive("Lq"))
    for line in [
        "μ_n = nμ   for 1 ≤ n ≤ c",
        "(λ + nμ)π_n = λπ_{n−1} + (n + 1)μπ_{n+1}   for 1 ≤ n < c",
        "λπ_{n−1} = μ_n π_n",
        "with a = λ/μ and ρ = a/c",
        "converges when ρ < 1",
        "Σ_{n=0}^{c−1} a^n/n! + a^c/(c! (1 − ρ))",
        "L_q = π_0 a^c ρ/(c! (1 − ρ)²)",
    ]:
        assert line in text
    assert "W" not in text.replace("We", "")


@pytest.mark.parametrize(
    ("name", "measure", "expected"),
    [
        ("M/M/1", "L", r"L = \frac{\rho}{1 - \rho}"),
        ("M/M/1", "W", r"W = \frac{1}{\mu - \lambda}"),
        ("M/M/1", "pi", r"\pi_{n} = (1 - \rho) \rho^{n}"),
        ("M/M/c", "Lq", r"L_q = \pi_{0} \, \frac{a^{c} \rho}{c! \, (1 - \rho)^{2}}"),
        ("M/M/1/N/N", "W", r"W = \frac{N}{\mu (1 - \pi_{0})} - \frac{1}{\lambda}"),
    ],
)
def test_textbook_forms(name, measure, expected):
    assert qsym.queue(name).latex(measure).replace(r"\rho^{n} (1 - \rho)", r"(1 - \rho) \rho^{n}") == expected


@pytest.mark.parametrize(
    "queue", [qsym.queue("M/M/c"), qsym.queue("M/M/1/5", lam=2, mu=3)], ids=["open", "bound"]
)
def test_a_fault_in_any_step_is_caught_and_shown(queue):
    derivation = queue.derive("W")
    for place, step in enumerate(derivation.steps):
        if step.where.has(sympy.Eq) and step.topic != "numbers" and not queue.parameters:
            continue
        slip = sympy.Rational(1001, 1000) if step.topic == "numbers" else 1 + sympy.Rational(1, 10**12)
        wrong = replace(step, equation=sympy.Eq(step.equation.lhs, step.equation.rhs * slip, evaluate=False))
        corrupted = replace(derivation, steps=(wrong,))
        with pytest.raises(qsym.VerificationError, match="is wrong"):
            corrupted.verify()
        assert corrupted.latex() != replace(derivation, steps=derivation.steps[place : place + 1]).latex()


def test_a_line_claimed_for_too_many_states_is_caught():
    derivation = qsym.queue("M/M/c").derive("p0")
    narrow = next(step for step in derivation.steps if step.topic == "balance" and step.where != sympy.true)
    with pytest.raises(qsym.VerificationError, match="is wrong"):
        replace(derivation, steps=(replace(narrow, where=qsym.symbols.n >= 1),)).verify()


def test_a_line_that_cannot_be_tested_is_not_passed():
    derivation = qsym.queue("M/M/1").derive("p0")
    stray = qsym.Step(sympy.Eq(sympy.Symbol("z"), 1), "Unknown.")
    with pytest.raises(qsym.VerificationError, match="could not be tested"):
        replace(derivation, steps=(stray,)).verify()


def test_an_open_sum_is_said_to_stay():
    assert "No closed form was found" in str(model("quadratic").derive("L"))
    assert model("quadratic").L.has(sympy.Sum)


def test_a_part_holds_only_its_topics():
    derivation = qsym.queue("M/M/c").derive("Lq")
    assert derivation.topics == ("rates", "balance", "cut", "unroll", "p0", "Lq")
    assert re.findall(r"(?m)^\*\*(\w+)", derivation.part("cut", "Lq").markdown()) == [
        "Add",
        "Only",
        "Differentiate",
    ]
    with pytest.raises(qsym.QsymError, match="unroll"):
        derivation.part("unrol")


def test_deriving_and_checking_load_no_numerical_library():
    program = """
import sys, qsym
desk = qsym.queue("M/M/3/6", lam=4.5, mu=2)
desk.derive().verify(), desk.L, repr(desk), qsym.queue("M/M/c").check("Wq", "Lq/lam")
print([name for name in ("numpy", "scipy", "numba", "matplotlib") if name in sys.modules])
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "[]\n"


def test_numbers_beyond_the_reach_of_a_direct_sum_are_tested_by_the_generator_matrix():
    last = qsym.queue("M/M/1", lam=0.9999, mu=1).derive("L").part("numbers")
    assert "L = 9999" in str(last)
    assert last.verify() == 3


@pytest.mark.parametrize(("name", "measure"), [("threshold, finite", "L"), ("spares", "p0")])
def test_the_printed_formula_covers_every_order_of_the_thresholds(name, measure):
    assert model(name).check(measure, model(name).latex(measure)).correct


def test_the_factors_of_three_regions_are_collected():
    assert "N!/(N + S − n)! · N^S a^n/(c! c^(n−c))" in str(model("spares").derive("pi"))
