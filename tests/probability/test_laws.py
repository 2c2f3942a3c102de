"""Laws: moments and transforms against known values, and what is refused."""

import math
import subprocess
import sys

import mpmath
import pytest
import sympy
from scipy import stats
from sympy import stats as symbolic

from qsym import QsymError
from qsym._probability.laws.reading import as_law


def read(value):
    return as_law("The service time", value)


@pytest.mark.parametrize(
    ("law", "first_infinite"),
    [
        (stats.pareto(1.5), 2),
        (stats.pareto(2), 2),
        (stats.lomax(2.5), 3),
        (stats.fisk(3), 3),
        (stats.invgamma(2.5), 3),
        (stats.burr12(1, 2), 2),
        (stats.invweibull(1.7), 2),
        (stats.f(4, 7), 4),
        (stats.zipf(3.5), 3),
        (symbolic.Pareto("X", 1, sympy.Rational(5, 2)), 3),
    ],
)
def test_moments_are_infinite_from_the_tail_index_on(law, first_infinite):
    assert read(law).moment(first_infinite) == sympy.oo
    assert 0 < read(law).moment(first_infinite - 1) < sympy.oo


@pytest.mark.parametrize(
    ("law", "third"),
    [
        (stats.lognorm(2), math.exp(18)),
        (stats.weibull_min(0.4), math.gamma(8.5)),
        (stats.pareto(3.5), 7),
        (stats.beta(0.3, 0.4), 0.3 * 1.3 * 2.3 / (0.7 * 1.7 * 2.7)),
        (stats.poisson(3), 57),
        (stats.Uniform(a=1, b=2), 3.75),
        (stats.expon(loc=1), 16),
        (2 * symbolic.Exponential("X", 1) + 2, 128),
        (symbolic.Die("X"), 73.5),
    ],
)
def test_third_moments(law, third):
    assert float(read(law).moment(3)) == pytest.approx(third, rel=1e-11)


@pytest.mark.parametrize("s", [1e-6, 1, 40, 500])
def test_a_numerical_transform_keeps_its_digits_even_when_tiny(s):
    exact = 1.5 * mpmath.expint(2.5, s)
    assert float(read(stats.pareto(1.5)).transform(sympy.S(s))) == pytest.approx(
        float(exact), rel=1e-11, abs=0
    )


def test_a_sympy_law_keeps_its_symbols():
    b = sympy.Symbol("b", positive=True)
    assert read(symbolic.Uniform("X", 0, b)).moment(2) == b**2 / 3
    assert read(symbolic.Erlang("X", 3, b)).stages == 3


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (stats.norm(5, 1), "cannot be negative"),
        (stats.uniform(-1, 4), "cannot be negative"),
        (symbolic.Normal("X", 5, 1), "cannot be negative"),
        (symbolic.Uniform("X", -1, 4), "cannot be negative"),
        (-1, "cannot be negative"),
        (stats.halfcauchy(), "infinite mean"),
        (stats.gamma, "needs its parameters"),
        (stats.gamma(-1), "does not allow"),
        (stats.expon(scale=[1, 2]), "arrays"),
        ("2", "must be a scipy.stats distribution"),
        (math.inf, "finite"),
        (math.nan, "finite"),
    ],
)
def test_what_is_no_law_is_named(value, words):
    with pytest.raises(QsymError, match=f"The service time.*{words}"):
        read(value)


def test_deriving_loads_no_numerical_library():
    code = (
        "import sys, qsym; q = qsym.queue('M/G/1', lam=1, service=0.5); q.derive(); q.evaluate();"
        "q.waiting_time().var(); qsym.queue('D/M/1').derive(); qsym.queue('M/D/1/N/N').L;"
        "print({'numpy', 'scipy', 'sympy.stats'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
