"""The generator-matrix solution against worked examples and sums taken at 50 digits."""

from math import inf

import mpmath
import numpy as np
import pytest
from examples import example
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_systems import chain

from qsym import QsymError
from qsym._base.errors import BeyondMatrixError
from qsym._families.birth_death.witnesses.generator import generator, stationary
from qsym._witnesses.simulation.systems import RateChain


def exact_probabilities(births, deaths):
    with mpmath.workdps(50):
        weights = [mpmath.mpf(1)]
        for birth, death in zip(births, deaths, strict=True):
            weights.append(weights[-1] * float(birth) / float(death))
        total = mpmath.fsum(weights)
        return np.array([float(weight / total) for weight in weights])


def from_lists(births, deaths):
    up, down = np.append(births, 0), np.append(0, deaths)
    return RateChain(lambda n: up[n.astype(int)], lambda n: down[n.astype(int)], None, len(births))


@pytest.mark.parametrize(
    "name",
    ["mm1", "mmc-fcfs-reference", "mmck-reference", "mmck-unit-load", "mmck-overload", "mm1k-reference"],
)
def test_worked_examples(name):
    measures, expected = stationary(chain(**example(name)["params"])).measures, example(name)["expected"]
    shared = measures.keys() & expected.keys()
    assert len(shared) >= 8
    assert {key: measures[key] for key in shared} == pytest.approx(
        {key: expected[key] for key in shared}, rel=1e-12
    )


def test_engset_blocking_is_what_arrivals_see():
    # Three sources and two lines: an arrival sees two sources, with weights 1, 2r and r².
    solution = stationary(chain(lam=0.5, c=2, K=2, N=3))
    assert solution.measures["p_block"] == pytest.approx(0.25 / 2.25, rel=1e-13)
    assert solution.note == "Generator matrix: all 3 states."


def test_abandonment_at_the_service_rate_gives_a_poisson_count():
    measures = stationary(chain(lam=3, theta=1)).measures
    waiting = 2 + np.exp(-3)
    assert [measures[name] for name in ("L", "var_N", "Lq", "p_abandon", "throughput")] == pytest.approx(
        [3, 3, waiting, waiting / 3, 3 - waiting], rel=1e-13
    )


@pytest.mark.parametrize(("load", "servers"), [(9_900, 10_000), (20_000, 10_000), (7_500, 10_000), (1, 30)])
def test_erlang_b_however_large_or_small(load, servers):
    with mpmath.workdps(50):
        blocking = mpmath.mpf(1)
        for k in range(1, servers + 1):
            blocking = load * blocking / (k + load * blocking)
    measures = stationary(chain(lam=load, c=servers, K=servers)).measures
    assert measures["p_block"] == pytest.approx(float(blocking), rel=1e-11, abs=0)


def test_a_rare_queue_is_not_truncated_away():
    states = np.arange(1, 300)
    pi = exact_probabilities([2] * 299, np.minimum(states, 60))
    measures = stationary(chain(lam=2, c=60)).measures
    assert measures["Lq"] == pytest.approx(pi[1:] @ np.maximum(states - 60, 0), rel=1e-12, abs=0)


def test_long_flat_and_heavily_loaded_chains():
    assert stationary(chain(lam=0.1, mu=0.1, K=10**5)).measures["L"] == pytest.approx(50_000, rel=1e-10)
    assert stationary(chain(lam=0.999)).measures["L"] == pytest.approx(999, rel=1e-10)
    assert stationary(chain(lam=2, K=10**5)).measures["L"] == pytest.approx(10**5 - 1, rel=1e-14)


def test_the_stated_bound_holds():
    solution = stationary(chain(lam=0.9))
    bound = float(solution.note.rstrip(".").split()[-1])
    assert 0.9 ** len(solution.probabilities) <= bound < 1e-15


def test_a_far_second_peak_is_found():
    def death(n):
        return np.where(n <= 20_000, 1.001, 0.5)

    pi = exact_probabilities([1] * 20_040, death(np.arange(1, 20_041)))
    solution = stationary(RateChain(lambda n: 1, death, None, 20_040))
    assert solution.probabilities == pytest.approx(pi, rel=1e-9, abs=0)
    assert "Lq" not in solution.measures


def test_two_peaks_are_solved_until_rounding_parts_them():
    births, deaths = [1] * 50, [3] * 25 + [1 / 3] * 25
    probabilities = stationary(from_lists(births, deaths)).probabilities
    assert probabilities == pytest.approx(exact_probabilities(births, deaths), rel=1e-11, abs=0)
    with pytest.raises(BeyondMatrixError, match="singular"):
        stationary(from_lists([1] * 200, [3] * 100 + [1 / 3] * 100))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.floats(0.1, 10), st.floats(0.1, 10)), min_size=1, max_size=12))
def test_any_small_chain(rates):
    births, deaths = zip(*rates, strict=True)
    probabilities = stationary(from_lists(births, deaths)).probabilities
    assert probabilities == pytest.approx(exact_probabilities(births, deaths), rel=1e-11, abs=0)


def test_the_generator_has_the_rates_beside_its_diagonal():
    matrix = generator(np.array([3.0, 2, 9]), np.array([9.0, 1, 4]))
    assert matrix.toarray().tolist() == [[-3, 3, 0], [1, -3, 2], [0, 4, -4]]


def test_rates_beyond_the_end_do_not_matter():
    ended = RateChain(lambda n: np.sqrt(2 - n), lambda n: 3 - n, None, inf)
    assert stationary(ended).probabilities == pytest.approx(exact_probabilities([2**0.5, 1], [2, 1]))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (chain(lam=2), "more than 4,194,304 states"),
        (chain(lam=0.9999, K=5 * 10**6), "more than 4,194,304 states"),
        (RateChain(lambda n: 2.5 - n, lambda n: 1, None, inf), "birth rate is -0.5 at n = 3"),
        (RateChain(lambda n: 1, lambda n: n - 1, None, inf), "death rate is 0 at n = 1"),
        (chain(lam=0), "Nobody ever enters"),
    ],
)
def test_refusals(bad, message):
    with pytest.raises(QsymError, match=message):
        stationary(bad)
