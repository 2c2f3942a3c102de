"""State diagrams: nothing in them overlaps, and TikZ compiles them."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest
from markov_examples import CHAINS, TANDEM

import qsym


@pytest.mark.parametrize("name", CHAINS)
def test_every_rate_is_drawn_and_no_label_covers_another(name):
    chain = CHAINS[name]()
    matrix, discrete = chain.generator(), "Discrete" in chain.name
    arrows = sum(
        matrix[i, j] != 0 for i in range(matrix.rows) for j in range(matrix.cols) if i != j or discrete
    )
    ax = chain.plot.diagram()
    boxes = [text.get_window_extent(ax.figure.canvas.get_renderer()) for text in ax.texts]
    plt.close(ax.figure)
    assert len(boxes) == len(chain.states) + arrows
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_two_variables_lie_on_their_grid():
    nodes = qsym.MarkovChain(TANDEM)._diagram(K=1).nodes
    assert [(each.centre.real > 0, each.centre.imag > 0) for each in nodes] == [
        (0, 0),
        (0, 1),
        (1, 0),
        (1, 1),
    ]


def test_tikz_compiles_and_fits_the_page(pdflatex):
    models = [*(make() for make in CHAINS.values()), qsym.queue("M/M/c/K"), qsym.queue("M/M/2+M")]
    pictures = [*(each.tikz() for each in models), qsym.MarkovChain(TANDEM).tikz(K=6)]
    body = "\n".join(rf"\noindent{each}" for each in pictures)
    pdflatex(rf"\documentclass{{article}}\usepackage{{amsmath,tikz}}\begin{{document}}{body}\end{{document}}")


def test_too_large_a_diagram():
    with pytest.raises(qsym.QsymError, match="at most 100 states"):
        qsym.MarkovChain(TANDEM).tikz(K=11)
