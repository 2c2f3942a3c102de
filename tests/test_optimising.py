"""minimize and maximize, against brute force on hand-written formulas and against closed forms."""

import dataclasses
import itertools
import json
import math
import pickle
import random
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy

import qsym
from qsym import QsymError, queue
from qsym._cli import main
from qsym.symbols import N, lam

x, m1, m2, m3 = sympy.symbols("x m1 m2 m3", positive=True)


def mmck(arrivals, mu, c, K):
    """L, Lq and the blocking probability, state by state."""
    weights = np.cumprod([1, *(arrivals / (mu * min(n, c)) for n in range(1, K + 1))])
    p, n = weights / weights.sum(), np.arange(K + 1)
    return p @ n, p @ np.maximum(n - c, 0), p[-1]


def split(rate, first, second):
    return qsym.OpenNetwork([rate * x, rate * (1 - x)], [first, second], [[0, 0], [0, 0]])


def tandem():
    return qsym.OpenNetwork([1, 0, 0], [m1, m2, m3], [[0, 1, 0], [0, 0, 0.5], [0, 0, 0]])


@pytest.mark.parametrize("arrivals", [0.1, 12, 480])
def test_the_cheapest_number_of_servers(arrivals):
    costs = {c: 10 * c + 25 * mmck(arrivals, 5, c, 900)[1] for c in range(int(arrivals / 5) + 1, 150)}
    best = queue("M/M/c").minimize("10 c + h Lq", over="c", lam=arrivals, mu=5, h=25)
    assert best.at == {"c": min(costs, key=costs.get)}
    assert type(best.at["c"]) is int
    assert best.value == pytest.approx(min(costs.values()), rel=1e-9)
    assert best.derivation is None


@pytest.mark.parametrize("seed", range(6))
def test_two_counts_with_a_target(seed):
    seeded = random.Random(seed)
    load, server, place = seeded.uniform(1, 25), seeded.randint(3, 20), seeded.uniform(0.3, 2)
    limit = seeded.choice([0.05, 0.01, 0.0001])
    costs = {}
    for c, K in itertools.combinations_with_replacement(range(1, 110), 2):
        if c < 50 and (found := mmck(load, 1, c, K))[2] <= limit:
            costs[c, K] = server * c + place * K + found[1]
    cost = f"{server} c + q K + Lq"
    best = queue("M/M/c/K").minimize(cost, ["K", "c"], at_most={"p_block": limit}, lam=load, mu=1, q=place)
    assert (best.at["c"], best.at["K"]) == min(costs, key=costs.get)


def test_a_cost_in_parameters_alone_and_a_parameter_that_it_leaves_free():
    room = queue("M/M/c/K", lam=12, mu=5)
    least = next(K for K in range(3, 99) if mmck(12, 5, 3, K)[2] <= 0.01)
    assert room.minimize("c", ["c", "K"], at_most={"p_block": 0.01}).at == {"c": 3, "K": least}


def test_the_lower_of_two_dips_wins_on_either_side():
    grid = np.linspace(1.001, 40, 400_000)
    for depth in (3, 30):
        cost = grid + 1 / (grid - 1) - depth * np.exp(-((grid - 15) ** 2))
        best = queue("M/M/1").minimize(f"mu + L - {depth} exp(-(mu - 15)^2)", over="mu", lam=1)
        assert best.at["mu"] == pytest.approx(grid[cost.argmin()], abs=1e-4)
    costs = {c: c + mmck(4, 1, c, 500)[1] - 90 * math.exp(-((c - 70) ** 2)) for c in range(5, 200)}
    best = queue("M/M/c").minimize("c + Lq - 90 exp(-(c - 70)^2)", over="c", lam=4, mu=1)
    assert best.at["c"] == min(costs, key=costs.get) == 70


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("holding", [1e-6, 25, 1e8])
def test_the_square_root_rule_at_any_scale(unit, holding):
    best = queue("M/M/1").minimize("s mu + h L", over="mu", lam=3 * unit, s=10 / unit, h=holding)
    assert best.at["mu"] == pytest.approx(unit * (3 + math.sqrt(holding * 3 / 10)), rel=1e-7)
    assert best.value == pytest.approx(30 + 2 * math.sqrt(holding * 30), rel=1e-12)


def test_targets_and_bounds_that_bind():
    q, cost = queue("M/M/1", lam=3, mu=99), "10 mu + 25 L"
    bound = q.minimize(cost, over="mu", at_most={"W": 0.1})
    assert (bound.at["mu"], bound.derivation) == (pytest.approx(13, rel=1e-12), None)
    assert "misses W ≤ 0.1" in repr(bound)
    assert q.minimize(cost, over={"mu": (0, 4)}).at == {"mu": 4}
    assert q.minimize(cost, over={"mu": (7.5, None)}).at == {"mu": 7.5}
    narrow = q.minimize(cost, over="mu", at_most={"W": 0.1}, at_least={"W": 0.09999})
    assert narrow.at["mu"] == pytest.approx(13, rel=1e-12)
    assert queue("M/M/c").minimize("W", over={"c": (1, 50)}, lam=12, mu=5).at == {"c": 50}
    assert qsym.BirthDeath(birth=4 - x, death=5).minimize("L", over="x").at == {"x": 4}
    # P(wait ≤ t) = 1 − ρ exp(−(μ − λ)t).
    level = q.minimize(cost, over="mu", service_level=(0.99, 0.1)).at["mu"]
    assert 3 / level * math.exp(-(level - 3) * 0.1) == pytest.approx(0.01)


def test_a_count_and_a_rate_together():
    # With a price on capacity alone, one fast server is best (Stidham).
    best = queue("M/M/c").minimize("2 c mu + 25 L", over=["mu", "c"], lam=12)
    assert best.at == {"mu": pytest.approx(12 + math.sqrt(150)), "c": 1}


def test_routing_and_capacity_in_networks():
    share = (2 - 3 * math.sqrt(2) / (math.sqrt(2) + 2)) / 3
    assert split(3, 2, 4).minimize("W", over={"x": (0, 1)}).at["x"] == pytest.approx(share)
    assert split(0.5, 1, 4).minimize("W", over="x").at == {"x": 0}
    # Kleinrock's assignment shares the spare capacity as the square roots of the flows.
    flows = np.array([1, 1, 0.5])
    best = tandem().minimize("W", over=["m1", "m2", "m3"], at_most={"m1 + m2 + m3": 6})
    assert list(best.at.values()) == pytest.approx(flows + 3.5 * flows**0.5 / sum(flows**0.5), rel=1e-6)


def test_other_families_and_their_parts():
    grid = np.linspace(3.01, 9, 600_000)
    cost = 10 * grid + 25 * (3 / grid + 9 / (2 * grid * (grid - 3)))
    assert queue("M/D/1").minimize("10 mu + 25 L", "mu", lam=3).value == pytest.approx(cost.min())
    loop = qsym.ClosedNetwork(N, [1, 1], [[0, 1], [1, 0]])
    assert loop.maximize("100 throughput - N", over="N").at == {"N": 9}
    node = qsym.OpenNetwork([1], [m1], [[0]]).nodes[0]
    assert node.minimize("m1 + 4 L", over="m1").at["m1"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("model", "verb", "cost", "over", "how"),
    [
        (queue("M/M/c", lam=12, mu=5), "minimize", "W", "c", "c grows without bound"),
        (queue("M/M/c", lam=12, mu=5), "minimize", "p_wait", "c", "c grows without bound"),
        (queue("M/M/1", lam=2), "minimize", "W", "mu", "mu grows without bound"),
        (queue("M/M/1"), "minimize", "W", "mu", "mu grows without bound"),
        (queue("M/M/1", lam=2), "minimize", "mu", "mu", "mu nears 2, the edge of stability"),
        (queue("M/M/1", mu=2), "maximize", "throughput", "lam", "lam nears 2, the edge of stability"),
        (queue("M/M/1", mu=2), "maximize", "L", "lam", "lam nears 2, the edge of stability"),
        (queue("M/M/1"), "maximize", "throughput", "lam", "nears μ, the edge of stability"),
        (queue("M/M/1/3", lam=2), "minimize", "9 mu + p_block", "mu", "mu nears 0"),
        (queue("M/M/c/K", lam=12, mu=5), "minimize", "10 c + 500 p_block", ["c", "K"], "as K grows without"),
        (qsym.BirthDeath(birth=x**2, death=4), "maximize", "throughput", "x", "x nears 2, the edge"),
        (qsym.ClosedNetwork(N, [1, 2], [[0, 1], [1, 0]]), "maximize", "throughput", "N", "N grows"),
        (tandem(), "minimize", "m1 + m2 + W", ["m1", "m2", "m3"], "as m3 grows without bound"),
    ],
)
def test_an_optimum_that_is_not_attained_is_no_number(model, verb, cost, over, how):
    with pytest.raises(QsymError, match=f"not attained.*{how}"):
        getattr(model, verb)(cost, over=over)


@pytest.mark.parametrize(
    ("cost", "arguments", "message"),
    [
        ("c + L", {"over": "c", "at_most": {"W": 0.1}}, "no choice gives W ≤ 0.1.*W is 0.2"),
        ("c + L", {"over": {"c": (1, 2)}}, "no choice within the bounds gives a valid, stable"),
        ("c + L", {"over": {"c": (5, 2)}}, "No value of c"),
        ("c + L", {"over": {"c": 5}}, r"must be \(low, high\)"),
        ("c + L", {"over": []}, "over must be"),
        ("c + L", {"over": ["c", "c"]}, "named twice"),
        ("c + L", {"over": "K"}, "Unknown parameter 'K'"),
        ("c + L", {"over": "c", "c": 3}, "do not give it a value"),
        ("c + L", {"over": "c", "lam": [1, 2]}, "not for an array"),
        ("c + h L", {"over": "c"}, "Give a number for h"),
        ("lq", {"over": "c"}, "did you mean Lq"),
        (3, {"over": "c"}, "Unknown measure"),
    ],
)
def test_refusals_name_the_cause(cost, arguments, message):
    with pytest.raises(QsymError, match=message):
        queue("M/M/c", lam=12, mu=5).minimize(cost, **arguments)


def test_exact_optimum_of_the_textbook():
    best = queue("M/M/1").minimize("s mu + h L", over="mu")
    h, s = sorted(best.value.free_symbols - {lam}, key=str)
    assert sympy.simplify(best.at["mu"] - lam - sympy.sqrt(h * lam / s)) == 0
    assert sympy.simplify(best.value - s * lam - 2 * sympy.sqrt(h * s * lam)) == 0
    steps = list(best.derivation.steps)
    for place, step in list(enumerate(steps))[::2]:
        line = step.equation
        wrong = sympy.Eq(line.lhs, line.rhs + 1) if line.is_Equality else line.reversedsign.func(*line.args)
        changed = (*steps[:place], dataclasses.replace(step, equation=wrong), *steps[place + 1 :])
        with pytest.raises(qsym.VerificationError, match="is wrong"):
            dataclasses.replace(best.derivation, steps=changed).verify()


EXACT = [
    (queue("M/M/1"), "minimize", "s mu + h W", {"mu": (0, 3)}),
    (queue("M/M/1"), "maximize", "r lam - h L", "lam"),
    (queue("M/M/1"), "maximize", "throughput/W", "lam"),
    (queue("M/M/1", lam=0.1), "minimize", "s mu^2 + h/mu + 0 L", {"mu": (0.2, None)}),
    (queue("M/M/inf"), "minimize", "s mu + h L", "mu"),
    (queue("M/M/1/1"), "maximize", "r throughput - s mu", "mu"),
    (queue("M/M/1"), "minimize", "h W", {"mu": (None, 20)}),
    (split(lam, m1, m2), "minimize", "W", "x"),
]


@pytest.mark.parametrize(("model", "verb", "cost", "over"), EXACT)
def test_formulas_agree_with_the_search_and_their_derivations_verify(model, verb, cost, over):
    exact, seeded = getattr(model, verb)(cost, over), random.Random(1)
    assert exact.derivation.verify() >= len(exact.derivation.steps)
    ((name, formula),) = exact.at.items()
    others = sorted({*model.parameters, *map(str, exact.value.free_symbols)} - {name})
    for _ in range(4):
        values = {key: seeded.uniform(0.2, 1.5) * (1 if key == "lam" else 3) for key in others}
        at, value = (
            each.subs({s: values[s.name] for s in each.free_symbols}) for each in (formula, exact.value)
        )
        if at is sympy.nan:
            with pytest.raises(QsymError, match="not attained"):
                getattr(model, verb)(cost, over, **values)
        else:
            found = getattr(model, verb)(cost, over, **values)
            assert (found.at[name], found.value) == pytest.approx((float(at), float(value)), rel=1e-6)


def test_derivations_and_tables_compile(pdflatex):
    found = [getattr(model, verb)(cost, over) for model, verb, cost, over in EXACT]
    pdflatex("\n".join([*(each.derivation.latex() for each in found), found[0]._repr_latex_()]))


def test_no_formula_is_refused_with_the_reason():
    with pytest.raises(QsymError, match=r"degree 4\. Give a number for"):
        queue("M/M/1").minimize("s mu + h Lq", over="mu")


def test_an_exact_optimum_loads_no_numpy():
    code = "import qsym, sys; qsym.queue('M/M/1').minimize('s mu + h L', 'mu').derivation; "
    subprocess.run([sys.executable, "-c", code + "sys.exit('numpy' in sys.modules)"], check=True)


def test_own_letters_the_plot_and_pickling():
    best = queue("M/M/s").minimize("10 s + 25 Lq", over="s", lam=12, mu=5)
    assert best.at["s"] == best.at["c"] == 4
    ax = best.plot()
    assert (ax.get_xlabel(), *ax.lines[-1].get_xydata()[0]) == ("s", 4, best.value)
    plt.close(ax.figure)
    assert repr(pickle.loads(pickle.dumps(best))) == repr(best)


@pytest.mark.parametrize(
    ("arguments", "at"),
    [
        (["minimize", "M/M/c", "10 c + h Lq", "--lam", "12", "--mu", "5", "--set", "h=25"], {"c": 4}),
        (["minimize", "M/M/1", "mu + L", "--lam", "1", "--at-most", "W=1/4"], {"mu": 5}),
        (["maximize", "M/M/1", "throughput/W", "--mu", "8", "--over", "lam=:3"], {"lam": 3}),
        (["maximize", "M/M/1", "throughput/W", "--over", "lam"], {"lam": "mu/2"}),
    ],
)
def test_command_line(capsys, arguments, at):
    with pytest.raises(SystemExit) as stop:
        main([*arguments, "--json"])
    assert (stop.value.code, json.loads(capsys.readouterr().out)["at"]) == (0, at)
