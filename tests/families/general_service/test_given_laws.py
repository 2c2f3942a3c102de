"""Derivations go on to put in the model's own law, and the kernel and its witness take different routes."""

from dataclasses import replace

import pytest
import sympy
from scipy import stats
from sympy import stats as symbolic

from qsym import VerificationError, queue
from qsym._families.general_service import departures
from qsym.symbols import lam, mu

a, b = sympy.symbols("a b", positive=True)
UNIFORM = symbolic.Uniform("S", 0, b)
CASES = {
    "E2/M/1": queue("E2/M/1"),
    "Ek/M/1 with k = 3": queue("Ek/M/1", k=3),
    "D/M/1": queue("D/M/1"),
    "Erlang arrivals": queue("G/M/1", arrival=symbolic.Erlang("A", 2, a), mu=3),
    "uniform arrivals": queue("G/M/1", arrival=UNIFORM),
    "uniform service": queue("M/G/1", service=UNIFORM),
    "a die": queue("M/G/1", service=symbolic.Die("S", 3)),
    "lognormal service": queue("M/G/1", service=stats.lognorm(0.5)),
    "uniform repair": queue("M/G/1/3/3", service=UNIFORM),
}


@pytest.mark.parametrize("name", CASES)
def test_the_lines_of_the_law_hold_and_a_slip_in_any_is_found(name):
    own = CASES[name].derive("Wq")
    points = list(own._points())
    lines = [line for line in own.steps if line.topic in ("moments", "law")]
    assert own.verify()
    assert lines
    for line in lines:
        wrong = sympy.Eq(line.equation.lhs, line.equation.rhs * sympy.Rational(1001, 1000), evaluate=False)
        with pytest.raises(VerificationError, match="is wrong"):
            replace(own, steps=(replace(line, equation=wrong),), _points=lambda: points).verify()


def test_they_fit_the_page(pdflatex):
    assert "Output written" in pdflatex("\n".join(model.derive().latex() for model in CASES.values()))


def test_the_last_lines_are_the_textbook_ones():
    assert repr(queue("E2/M/1").derive("Wq")).endswith("σ = (1 + 4ρ − √(1 + 8ρ))/2")
    last = CASES["uniform service"].derive("Wq").steps[-1].equation.rhs
    assert sympy.simplify(last - lam * (b**2 / 3) / (2 * (1 - lam * b / 2))) == 0
    # 81σ² − 261σ + 100 = (9σ − 4)(9σ − 25)
    assert queue("E2/M/1").subs(lam=sympy.Rational(5, 3), mu=3).p_wait == sympy.Rational(4, 9)
    assert queue("G/M/1", arrival=symbolic.Exponential("A", a)).p_wait == a / mu


@pytest.mark.parametrize(("sources", "offered"), [(1, 3), (2, 1e-9), (9, 1e-6), (9, 1), (9, 1.1), (900, 50)])
def test_takacs_formulas_keep_their_digits_in_any_traffic(sources, offered):
    values = {"lam": offered / sources, "N": sources}
    found = queue("M/G/1/N/N", service=stats.expon(), **values).evaluate()
    exact = queue("M/M/1/N/N", mu=1, **values).evaluate()
    assert (found.Lq, found.var_N) == pytest.approx((exact.Lq, exact.var_N), rel=1e-10, abs=0)


def test_a_fault_in_the_chain_at_departures_leaves_the_measures_alone(monkeypatch):
    repair = {"lam": 1e-5, "service": stats.lognorm(0.5)}
    before = dict(queue("M/G/1/6/6", **repair).evaluate())
    monkeypatch.setattr(departures, "_left_by_sources", lambda *_: 1 / 0)
    assert dict(queue("M/G/1/6/6", **repair).evaluate()) == before
