import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats
from sheet_checks import assert_accepts_its_own_latex, assert_lines_are_checked, with_fault
from sympy.stats import Exponential

import qsym
from qsym.symbols import lam, mu

lam1, lam2, lam3, s = sympy.symbols("lam1 lam2 lam3 s")
BOTH = pytest.mark.parametrize("preemptive", [False, True])
LAWS = [1, stats.expon(), stats.uniform(0, 2)]


def exponential(rates, preemptive):
    return qsym.Priority(rates, [Exponential("S", mu)] * len(rates), preemptive=preemptive)


def markov_chain(rates, speeds, preemptive, room=45):
    """The mean numbers of two exponential classes, from the chain of (high, low, class in service)."""
    from scipy.sparse import dok_array
    from scipy.sparse.linalg import spsolve

    def settled(high, low, serving):
        if serving is None or preemptive:
            serving = 0 if high else 1 if low else None
        return high, low, serving

    states = {settled(i, j, k) for i in range(room) for j in range(room) for k in (0, 1) if (i, j)[k]}
    place = {state: at for at, state in enumerate([(0, 0, None), *states])}
    flow = dok_array((len(place), len(place)))
    for (i, j, k), at in place.items():
        moves = [((i + 1, j, k), rates[0]), ((i, j + 1, k), rates[1])]
        moves += [((i - (k == 0), j - (k == 1), None), speeds[k])] if k is not None else []
        for target, rate in moves:
            if (to := place.get(settled(*target))) is not None:
                flow[to, at] += rate
                flow[at, at] -= rate
    flow = flow.tocsc()
    pi = np.append(1, spsolve(flow[1:, 1:], -flow[1:, [0]].toarray()))
    return pi @ np.array([state[:2] for state in place]) / pi.sum()


@BOTH
def test_against_a_markov_chain(preemptive):
    model = qsym.Priority([0.4, 0.2], [stats.expon(scale=0.5), stats.expon()], preemptive=preemptive)
    expected = pytest.approx(markov_chain([0.4, 0.2], [2, 1], preemptive), rel=1e-9)
    assert [each.L for each in model.evaluate().classes] == expected
    assert [float(each.L) for each in model.classes] == expected


@BOTH
def test_equal_exponential_classes_add_up_to_mm1(preemptive):
    model = exponential([lam1, lam2, lam3], preemptive)
    assert sympy.cancel(model.L - (lam1 + lam2 + lam3) / (mu - lam1 - lam2 - lam3)) == 0
    assert model.stability.subs({lam1: 1, lam2: 1, lam3: 1, mu: 3}) == sympy.false


def test_a_sweep_may_start_with_no_arrivals():
    assert qsym.Priority([lam, 3 * lam], [1, 5]).lambdify("W")([0])[0] == pytest.approx(4)


def test_an_overloaded_class_still_holds_up_the_one_above():
    # The server never rests, so an arrival finds on average half of a service of 1 left.
    model = qsym.Priority([Fraction(1, 2), lam, 1], [1, 1, 9])
    for rate in (Fraction(1, 2), 7):
        top, middle, bottom = model.subs(lam=rate).classes
        assert (top.Wq, middle.Wq, bottom.L) == (1, sympy.oo, sympy.oo)
        assert (middle.throughput, bottom.throughput) == (Fraction(1, 2), 0)
        assert (top.stability, middle.stability) == (sympy.true, sympy.false)
    result = model.evaluate(lam=7)
    assert [each.Wq for each in result.classes] == [1, math.inf, math.inf]
    assert (result.L, result.utilization) == (math.inf, 1)
    assert "Class 2 is overloaded" in repr(result)
    assert model.subs(lam=7).stability == sympy.false


def test_preemption_hides_the_classes_below():
    model = qsym.Priority([0.5, lam], [stats.expon(), stats.pareto(1.5)], preemptive=True)
    np.testing.assert_allclose(model.classes[0].lambdify("W")([0.1, 5]), 2)
    assert model.evaluate(lam=0.1).classes[1].W == model.subs(lam=0.1).classes[1].W == math.inf
    waiting = qsym.Priority([0.5, 0.1], [stats.expon(), stats.pareto(1.5)])
    assert waiting.evaluate().classes[0].Wq == waiting.classes[0].Wq == math.inf
    assert "infinite second moment" in repr(waiting.evaluate())


@BOTH
def test_every_line_holds_and_fits_the_page(preemptive, pdflatex):
    pages = []
    for rates, laws in (
        ([lam1, lam2], [s, Exponential("S", mu)]),
        ([0.2, 0.3, 0.9], LAWS),
        ([lam, 0, 2], LAWS),
        ([0.1, 0.1], [1, stats.pareto(1.5)]),
        ([0.01] * 7, [stats.lognorm(0.5)] * 7),
    ):
        model = qsym.Priority(rates, laws, preemptive=preemptive)
        derivations = model.derive(), model.classes[0].derive("Wq")
        assert all(each.verify() >= len(each.steps) for each in derivations)
        pages += [each.latex() for each in derivations]
    pdflatex("\n".join(pages))


@BOTH
def test_derivation_and_checking(preemptive):
    model = exponential([lam1, lam2], preemptive)
    assert_lines_are_checked(model.subs(lam1=0.2, lam2=0.3, mu=1).derive())
    assert_accepts_its_own_latex(model, ["W"])
    assert_accepts_its_own_latex(model.classes[1], ["Wq", "W"])
    assert not model.classes[1].check("Wq", "1/(mu - lam1 - lam2)")


@pytest.mark.parametrize(("preemptive", "lowest"), [(False, 0.9), (True, 0.2)])
def test_simulation_agrees(preemptive, lowest):
    result = qsym.Priority([0.2, 0.3, lowest], LAWS, preemptive=preemptive).verify(seed=1)
    assert all(math.isinf(result[name].formula) for name in result.unsettled)


def test_a_wrong_formula_fails(monkeypatch):
    model = with_fault(qsym.Priority([0.2, 0.3], LAWS[:2]), "classes[1].Wq", monkeypatch)
    with pytest.raises(qsym.VerificationError, match=r"^classes\[1\].Wq"):
        model.verify(seed=1)


@pytest.mark.parametrize(
    ("rates", "laws", "message"),
    [
        ([0.1, 0.1], [1, stats.norm(3)], r"class 2 \(index 1\) cannot be negative"),
        ([0.1], [-1], "cannot be negative"),
        ([0.1], [0], "mean above 0"),
        ([0.1, 0.1], [1], "length 2 and services has length 1"),
        ([-0.1], [1], "arrival rate of class 1"),
        ([0], [1], "Nobody arrives"),
        ([0.1], stats.expon(), "services must be a list"),
        ([2, 0.1], [1, 1], "highest class alone is 2"),
    ],
)
def test_bad_input_is_named(rates, laws, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.Priority(rates, laws).evaluate()
