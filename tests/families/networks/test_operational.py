"""Operational laws and asymptotic bounds, against hand calculations, raw counts and mean value analysis."""

import dataclasses
import math
import pickle
import random
from decimal import Decimal
from fractions import Fraction as F

import matplotlib.pyplot as plt
import pytest
import sympy

import qsym
from qsym import Measured, QsymError
from qsym._algebra.held import Factors
from qsym._families.networks.operational import deduction, laws

LAB = {"N": 12, "X": 2, "R": 1.5, "devices": {"cpu": {"V": 4, "S": 0.05}, "disk": {"X": 14, "U": 0.7}}}
STAYS = {"cpu": {"V": 11, "R": 0.1}, "a": {"V": 6, "R": 0.25}}
QUEUES = {"cpu": {"N": 3.1}, "disk a": {"N": 1.4, "V": 12, "S": 0.02}}

# Measurements, the question, the answer by hand, and a word from the reason of each step after the first.
PROBLEMS = [
    (LAB, "Z", 4.5, ["interactive"]),
    (LAB, "D_disk", 0.35, ["service demand"]),
    (LAB, "V_disk", 7, ["forced flow"]),
    ({"devices": {"link": {"X": 125, "S": 0.002}}}, "U_link", 0.25, ["utilization"]),
    ({"devices": {"disk": {"X": 40, "N": 3}}}, "R_disk", 0.075, ["Little"]),
    ({"N": 9, "X": 6, "Z": 0}, "R", 1.5, ["Little"]),
    ({"N": 10, "Q": 7.5, "X": 0.5, "devices": {"disk": {"X": 40, "N": 4}}}, "Z", 5, ["terminals"]),
    (
        {"N": 30, "Z": 16, "devices": {"disk": {"V": 18, "U": 0.45, "S": 0.035}}},
        "R",
        26,
        ["utilization", "forced flow", "interactive"],
    ),
    ({"devices": {"a": {"U": 0.6, "D": 0.3}, "b": {"D": 0.4}}}, "U_b", 0.8, ["demand law", "demand law"]),
    ({"devices": STAYS}, "R", 2.6, ["general"]),
    ({"R": 4, "devices": STAYS | {2: {"V": 4}}}, "R_2", 0.35, ["general"]),
    ({"N": 18, "Z": 4.6, "devices": STAYS}, "X", 2.5, ["general", "interactive"]),
    ({"N": 20, "Z": 10, "devices": QUEUES}, "U_disk a", 0.372, ["sum", "Little", "forced", "utilization"]),
    ({"N": 7, "X": 0.123457, "Z": 56.6}, "R", 7 / 0.123457 - 56.6, ["interactive"]),
]


@pytest.mark.parametrize(("given", "asked", "answer", "reasons"), PROBLEMS)
def test_textbook_problems_take_only_the_steps_that_they_need(given, asked, answer, reasons):
    system = Measured(**given)
    assert system.value(asked) == pytest.approx(answer, rel=1e-12)
    derivation = system.derive(asked)
    _, *found = dict.fromkeys(step.reason for step in derivation.steps)
    assert len(found) == len(reasons)
    assert all(word in reason for word, reason in zip(reasons, found, strict=True))
    assert float(derivation.steps[-1].equation.rhs) == pytest.approx(answer, rel=1e-5)
    assert derivation.verify() == len(derivation.steps)


def test_derivations_and_tables_compile(pdflatex):
    body = [Measured(**given).derive(asked).latex() for given, asked, *_ in PROBLEMS]
    odd = Measured(X=2, devices={"i/o_#1": {"V": 3}})
    pdflatex("\n".join([*body, odd.derive("X_i/o_#1").latex(), Measured(**LAB).bounds()._repr_latex_()]))


def test_a_wrong_law_or_a_wrong_number_fails_verification(monkeypatch):
    derivation = Measured(**LAB).derive("Z")
    wrong = dataclasses.replace(derivation.steps[-1], equation=sympy.Eq(laws.Z, 5, evaluate=False))
    with pytest.raises(qsym.VerificationError, match="is wrong"):
        dataclasses.replace(derivation, steps=(*derivation.steps[:-1], wrong)).verify()
    false = laws.Law("a false law", laws.N, Factors(laws.X, laws.R, laws.Z), "")
    monkeypatch.setattr(deduction, "laws", lambda *_, **__: [false])
    with pytest.raises(qsym.VerificationError, match="false law"):
        Measured(**LAB).derive("Z").verify()


def test_exact_input_stays_exact_and_symbols_are_the_users_own():
    assert Measured(N=8, Z=0, devices={"d": {"D": F(3, 4), "U": F(2, 7)}}).value("X") == sympy.Rational(8, 21)
    n, z, u, d = sympy.symbols("N Z u d")
    system = Measured(N=n, Z=z, devices={"cpu": {"U": u, "D": d}})
    assert sympy.expand(system.value("R")) == n * d / u - z
    assert system.derive("R").verify()
    assert system.bounds()["X_max"].subs({n: 40, z: 1, d: 2}) == sympy.Rational(1, 2)
    assert repr(pickle.loads(pickle.dumps(system))) == repr(system)


def observed(seeded):
    """Every quantity of a system, from raw counts over a period."""
    period, jobs, thinking = 1000, seeded.randint(50, 400), seeded.randint(500, 9000)
    truth, inside = {}, 0
    for name in "ab":
        visits, busy = seeded.randint(100, 5000), seeded.randint(50, 990)
        stay = busy + seeded.randint(1, 3000)
        inside += stay
        own = {"V": F(visits, jobs), "S": F(busy, visits), "D": F(busy, jobs), "X": F(visits, period)}
        own |= {"U": F(busy, period), "R": F(stay, visits), "N": F(stay, period)}
        truth |= {f"{kind}_{name}": value for kind, value in own.items()}
    truth |= {"N": F(inside + thinking, period), "X": F(jobs, period), "Q": F(inside, period)}
    return truth | {"R": F(inside, jobs), "Z": F(thinking, jobs)}


def measured(values):
    devices = {name: {key[0]: value for key, value in values.items() if key[2:] == name} for name in "ab"}
    return Measured(**{key: value for key, value in values.items() if len(key) == 1}, devices=devices)


@pytest.mark.parametrize("seed", range(12))
def test_any_measurements_of_a_real_system_give_its_other_quantities(seed):
    seeded = random.Random(seed)
    truth = observed(seeded)
    given = {name: truth[name] for name in seeded.sample(sorted(truth), seeded.randint(4, 9))}
    system = measured(given)
    for name in seeded.sample(sorted(truth), 5):
        letter = system._letter(name)
        if letter in system._deduction.facts:
            assert system.value(name) == truth[name]
            assert system.derive(name).verify()
        else:
            further = {each.name: truth[each.name] for each in next(system._deduction.sufficient(letter))}
            assert measured(given | further).value(name) == truth[name]


@pytest.mark.parametrize("seed", range(12))
def test_rounding_alone_is_never_called_a_contradiction(seed):
    seeded = random.Random(seed)
    truth = observed(seeded)
    chosen = seeded.sample(sorted(truth), seeded.randint(8, 19))
    rounded = {name: Decimal(f"{float(truth[name]):.{seeded.randint(2, 4)}g}") for name in chosen}
    assert measured(rounded).value(chosen[0]) == float(rounded[chosen[0]])


def test_the_digits_that_were_typed_decide_what_is_a_contradiction():
    def disk(busy):
        return Measured(devices={"disk": {"X": 37, "S": F(1, 50), "U": busy}})

    assert "Within rounding" in repr(disk(0.7))
    for busy in (0.8, 0.73, Decimal("0.70"), F(7, 10)):
        with pytest.raises(QsymError, match=r"utilization law, for disk, U_disk is .* but X_disk S_disk is"):
            disk(busy)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"N": 12, "X": 2, "R": 1.5, "Z": 3}, r"interactive response-time law, N is 12 but X\(R \+ Z\) is 9"),
        ({"N": 12, "X": 2, "R": 7}, "N = 12, X = 2 and R = 7 are impossible together: Z is -1"),
        ({"Z": -0.01}, "Z = -0.01 is impossible"),
        ({"devices": {"d": {"U": 70}}}, "U_d = 70 is impossible"),
        ({"X": 3, "devices": {"d": {"V": 10, "S": 0.05}}}, "U_d is 1.5, above 1"),
        ({"devices": {"d": {"R": 1, "S": 2}}}, "a visit includes its service"),
        ({"R": 1, "devices": {"a": {"D": 0.75}, "b": {"D": 0.75}, "c": {}}}, r"D_a \+ D_b is 1.5"),
        ({"X": 0, "devices": {"d": {"X": 3}}}, "forced flow"),
        ({"R": 9, "devices": STAYS}, "general response-time law.*other devices"),
        ({"X": "2"}, "must be a number"),
        ({"X": math.inf}, "finite"),
        ({"devices": {"d": {"u": 1}}}, "did you mean U"),
        ({"devices": {"d": 3}}, "must be a mapping"),
        ({"devices": ["d"]}, "must map"),
    ],
)
def test_bad_measurements_are_named(given, message):
    with pytest.raises(QsymError, match=message):
        Measured(**given)


def test_what_does_not_follow_says_what_would_do():
    with pytest.raises(QsymError, match=r"also gave N_cpu, R_disk or N_disk\.$"):
        Measured(**LAB).value("R_cpu")
    with pytest.raises(QsymError, match="without terminals, give Z=0"):
        Measured(X=2, R=3).value("N")
    with pytest.raises(QsymError, match="R and Q; or V_d and X_d; or D_d and U_d"):
        Measured(devices={"d": {}}).derive("X")
    for devices in ({"cpu": STAYS["cpu"]}, STAYS | {"others": {}}):
        with pytest.raises(QsymError, match="No law gives R "):
            Measured(devices=devices).value("R")


def test_bounds_of_measurements():
    lab = Measured(**LAB)
    expected = {"X_max": 1 / 0.35, "R_min": 40 * 0.35 - 4.5, "N_star": 5.05 / 0.35, "bottleneck": "disk"}
    assert dict(lab.bounds(N=40)) == pytest.approx(expected)
    assert (lab.bounds().X_max, lab.bounds().R_min) == pytest.approx((12 / 5.05, 0.55))
    with pytest.raises(QsymError, match="No law gives D_b"):
        Measured(Z=0, devices={"a": {"D": 1}, "b": {"V": 2}}).bounds(3)
    assert "leave out b" in repr(Measured(Z=0, devices={"a": {"D": 1}, "b": {}}).bounds(3))


@pytest.mark.parametrize("seed", range(8))
def test_exact_results_lie_within_the_bounds_and_meet_them_at_both_ends(seed):
    seeded = random.Random(seed)
    size = 14 if seed == 0 else seeded.randint(2, 4)
    weights = [[seeded.randint(1, 9) for _ in range(size)] for _ in range(size)]
    servers = [seeded.choice([1, 2, 5, math.inf]) for _ in range(size - 1)] + [3]
    network = qsym.ClosedNetwork(
        population=qsym.symbols.N,
        mu=[seeded.randint(1, 9) for _ in range(size)],
        routing=[[F(each, sum(row)) for each in row] for row in weights],
        servers=servers,
        reference=seeded.randrange(size),
    )
    for users in (1, 2, 5, 20, 1000):
        exact, bounds = network.evaluate(N=users), network.bounds(users)
        think = sum(node.L for node, m in zip(exact.nodes, servers, strict=True) if m == math.inf)
        ratios = (
            exact.throughput / float(bounds.X_max),
            float(bounds.R_min) / (exact.W - think / exact.throughput),
        )
        assert max(ratios) <= 1 + 1e-9
        assert users not in (1, 1000) or ratios == pytest.approx((1, 1), rel=1e-3)
        assert bounds.bottleneck == network.subs(N=users).bottleneck


def test_bounds_with_symbols_and_with_nothing_but_delays():
    mu, users = qsym.symbols.mu, qsym.symbols.N
    bounds = qsym.ClosedNetwork(users, [mu, 2 * mu], [[0, 1], [1, 0]]).bounds()
    assert (bounds.N_star, bounds.bottleneck) == (sympy.Rational(3, 2), 0)
    with pytest.raises(QsymError, match="needs a number for mu"):
        bounds.plot()
    free = qsym.ClosedNetwork(3, [1, 2], [[0, 1], [1, 0]], servers=[math.inf] * 2).bounds()
    assert dict(free) == {"X_max": 2, "R_min": 0, "N_star": sympy.oo, "bottleneck": None}


@pytest.mark.parametrize(("measure", "height"), [("X", 1 / 0.35), ("R", 9.5)])
def test_the_plot_marks_the_bound_at_the_population(measure, height):
    ax = Measured(**LAB).bounds(40).plot(measure)
    assert ax.lines[-1].get_xydata()[0] == pytest.approx([40, height])
    plt.close(ax.figure)
