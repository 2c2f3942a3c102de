import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym.symbols import N, lam, mu

CYCLE = [[0, 1], [1, 0]]
STAR = [[0, Fraction(1, 4), Fraction(3, 4)], [1, 0, 0], [1, 0, 0]]


def load_dependent_mva(population, demands, servers, digits):
    """The textbook recursion, with enough digits to outlast its cancellation: throughput and each Lq."""
    with mpmath.workdps(digits):
        laws = [[mpmath.mpf(1)] + [0] * (c - 1) if c < math.inf else [] for c in servers]
        lengths = [0] * len(demands)
        for count in range(1, population + 1):
            times = [
                d / c * (1 + size + sum((c - 1 - k) * each for k, each in enumerate(law))) if law else d
                for d, c, size, law in zip(map(mpmath.mpf, demands), servers, lengths, laws, strict=True)
            ]
            rate = count / sum(times)
            lengths = [rate * time for time in times]
            for d, c, law in zip(demands, servers, laws, strict=True):
                if law:
                    law[1:] = [rate * d * each / k for k, each in enumerate(law[:-1], 1)]
                    law[0] = 1 - (rate * d + sum((c - k) * each for k, each in enumerate(law) if k)) / c
        return float(rate), [float(size - rate * d) for size, d in zip(lengths, demands, strict=True)]


def cyclic(population, demands, servers):
    routing = np.roll(np.eye(len(demands)), 1, axis=1)
    return qsym.ClosedNetwork(population, [1 / d for d in demands], routing, servers=servers)


def test_stable_at_a_population_of_a_thousand():
    demands, servers = [8, 0.5, 4, 300], [16, 1, 9, math.inf]
    rate, waiting = load_dependent_mva(1000, demands, servers, digits=600)
    result = cyclic(1000, demands, servers).evaluate()
    assert result.throughput == pytest.approx(rate, rel=1e-11)
    assert [node.Lq for node in result.nodes] == pytest.approx(waiting, rel=1e-10)
    assert sum(node.L for node in result.nodes) == pytest.approx(1000, rel=1e-11)
    assert load_dependent_mva(1000, demands, servers, digits=15)[0] != pytest.approx(rate, rel=1e-4)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.integers(1, 40),
    st.lists(
        st.tuples(st.sampled_from([2**-9, 0.25, 1, 2, 64]), st.sampled_from([1, 2, 5, 50, math.inf])),
        min_size=1,
        max_size=5,
    ),
)
def test_agrees_with_mean_value_analysis(population, nodes):
    demands, servers = zip(*nodes, strict=True)
    rate, waiting = load_dependent_mva(population, demands, servers, digits=400)
    result = cyclic(population, demands, servers).evaluate()
    assert result.throughput == pytest.approx(rate, rel=1e-12)
    assert [node.Lq for node in result.nodes] == pytest.approx(waiting, rel=1e-11, abs=1e-300)


@pytest.mark.parametrize("repairers", [1, 2])
def test_machine_repair_is_a_closed_network(repairers):
    net = qsym.ClosedNetwork(4, [lam, mu], CYCLE, servers=[math.inf, repairers])
    shop = qsym.queue(f"M/M/{repairers}/4/4")
    for measure in ("L", "Lq", "W", "Wq", "throughput", "utilization"):
        assert sympy.cancel(getattr(net.nodes[1], measure) - getattr(shop, measure).doit()) == 0
    assert sympy.cancel(net.pi([1, 3]) - shop.pi(3).doit()) == 0
    assert net.pi([1, 1]) == 0


def test_a_cycle_is_counted_at_the_reference():
    first, second = (qsym.ClosedNetwork(3, [1, 2, 3], STAR, reference=at) for at in (0, 1))
    assert (first.visits, second.visits) == ((1, Fraction(1, 4), Fraction(3, 4)), (4, 1, 3))
    assert (second.W, second.throughput) == (4 * first.W, first.throughput / 4)
    assert first.traffic == second.traffic
    assert dict(second.evaluate()) == pytest.approx(
        {name: float(getattr(second, name)) for name in second.measures}
    )


def test_population_as_a_parameter():
    net = qsym.ClosedNetwork(N, [1, 1], CYCLE)
    sizes = np.array([1, 9, 999])
    np.testing.assert_allclose(net.lambdify("throughput")(sizes), sizes / (sizes + 1), rtol=1e-12)
    assert net.subs(N=9).throughput == Fraction(9, 10)
    assert net.largest("N", at_most={"W": 10.5}) == 9
    assert net.smallest("N", at_least={"throughput": 0.945}) == 18
    assert (net.visits, net.bottleneck) == ((1, 1), 0)
    with pytest.raises(qsym.QsymError, match="need a number for N"):
        _ = net.throughput
    with pytest.raises(qsym.QsymError, match="up to 60 customers"):
        net.subs(N=1000).derive()
    with pytest.raises(qsym.QsymError, match="at most 100,000"):
        net.evaluate(N=10**6)


@pytest.mark.parametrize(
    ("population", "routing", "options", "message"),
    [
        (2, [[0, 0.9], [1, 0]], {}, "row of node 1, sums to 0.9. Nobody leaves"),
        (2, [[0, 1], [0, 1]], {}, r"never get from node 2 \(index 1\) to the reference"),
        (0, CYCLE, {}, "population must be at least 1"),
        (2.5, CYCLE, {}, "whole number"),
        (2, CYCLE, {"reference": 2}, "from 0 to 1"),
        (2, CYCLE, {"servers": [1]}, "servers has length 1"),
    ],
)
def test_bad_input_is_named(population, routing, options, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.ClosedNetwork(population, [1, 1], routing, **options)


def test_rounded_rows_sum_to_one():
    net = qsym.ClosedNetwork(1, [1, 1, 1], np.full((3, 3), 1 / 3))
    assert (float(net.W), net.evaluate().W) == pytest.approx((3, 3), rel=1e-14)
