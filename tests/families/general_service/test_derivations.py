"""Every line is true, is tested, fits the page, and is accepted as an answer."""

from dataclasses import replace

import mpmath
import pytest
import sympy
from scipy import stats

from qsym import VerificationError, queue

MODELS = {
    "M/G/1": {},
    "M/Ek/1": {},
    "M/D/1": {"lam": 0.4, "mu": 0.5},
    "M/G/1-LCFS": {"lam": 0.4, "service": stats.lognorm(0.5)},
    "M/G/1-SIRO": {"lam": 0.2, "service": stats.pareto(1.5)},
    "G/M/1": {},
    "Ek/M/1": {},
    "D/M/1": {"lam": 1, "mu": 2},
    "M/G/1/N/N": {},
    "M/Ek/1/N/N": {},
    "M/D/1/5/5": {"lam": 0.1, "service": 3},
    "M/G/c/c": {},
    "M/G/1-PS": {"lam": 0.25, "service": 2},
}


@pytest.mark.parametrize("notation", MODELS)
def test_every_line_holds(notation):
    derivation = queue(notation, **MODELS[notation]).derive()
    assert derivation.verify() >= len(derivation.steps)


@pytest.mark.parametrize("notation", ["M/D/1", "D/M/1", "M/D/1/5/5"])
def test_a_fault_in_any_line_is_found(notation):
    derivation = queue(notation, **MODELS[notation]).derive()
    points = {}

    def same_points():
        if mpmath.mp.dps not in points:
            points[mpmath.mp.dps] = list(derivation._points())
        return points[mpmath.mp.dps]

    for line in derivation.steps:
        wrong = sympy.Eq(line.equation.lhs, line.equation.rhs * sympy.Rational(1001, 1000), evaluate=False)
        with pytest.raises(VerificationError, match="is wrong"):
            replace(derivation, steps=(replace(line, equation=wrong),), _points=same_points).verify()


def test_all_of_them_fit_the_page(pdflatex):
    models = [queue(notation, **values) for notation, values in MODELS.items()]
    formulas = (rf"\[{model.latex(topic)}\]" for model in models for topic in model._solution.topics)
    pdflatex("\n".join([*(model.derive().latex() for model in models), *formulas]))


def test_the_textbook_forms():
    assert queue("M/G/1").latex("Wq") == r"W_q = \frac{\lambda E[S^{2}]}{2 (1 - \rho)}"
    assert queue("M/D/1").latex("Lq") == r"L_q = \frac{\rho^{2}}{2 (1 - \rho)}"
    assert queue("G/M/1").latex("W") == r"W = \frac{1}{\mu (1 - \sigma)}"


@pytest.mark.parametrize(
    ("notation", "values", "measures"),
    [
        ("M/G/1", {}, ["Wq", "L", "mean_busy_period"]),
        ("M/Ek/1", {}, ["W", "var_Wq", "var_N"]),
        ("D/M/1", {}, ["L"]),
        ("E3/M/1", {"lam": 0.5, "mu": 1}, ["Wq"]),
        ("M/D/1/N/N", {}, ["p0"]),
        ("M/D/1/30/30", {"lam": 0.02, "mu": 1}, ["L"]),
        ("M/G/1/3/3", {"lam": 0.2, "service": stats.lognorm(0.5)}, ["W"]),
    ],
)
def test_check_accepts_what_latex_prints_and_not_twice_that(notation, values, measures):
    model = queue(notation, **values)
    for measure in measures:
        assert model.check(measure, model.latex(measure)).correct
    assert not model.check(measures[0], f"2 ({model.latex(measures[0]).partition('=')[2]})").correct
