"""Numbers against a 50-digit sum, published values, and the printed formulas."""

import math
from fractions import Fraction
from random import Random

import numpy as np
import pytest
import sympy
from examples import example
from precise_sums import MODELS, computed, errors, exact, random_case

import qsym

pytestmark = pytest.mark.filterwarnings("error")


def assert_accurate(model, values, found):
    assert [each for each in errors(model, values, found) if not each[1] <= each[2]] == [], values


@pytest.mark.parametrize("model", MODELS)
def test_random_cases_over_the_whole_range(model):
    random, queue = Random(model), qsym.queue(model)
    for largest in [30] * 6 + [3000] * 8 + [10**6] * 3:
        values = random_case(model, random, largest)
        assert_accurate(model, values, computed(queue, values, random))


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("M/M/c", {"lam": 999999, "mu": 1, "c": 10**6}),
        ("M/M/c", {"lam": 1e-9, "mu": 1, "c": 1}),
        ("M/M/c", {"lam": 1e-3, "mu": 1, "c": 10**6}),
        ("M/M/c/c", {"lam": 1e8, "mu": 1, "c": 10**6}),
        ("M/M/c/c", {"lam": 965000, "mu": 1, "c": 10**6}),
        *(("M/M/c/K", {"lam": 7 * rho, "mu": 1, "c": 7, "K": 10**6}) for rho in (1 - 1e-9, 1, 1 + 1e-9, 100)),
        *(("M/M/1/K", {"lam": math.exp(-gap / 50), "mu": 1, "K": 50}) for gap in (0.24, 0.26, -0.24, -0.26)),
        ("M/M/c+M", {"lam": 10**4, "mu": 1, "theta": 1e-3, "c": 100}),
        ("M/M/c+M", {"lam": 10**8, "mu": 1, "theta": 1e3, "c": 10**6}),
        ("M/M/1/N/N", {"lam": 1e-6, "mu": 1, "N": 10**6}),
        ("M/M/c/K/N", {"lam": 0.5, "mu": 1, "c": 9, "K": 12, "N": 4}),
        ("M/M/c/K/N", {"lam": 0.5, "mu": 1, "c": 2, "K": 12, "N": 12}),
    ],
)
def test_corners_of_the_range(model, values):
    assert_accurate(model, values, computed(qsym.queue(model), values, Random(1)))


@pytest.mark.parametrize("model", MODELS)
def test_arrays_and_evaluate_are_as_accurate(model):
    random, queue = Random(f"arrays {model}"), qsym.queue(model)
    cases = [random_case(model, random, 300) for _ in range(6)]
    columns = {name: [case[name] for case in cases] for name in cases[0]}
    found = {measure: queue.lambdify(measure)(**columns) for measure in queue.measures}
    for place, values in enumerate(cases):
        assert_accurate(model, values, {measure: each[place] for measure, each in found.items()})
    assert_accurate(model, cases[0], dict(queue.evaluate(**cases[0])))


@pytest.mark.parametrize("model", MODELS)
def test_the_printed_formula_equals_the_function(model):
    random, queue = Random(f"printed {model}"), qsym.queue(model)
    for _ in range(2):
        values = random_case(model, random, 9)
        # Loads within 1e-3 of 1 magnify the rounding of the inputs beyond 1e-11.
        values |= {"lam": round(random.uniform(0.05, 0.95), 3) * values.get("c", 1), "mu": 1}
        values |= {"theta": round(random.uniform(0.1, 3), 2)} if "theta" in values else {}
        state = random.randint(0, min(values.get(name, 9) for name in "cKN"))
        formulas = {measure: getattr(queue, measure) for measure in queue.measures}
        for measure, formula in (formulas | {"pi": queue.pi(state)}).items():
            numbers = {each: sympy.Rational(str(values[each.name])) for each in formula.free_symbols}
            printed = float(formula.subs(numbers).evalf(40))
            found = queue.lambdify(measure)(**values, **({"n": state} if measure == "pi" else {}))
            assert found == pytest.approx(printed, rel=1e-11, abs=1e-100), (measure, values)


@pytest.mark.parametrize(
    ("model", "values", "measure", "expected"),
    [
        ("M/M/c", {"c": 500, "lam": 487}, "p_wait", 0.4464745453030748),
        ("M/M/c/c", {"c": 10, "lam": 9.5}, "p_block", 0.191379158301318),
        ("M/M/c+M", {"c": 500, "lam": 500, "theta": 1}, "p_abandon", 0.0178382678695118),
        ("M/M/1/10", {"lam": 1 - 1e-9}, "L", 5 - 1e-8),
        ("M/M/1/2000", {"lam": 2}, "L", 1999),
    ],
)
def test_known_values(model, values, measure, expected):
    assert qsym.queue(model).lambdify(measure)(mu=1, **values) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("name", ["mmck-reference", "mmck-unit-load", "mmck-overload", "mm1k-reference"])
def test_worked_examples_hold_for_qsym_and_for_the_reference(name):
    values, expected = example(name)["params"], example(name)["expected"]
    found, reference = qsym.queue("M/M/c/K").evaluate(**values), exact("M/M/c/K", values)
    for measure in expected.keys() & found.keys():
        assert [found[measure], float(reference[measure])] == pytest.approx(
            [expected[measure]] * 2, rel=1e-13
        )


@pytest.mark.parametrize("model", MODELS)
def test_no_arrivals_give_the_limit(model):
    queue = qsym.queue(model)
    values = random_case(model, Random(0), 9) | {"lam": 0, "mu": Fraction(1, 4)}
    expected = dict.fromkeys(queue.measures, 0) | {"p0": 1, "W": 4}
    assert dict(queue.evaluate(**values)) == expected
    assert {each: queue.lambdify(each)(**values | {"lam": [0]})[0] for each in queue.measures} == expected


def test_a_whole_large_distribution():
    values, states = {"lam": 99900, "mu": 1, "c": 10**5, "K": 160000}, [90000, 99900, 10**5, 160000, 160001]
    pi = qsym.queue("M/M/c/K").lambdify("pi")(**values, n=np.arange(200000))
    assert pi.sum() == pytest.approx(1, rel=1e-12)
    assert_accurate("M/M/c/K", values, {n: pi[n] for n in states})


def test_patience_without_limit_is_erlang_c():
    Lq = qsym.queue("M/M/c+M").lambdify("Lq")
    expected = example("mmc-fcfs-reference")["expected"]["Lq"]
    assert Lq(lam=4.5, mu=2, c=3, theta=0) == pytest.approx(expected, rel=1e-13)
    with pytest.raises(qsym.UnstableQueueError):
        Lq(lam=7, mu=2, c=3, theta=0)


def test_a_chain_beyond_the_limits_is_refused():
    with pytest.raises(qsym.QsymError, match=r"too large to sum.*at most 1e\+12"):
        qsym.queue("M/M/inf").evaluate(lam=1e13, mu=1)
