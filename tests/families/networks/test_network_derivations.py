import math
from fractions import Fraction
from functools import cache

import matplotlib
import numpy as np
import pytest
import sympy
from sheet_checks import assert_accepts_its_own_latex, assert_lines_are_checked

import qsym
from qsym.symbols import N, c, lam

p, q, mu1, mu2, mu3 = sympy.symbols("p q mu1 mu2 mu3")
STAR = [[0, p, 1 - p], [1, 0, 0], [1, 0, 0]]
TANGLE = np.random.default_rng(0).dirichlet(np.ones(12), 12)
MODELS = {
    "rework": lambda: qsym.OpenNetwork([lam, 0], [mu1, mu2], [[0, 1 - p], [1, 0]]),
    "rework in numbers": lambda: MODELS["rework"]().subs(lam=2, mu1=4, mu2=1.25, p=0.8),
    "servers": lambda: qsym.OpenNetwork(
        [lam, 0, 1], [mu1, 2, 1], [[q, p, 0], [0.5, 0, 0.25], [0, 0, 0]], servers=[c, 2, math.inf]
    ),
    "many servers": lambda: qsym.OpenNetwork([90], [1], [[Fraction(1, 20)]], servers=[100]),
    "twelve nodes": lambda: qsym.OpenNetwork([0.1] * 12, [3] * 12, 0.8 * TANGLE),
    "mva": lambda: qsym.ClosedNetwork(2, [mu1, mu2, mu3], STAR, servers=[math.inf, 1, 1]),
    "mva in numbers": lambda: qsym.ClosedNetwork(N, [1, 2, 3], STAR).subs(N=20, p=0.3),
    "convolution": lambda: qsym.ClosedNetwork(3, [mu1, 2, 3], STAR, servers=[1, 2, math.inf]).subs(p=0.5),
    "twelve closed": lambda: qsym.ClosedNetwork(2, [3] * 12, TANGLE),
}


MODELS = {name: cache(build) for name, build in MODELS.items()}


@pytest.mark.parametrize("name", MODELS)
def test_every_line_holds_and_fits_the_page(name, pdflatex):
    derivation = MODELS[name]().derive()
    assert derivation.verify() >= len(derivation.steps)
    pdflatex(derivation.latex())


@pytest.mark.parametrize("name", ["rework in numbers", "mva in numbers"])
def test_a_wrong_line_is_caught(name):
    assert_lines_are_checked(MODELS[name]().derive())


def test_a_wrong_convolution_is_caught():
    assert_lines_are_checked(qsym.ClosedNetwork(3, [1, 2], [[0, 1], [1, 0]], servers=[2, 1]).derive())


def test_theorems_are_said_to_be_quoted():
    for name, theorem in (("rework", "Jackson's"), ("mva", "arrival"), ("convolution", "Gordon–Newell")):
        assert f"{theorem} theorem, quoted" in str(MODELS[name]().nodes[1].derive("L"))


def test_a_nodes_derivation_leaves_out_the_others():
    derivation = MODELS["rework"]().nodes[1].derive("L")
    assert "L_2" in str(derivation) and "L_1" not in str(derivation)
    assert derivation.verify()


@pytest.mark.parametrize("name", ["rework", "mva in numbers", "convolution"])
def test_check_accepts_what_latex_prints(name):
    model = MODELS[name]()
    assert_accepts_its_own_latex(model, ["throughput"])
    assert_accepts_its_own_latex(model.nodes[1], ["L"])


def test_a_measure_is_no_answer_for_itself():
    with pytest.raises(qsym.ParseError):
        MODELS["rework"]().nodes[0].check("L", "L_1")


@pytest.mark.parametrize("name", ["servers", "rework in numbers"])
def test_diagram_shows_every_route(name):
    matplotlib.use("Agg")
    ax = MODELS[name]().plot.diagram()
    ax.figure.canvas.draw()
    labels = {text.get_text() for text in ax.texts}
    assert labels >= (
        {"$q$", "$p$", r"$\lambda$", "$0.25$"} if name == "servers" else {"$0.2$", "$0.8$", "$2$"}
    )
    assert ax.get_title("right") == ("" if name == "servers" else "bottleneck: node 1")
    matplotlib.pyplot.close(ax.figure)
