"""Waiting and response times, against worked examples, simulation and high-precision formulas."""

import itertools
import math
import pickle
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from examples import example
from scipy import integrate, stats

import qsym
from qsym._algebra.precise import value_at
from qsym.symbols import c, lam, mu, n

t, s = sympy.symbols("t s")

MODELS = {
    "M/M/3": {"lam": 4.5, "mu": 2},
    "M/M/3/6": {"lam": 9, "mu": 2},
    "M/M/2//6": {"lam": 0.5, "mu": 1},
    "M/M/3+M": {"lam": 7, "mu": 2, "theta": 0.7},
    "M/M/2/5+M": {"lam": 5, "mu": 2, "theta": 3},
    "M/M/3-LCFS": {"lam": 4.5, "mu": 2},
    "M/M/2/6-LCFS": {"lam": 5, "mu": 2},
    "M/M/2//6-LCFS": {"lam": 0.5, "mu": 1},
    "M/M/3-SIRO": {"lam": 4.5, "mu": 2},
    "M/M/2//6-SIRO": {"lam": 0.5, "mu": 1},
    "M/M/3-PS": {"lam": 4.5, "mu": 2},
    "M/M/2/6-PS": {"lam": 5, "mu": 2},
}


def laws(name):
    model = qsym.queue(name, **MODELS[name])
    waits = {} if "PS" in name else {"waits": model.waiting_time()}
    return model, {**waits, "response_times": model.response_time()}


@pytest.mark.parametrize(
    "name",
    [
        "workstation-1",
        "workstation-2",
        "mmc-fcfs-reference",
        "mmc-fcfs-equal-rates",
        "mmc-ps-reference",
        "mm1-ps-reference",
    ],
)
def test_worked_examples(name):
    entry = example(name)
    model = qsym.queue(entry["model"], **{key: Fraction(entry["params"][key]) for key in ("lam", "mu")})
    law = {"T": model.response_time, "Wq": model.waiting_time}
    readers = {
        r"P_(T|Wq)_gt_(.+)": lambda which, time: law[which]().sf(float(time)),
        r"(T|Wq)_p(\d+)": lambda which, percent: law[which]().ppf(int(percent) / 100),
        r"ET(\d)": lambda order: law["T"]().moment(int(order)),
        "W": lambda: law["T"]().mean(),
        "Wq": lambda: law["Wq"]().mean(),
        "var_T": lambda: law["T"]().var(),
        "lst_at_1": lambda: law["T"]().laplace(1),
        "p_wait": lambda: 1 - law["Wq"]().atom,
        "Wq_given_wait": lambda: law["Wq"]().given_positive().mean(),
    }
    found = {
        key: read(*match.groups())
        for key in entry["expected"]
        for pattern, read in readers.items()
        if (match := re.fullmatch(pattern, key))
    }
    assert len(found) >= 5
    assert found == pytest.approx({key: entry["expected"][key] for key in found}, rel=1e-11)


@pytest.mark.parametrize("name", MODELS)
def test_laws_match_simulation(name):
    model, both = laws(name)
    run = model.simulate(customers=400_000, seed=5, keep=list(both))
    for kind, law in both.items():
        sample = getattr(run, kind)
        times = law.given_positive().ppf([0.1, 0.5, 0.9, 0.99])
        batches = np.array([(each[:, None] > times).mean(axis=0) for each in np.array_split(sample, 40)])
        assert np.all(np.abs(batches.mean(axis=0) - law.sf(times)) < 4.5 * stats.sem(batches))
        assert law.compare(sample).distance < 0.015


@pytest.mark.parametrize("name", MODELS)
def test_the_parts_of_a_law_agree(name):
    model, both = laws(name)
    for kind, law in both.items():
        assert law.mean() == pytest.approx(model.evaluate()["Wq" if kind == "waits" else "W"], rel=1e-11)
        edges = np.append(0, np.geomspace(0.01, law.isf(1e-18), 30))

        def integral(function, edges=edges):
            return sum(integrate.fixed_quad(function, *ends, n=12)[0] for ends in itertools.pairwise(edges))

        assert integral(law.pdf) == pytest.approx(1 - law.atom, rel=1e-9)
        assert integral(lambda x, law=law: 2 * x * law.sf(x)) == pytest.approx(law.moment(2), rel=1e-9)
        transform = law.atom + integral(lambda x, law=law: np.exp(-0.7 * x) * law.pdf(x))
        assert transform == pytest.approx(law.laplace(0.7), rel=1e-9)
        assert law.cdf(edges) + law.sf(edges) == pytest.approx(1, abs=1e-11)
        assert law.sf(law.isf(1e-12)) == pytest.approx(1e-12, rel=1e-9, abs=0)
        assert law.pdf(0) == pytest.approx(law.pdf(1e-9), rel=1e-6, abs=1e-7)
        assert (law.sf(1e300), law.cdf(1e300)) == pytest.approx((0, 1), abs=1e-11)


@pytest.mark.parametrize(
    ("name", "values", "available"),
    [
        ("M/M/1", {}, "sf pdf laplace ppf var"),
        ("M/M/c", {"c": 3}, "sf pdf laplace var"),
        ("M/M/c", {"c": 2, "lam": 2}, "sf pdf laplace var"),
        ("M/M/1/K", {"K": 4}, "sf pdf laplace var"),
        ("M/M/c/K", {"c": 2, "K": 5, "lam": 4}, "sf laplace var"),
        ("M/M/c//N", {"c": 2, "N": 5}, "sf laplace var"),
        ("M/M/c/K+M", {"c": 2, "K": 5, "theta": 1}, "laplace"),
        ("M/M/c-LCFS", {"c": 2}, "laplace var"),
        ("M/M/c-SIRO", {"c": 2}, "var"),
        ("M/M/1-PS", {}, "var"),
    ],
)
def test_formulas_equal_the_numbers(name, values, available):
    model, values = qsym.queue(name), {"lam": Fraction(3, 2), "mu": 2, **values}
    numbers = {getattr(qsym.symbols, key): sympy.S(value) for key, value in values.items()}
    for method in ["response_time"] + ["waiting_time"] * ("PS" not in name):
        general, particular = getattr(model, method)(), getattr(model, method)(**values)
        for kind in available.split():
            argument = [] if kind == "var" else [Fraction(9, 10)]
            expected = pytest.approx(getattr(particular, kind)(*argument), rel=1e-10)
            assert float(value_at(getattr(general, kind)(*argument), numbers)) == expected
            if argument:
                assert float(value_at(getattr(particular, kind)(t), {t: argument[0]})) == expected


def test_textbook_formulas():
    single = qsym.queue("M/M/1")
    assert single.response_time().sf(t).expand() == sympy.exp(-(mu - lam) * t).expand()
    assert sympy.simplify(single.response_time().laplace(s) - (mu - lam) / (mu - lam + s)) == 0
    assert single.waiting_time().given_positive().sf(t) == single.response_time().sf(t)
    second = {each: qsym.queue(f"M/M/c-{each}").waiting_time().moment(2) for each in ("FCFS", "LCFS", "SIRO")}
    load = lam / (c * mu)
    assert sympy.factor(second["FCFS"] / second["LCFS"]) == sympy.factor(1 - load)
    assert sympy.factor(second["FCFS"] / second["SIRO"]) == sympy.factor(1 - load / 2)


@pytest.mark.parametrize("offset", [0, 1e-15, -1e-12, 1e-8, 1e-3])
def test_no_digit_is_lost_beside_equal_rates(offset):
    law = qsym.queue("M/M/3", lam=2 + offset, mu=1).response_time()
    with mpmath.workdps(80):
        a = mpmath.mpf(2 + offset) + mpmath.mpf(10) ** -40
        queue = a**3 / 6 / (1 - a / 3)
        waits, gap = queue / (1 + a + a**2 / 2 + queue), 3 - a
        for time in (0.5, 5, 35):
            late = (gap * mpmath.exp(-time) - mpmath.exp(-gap * time)) / (gap - 1)
            exact = (1 - waits) * mpmath.exp(-time) + waits * late
            assert law.sf(time) == pytest.approx(float(exact), rel=1e-13, abs=0)


def test_a_large_room_has_the_tail_of_an_endless_one():
    endless, roomy = (qsym.queue(name, lam=1950, mu=1) for name in ("M/M/2000", "M/M/2000/9000"))
    for method in ("waiting_time", "response_time"):
        exact, mixture = getattr(endless, method)(), getattr(roomy, method)()
        times = exact.isf([0.1, 1e-6, 1e-12])
        assert mixture.sf(times) == pytest.approx(exact.sf(times), rel=1e-9, abs=0)


def test_patience_equal_to_service_makes_the_stay_exponential():
    # Everyone then leaves at the same rate, waiting or not.
    law = qsym.queue("M/M/1000+M", lam=1100, mu=1, theta=1).response_time()
    assert law.sf([0.1, 3, 27]) == pytest.approx(np.exp([-0.1, -3, -27]), rel=1e-10, abs=0)


def test_the_wait_of_the_few_who_wait():
    law = qsym.queue("M/M/60/70", lam=1, mu=1).waiting_time()
    assert 0 < law.sf(0) < 1e-80
    assert law.given_positive().mean() == pytest.approx(1 / 59, rel=1e-12)


def test_service_level():
    assert qsym.queue("M/M/14", lam=10 / 180, mu=1 / 180).service_level(20) == pytest.approx(
        0.888350019179467, rel=1e-13
    )
    for name in ("M/M/3/6", "M/M/2//6", "M/M/3-LCFS", "M/M/3-SIRO"):
        model = qsym.queue(name, **MODELS[name])
        assert model.service_level([0, 0.4, 3]) == pytest.approx(
            model.waiting_time().cdf([0, 0.4, 3]), rel=1e-11
        )
    with pytest.warns(RuntimeWarning, match="no steady state"):
        levels = qsym.queue("M/M/c", mu=1).service_level(1, lam=[0, 1, 5], c=2)
    assert levels == pytest.approx([1, 1 - math.exp(-1) / 3, math.nan], nan_ok=True)


def test_those_who_give_up_miss_the_service_level():
    model = qsym.queue("M/M/3+M", **MODELS["M/M/3+M"])
    run = model.simulate(customers=400_000, seed=2, keep=["waits", "response_times"])
    in_time = (run.waits <= 0.3) & (run.response_times > run.waits)
    batches = [each.mean() for each in np.array_split(in_time, 40)]
    assert abs(np.mean(batches) - model.service_level(0.3)) < 4.5 * stats.sem(batches)
    assert model.service_level(math.inf) == pytest.approx(1 - model.evaluate().p_abandon, rel=1e-12)
    centre = qsym.queue("M/M/c+M", lam=1000, mu=1, theta=0.5)
    agents = centre.smallest("c", service_level=(0.9, 0.01))
    assert centre.service_level(0.01, c=agents - 1) < 0.9 <= centre.service_level(0.01, c=agents)


def test_chains_whose_rates_determine_the_wait():
    listed = qsym.BirthDeath(birth=[3, 3, 3, 3], death=[1, 2, 2, 2], servers=2)
    named = qsym.queue("M/M/2/4", lam=3, mu=1)
    assert listed.response_time().sf(1.5) == pytest.approx(named.response_time().sf(1.5), rel=1e-12)
    shy = qsym.BirthDeath(birth=lam / (n + 1), death=mu, servers=1).subs(lam=3, mu=1)
    assert shy.response_time().mean() == pytest.approx(3 / (1 - math.exp(-3)), rel=1e-12)
    for model in (
        qsym.queue("M/M/inf", lam=3, mu=2),
        qsym.queue("M/M/2/2", lam=3, mu=2),
        named.subs(lam=0, mu=2),
    ):
        assert (model.waiting_time().atom, model.waiting_time().ppf(1)) == (1, 0)
        assert model.response_time().sf(1) == pytest.approx(math.exp(-2))


DESK = qsym.queue("M/M/2", lam=1, mu=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DESK.waiting_time().ppf(90), "from 0 to 1"),
        (lambda: DESK.waiting_time().isf([0.1, -0.1]), "from 0 to 1"),
        (lambda: qsym.queue("M/M/1").waiting_time().ppf(2), "from 0 to 1"),
        (lambda: DESK.waiting_time().sf(math.nan), "real number"),
        (lambda: DESK.waiting_time().sf("1"), "must be a number"),
        (lambda: DESK.waiting_time().laplace(-1), "at least 0"),
        (lambda: DESK.waiting_time().moment(1.5), "whole number"),
        (lambda: DESK.waiting_time().plot(kind="tail"), "Unknown kind"),
        (lambda: DESK.waiting_time(lam=2), "no steady state"),
        (lambda: DESK.service_level(-1), "at least 0"),
        (lambda: qsym.queue("M/M/c").service_level(1, lam=1), "mu and c"),
        (lambda: qsym.queue("M/M/1").waiting_time().sf([1, 2]), "every parameter"),
        (lambda: qsym.queue("M/M/1").waiting_time().plot(), "lam and mu"),
        (lambda: qsym.queue("M/M/c-PS").response_time().sf(t), "no closed form"),
        (lambda: qsym.queue("M/M/c-SIRO").waiting_time().sf(t), "no closed form"),
        (lambda: qsym.queue("M/M/c-LCFS").response_time().sf(t), "no closed form"),
        (lambda: qsym.queue("M/M/c-PS").waiting_time(), "processor sharing"),
        (lambda: qsym.queue("M/M/c+M-LCFS").waiting_time(), "only for FCFS"),
        (lambda: qsym.queue("M/M/2/2", lam=1, mu=1).waiting_time().given_positive(), "never positive"),
        (lambda: qsym.BirthDeath(birth=1, death=2).waiting_time(), "servers="),
        (lambda: qsym.BirthDeath(birth=1, death=n + 1, servers=1).waiting_time(), "do not determine"),
        (lambda: qsym.BirthDeath(birth=lam, death=n * mu, servers=1).response_time(), "do not determine"),
        (lambda: qsym.BirthDeath(birth=1, death=n + 1, servers=1).service_level(1), "do not determine"),
    ],
)
def test_errors_name_the_cause(call, message):
    with pytest.raises(qsym.QsymError, match=message):
        call()


def test_shapes_edges_and_plots():
    from matplotlib.figure import Figure

    law = DESK.waiting_time()
    assert law.sf(np.ones((2, 3))).shape == (2, 3)
    assert type(law.sf(1)) is type(law.ppf(0.9)) is type(law.mean()) is float
    assert law.cdf([-1, 0, math.inf]) == pytest.approx([0, 2 / 3, 1])
    assert law.ppf([0, 0.5, 1]).tolist() == [0, 0, math.inf]
    assert law.laplace([0, math.inf]) == pytest.approx([1, 2 / 3])
    assert DESK.response_time().ppf(1e-14) == pytest.approx(1.5e-14, rel=1e-9, abs=0)
    curve, dots = law.plot(ax=Figure().subplots(), kind="cdf", sample=[0, 0, 1, 9]).lines
    assert curve.get_ydata() == pytest.approx(1 - np.exp(-curve.get_xdata()) / 3)
    assert dots.get_ydata()[[0, -1]].tolist() == [0.5, 0.75]
    assert "0.666667" in repr(law)
    assert "1/(μ − λ)" in repr(qsym.queue("M/M/1").response_time())
    assert r"\frac{1}{\mu - \lambda}" in qsym.queue("M/M/1").response_time()._repr_markdown_()
    delayed = pickle.loads(pickle.dumps(law.given_positive()))
    assert (delayed.mean(), delayed.sf(t)) == (1, sympy.exp(-t))
