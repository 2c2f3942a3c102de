import matplotlib.pyplot as plt
import pytest
from chains import EVERY, model, summed_queue

import qsym
from qsym._families.birth_death.numbers.kernel import ChainKernel

VALUES = {"lam": 0.6, "mu": 1, "theta": 0.5, "c": 2, "K": 5, "N": 6, "T": 3, "S": 2, "nu": 1.5, "b": 0.25}


def bound(name):
    queue = model(name)
    return queue.subs(**{key: VALUES[key] for key in queue.parameters})


@pytest.mark.parametrize("name", EVERY)
def test_formula_matrix_and_simulation_agree(name):
    queue = bound(name)
    table = queue.verify(seed=1)
    assert "L" not in table.unsettled
    for measure, row in table.items():
        assert row.matrix == pytest.approx(float(getattr(queue, measure)), rel=1e-9, abs=1e-15)


def test_verify_raises_on_a_wrong_formula(monkeypatch):
    right = ChainKernel.compute

    def with_the_arrival_rate_in_littles_law(self, measures, values):
        found = dict(right(self, measures, values))
        return found | {"W": found["L"] / values["lam"]}

    monkeypatch.setattr(ChainKernel, "compute", with_the_arrival_rate_in_littles_law)
    with pytest.raises(qsym.VerificationError, match="W"):
        qsym.queue("M/M/1/5").verify(lam=0.4, mu=0.5, seed=1)


@pytest.mark.parametrize("name", EVERY)
def test_every_diagram_can_be_drawn(name):
    ax = model(name).plot.diagram()
    ax.figure.canvas.draw()
    assert "$0$" in [text.get_text() for text in ax.texts]
    plt.close(ax.figure)


def test_the_diagram_shows_the_rates():
    ax = qsym.queue("M/M/2/3").plot.diagram()
    labels = [text.get_text() for text in ax.texts]
    assert (labels.count(r"$\lambda$"), labels.count(r"$\mu$"), labels.count(r"$2 \mu$")) == (3, 1, 2)
    plt.close(ax.figure)


def test_the_bars_are_the_probabilities():
    figure, ax = plt.subplots()
    assert qsym.queue("M/M/3/6").plot.pi(ax=ax, lam=4.5, mu=2) is ax
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(summed_queue(4.5, 2, 3, 6)[0])
    plt.close(figure)
