"""With many symbols, a derivation keeps its partial sums by name; past a size it is refused."""

import pytest
import sympy
from sympy import stats

import qsym


def letters(name, count):
    return sympy.symbols(f"{name}1:{count + 1}", positive=True)


def classes(count, *, preemptive):
    services = [stats.Exponential("S", rate) for rate in letters("m", count)]
    return qsym.Priority(letters("l", count), services, preemptive=preemptive)


def line(count):
    """Each node sends a share of its own onward, and half of the rest back."""
    shares = [{at + 1: p, max(at - 1, 0): (1 - p) / 2} for at, p in enumerate(letters("p", count))]
    routing = [[row.get(to, 0) for to in range(count)] for row in shares]
    return qsym.OpenNetwork(arrivals=[1] + [0] * (count - 1), mu=letters("m", count), routing=routing)


RING = qsym.ClosedNetwork(population=8, mu=letters("m", 3), routing=[[0, 1, 0], [0, 0, 1], [1, 0, 0]])


@pytest.mark.parametrize("model", [classes(8, preemptive=True), classes(5, preemptive=False), line(8), RING])
def test_every_line_is_short_and_true(model):
    derivation = model.derive("W")
    assert max(step.equation.count_ops() for step in derivation.steps) < 50
    assert derivation.verify() >= len(derivation.steps)


def test_a_difference_of_rates_is_written_the_positive_way_round():
    assert "= 1/(m1 − l1)" in repr(classes(2, preemptive=True).derive("W"))


def test_past_the_limits_only_numbers_go_on():
    many = classes(13, preemptive=False)
    with pytest.raises(qsym.QsymError, match="up to 12 classes"):
        many.derive()
    # Equal classes make one M/M/1 queue.
    assert many.lambdify("W")(*[0.01] * 13, *[1] * 13) == pytest.approx(1 / 0.87)
    with pytest.raises(qsym.QsymError, match="symbols in 7 rows of the routing, not 12"):
        line(12).derive()
    assert line(12).lambdify("W")(*[2] * 12, *[1] * 12) == pytest.approx(12)
