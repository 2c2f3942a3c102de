import math
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import sympy
from examples import example
from scipy import sparse

import qsym
from qsym.symbols import c, lam

p, mu1, mu2 = sympy.symbols("p mu1 mu2")
CASE = example("jackson-rework")


def rework():
    return qsym.OpenNetwork([lam, 0], [mu1, mu2], [[0, 1 - p], [1, 0]])


def worked():
    given = CASE["params"]
    return qsym.OpenNetwork(given["external"], given["mu"], given["routing"], servers=given["servers"])


def ring(size, rate=1.0, onward=0.5):
    routing = sparse.csr_array((np.full(size, onward), (np.arange(size), (np.arange(size) + 1) % size)))
    return qsym.OpenNetwork([rate] * size, np.full(size, 4.0), routing)


def test_worked_example_by_numbers_and_by_formulas():
    net, expected = worked(), CASE["expected"]
    result = net.evaluate()
    for index in (0, 1):
        for key, measure in (("nu", "throughput"), ("rho", "utilization"), ("L", "L"), ("W", "W")):
            right = pytest.approx(expected[f"{key}{index + 1}"], rel=1e-13)
            assert result.nodes[index][measure] == right
            assert float(getattr(net.nodes[index], measure)) == right
    for measure in ("L", "W"):
        assert result[measure] == pytest.approx(expected[measure], rel=1e-13)
        assert float(getattr(net, measure)) == pytest.approx(expected[measure], rel=1e-13)
    assert [float(net.pi([0, 0])), result.p0, float(net.p0)] == pytest.approx([expected["p_0_0"]] * 3)
    assert float(net.pi([2, 1])) == pytest.approx(expected["p_2_1"])
    assert net.bottleneck == 0


def test_pitfalls():
    net = rework().subs(lam=2, mu1=4, mu2=Fraction(5, 4), p=Fraction(4, 5))
    assert net.nodes[0].p0 == Fraction(3, 8)
    assert (Fraction(7, 6), 2) == (net.W, net.nodes[0].W + net.nodes[1].W)
    assert not net.check("W", "2")
    assert not rework().nodes[0].check("p0", "1 - nu_1")
    assert rework().nodes[0].check("p0", "1 - nu_1/mu1")


def test_traffic_is_in_the_users_own_symbols():
    first, second = rework().traffic
    assert (first, sympy.simplify(second - lam * (1 - p) / p)) == (lam / p, 0)
    assert rework().parameters == ("lam", "mu1", "mu2", "p")
    assert rework().stability.subs({lam: 2, p: 0.5, mu1: 5, mu2: 1.9}) == sympy.false


def test_servers_and_delay_nodes():
    # A tandem: by Burke's theorem each node sees the same Poisson stream.
    net = qsym.OpenNetwork([1, 0], [1, 2], [[0, 1], [0, 0]], servers=[c, math.inf])
    two = net.subs(c=2)
    assert (two.nodes[0].Wq, two.nodes[1].L, two.W) == (Fraction(1, 3), Fraction(1, 2), Fraction(11, 6))
    assert sympy.simplify(two.pi([3, 1]) - sympy.exp(-sympy.S.Half) / 24) == 0
    assert net.Wq.subs(c, 3).doit() == Fraction(1, 22)
    assert net.smallest("c", at_most={"Wq": 0.05}) == 3
    assert "utilization" not in two.evaluate().nodes[1]
    i, j = sympy.symbols("i j")
    assert sympy.simplify(two.pi([i, j]).subs({i: 3, j: 1}) - two.pi([3, 1])) == 0


def test_lambdify_broadcasts_over_the_routing():
    shares = np.array([0.0, 0.4, 0.8, 1.0])
    function = rework().nodes[0].lambdify("L")
    with pytest.warns(RuntimeWarning, match="2 of 4 points"):
        found = function(lam=2, mu1=4, mu2=9, p=shares)
    np.testing.assert_allclose(found, [np.nan, np.nan, 5 / 3, 1])
    with pytest.raises(qsym.UnstableQueueError, match="node 1"):
        function(lam=2, mu1=4, mu2=9, p=0.5)
    with pytest.raises(qsym.QsymError, match=r"At index 1: routing\[0\]\[1\]"):
        function(lam=2, mu1=4, mu2=9, p=[0.9, 1.1])


def test_a_sweep_may_start_with_no_arrivals():
    # Alone, a customer makes 2 visits of 1/4 and 1 of 1/2.
    np.testing.assert_allclose(rework().lambdify("W")(lam=[0, 1], mu1=4, mu2=2, p=0.5), [1, 2])


def test_a_node_that_nobody_visits():
    net = qsym.OpenNetwork([1, 0], [2, 5], [[0, 0], [1, 0]])
    assert dict(net.evaluate().nodes[1]) == {**dict.fromkeys(net.nodes[1].measures, 0), "p0": 1, "W": 0.2}
    assert (Fraction(1, 5), 1) == (net.nodes[1].W, net.W)
    assert net.derive().verify()


@pytest.mark.parametrize("size", [13, 1000, 2500])
def test_large_networks_are_numbers_only(size):
    net = ring(size)
    result = net.evaluate()
    assert (result.L, result.W, result.nodes[-1].throughput) == pytest.approx((size, 1, 2), rel=1e-12)
    assert net.stability == sympy.true
    for request in (lambda: net.L, net.derive, lambda: net.traffic, lambda: net.nodes[0].latex("L")):
        with pytest.raises(qsym.QsymError, match="up to 12 nodes"):
            request()
    with pytest.raises(qsym.UnstableQueueError, match=r"load is 1.5.*more nodes"):
        ring(size, rate=3.0).evaluate()


def test_a_large_network_may_have_a_parameter():
    net = ring(50, rate=lam)
    np.testing.assert_allclose(net.lambdify("W")([1, 1.5]), [1, 2])
    assert net.largest("lam", at_most={"W": 2}) == pytest.approx(1.5)
    assert "lam" in repr(net)


def test_bottleneck():
    assert qsym.OpenNetwork([lam, 0], [4, 1], [[0, 0.5], [0, 0]]).bottleneck == 1
    assert qsym.OpenNetwork([1], [1], [[0]], servers=[math.inf]).bottleneck is None
    with pytest.raises(qsym.QsymError, match="depends on mu1, mu2 and p"):
        _ = rework().bottleneck


TRAP = [[0, 0.5, 0], [0, 1 / 3, 2 / 3], [0, 1, 0]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 0], [2, 2], [[0.6, 0.5], [0, 0]]), r"routing\[0\], the row of node 1, sums to 1.1"),
        (([1, 0], [2, 2], [[1, p], [0, 0]]), r"sums to p \+ 1"),
        (([1, 0], [2, 2], [[0, 0], [-0.1, 0]]), r"routing\[1\]\[0\].*from node 2 to node 1.*-0.1"),
        (([1], [2, 2], [[0, 0], [0, 0]]), "arrivals has length 1 but mu has length 2"),
        (([1, 0], [2, 2], [[0, 0]]), "routing has 1 row"),
        (([1, 0], [2, 2], [[0, 0], [0]]), r"routing\[1\] has length 1"),
        (([1, 0], [2, 2], sparse.eye_array(3)), r"shape \(3, 3\)"),
        (([1, 0, 0], [2, 2, 2], TRAP), r"never leave .* node 2 \(index 1\) and node 3 \(index 2\)"),
        (([1] * 20, [2] * 20, np.full((20, 20), 0.05)), "never leave .* 14 more"),
        (([1] * 20, [2] * 20, np.full((20, 20), np.nan)), "finite"),
        (([1, 0], [2, 0], [[0, 0], [0, 0]]), r"service rate of node 2 \(index 1\)"),
        (([-1, 0], [2, 2], [[0, 0], [0, 0]]), "arrival rate of node 1"),
        (([0, 0], [2, 2], [[0, 0], [0, 0]]), "Nobody arrives"),
        ((1, 2, [[0]]), "must be a list"),
        (([1], ["2"], [[0]]), r"mu\[0\] must be a number"),
        (([], [], []), "at least one node"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(qsym.QsymError, match=message):
        qsym.OpenNetwork(*arguments)


def test_bad_values_are_named():
    with pytest.raises(qsym.QsymError, match=r"servers of node 1 .* not 1\.5"):
        qsym.OpenNetwork([1], [2], [[0]], servers=[1.5])
    with pytest.raises(qsym.QsymError, match="never leave"):
        rework().subs(p=0)
    with pytest.raises(qsym.QsymError, match="one count for each of the 2 nodes"):
        worked().pi([1])
    unstable = rework().subs(lam=2, mu1=4, mu2=0.4, p=0.8)
    for request in (unstable.evaluate, unstable.simulate, unstable.derive, lambda: unstable.nodes[0].L):
        with pytest.raises(
            qsym.UnstableQueueError, match=r"node 2 \(index 1\).* 0.5 .* 0.4: its load is 1.25"
        ):
            request()
    with pytest.raises(qsym.UnstableQueueError):
        qsym.OpenNetwork([0.3], [1], [[0.7]]).evaluate()


def test_models_are_values():
    assert rework() == rework() != rework().subs(p=0.5)
    assert pickle.loads(pickle.dumps(rework().nodes[1])).L == rework().nodes[1].L
    q = sympy.Symbol("q")
    assert rework().subs(p=1 - q).traffic[0] == lam / (1 - q)


def test_formulas_need_no_numpy():
    script = (
        "import qsym, sys\n"
        "for model in (qsym.OpenNetwork([1], [3], [[0.5]]), qsym.ClosedNetwork(2, [1], [[1]]),\n"
        "              qsym.Priority([0.5], [1]), qsym.Polling(2, 0.1, 1, 1)):\n"
        "    repr(model), model.derive().verify(), model.check('L', '1')\n"
        "assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
