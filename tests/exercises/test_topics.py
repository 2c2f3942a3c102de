"""Each answer is worked out again from the words of the statement alone, without qsym."""

import hashlib
import math
import re

import numpy as np
import pytest
from scipy import optimize, stats

import qsym
from qsym._exercises.catalogue import TOPICS


def numbers(text):
    text = text.replace("There is one", "There is 1").removesuffix("to 3 significant figures.")
    return [float(each) for each in re.findall(r"\d+(?:\.\d+)?", text)]


def solve(birth, death, last=600):
    weights = np.cumprod([1, *(birth(n - 1) / death(n) for n in range(1, last + 1))])
    pi, states = weights / weights.sum(), np.arange(last + 1)
    return pi, states @ pi, sum(birth(n) * pi[n] for n in range(last))


def station(lam, c, minutes, room=600, patience=math.inf):
    """By the words that ask for each measure; times are in minutes."""
    c, lam = int(c), lam / 60
    pi, L, entering = solve(
        lambda n: lam, lambda n: min(n, c) / minutes + max(n - c, 0) / patience, int(room)
    )
    Lq = np.maximum(np.arange(len(pi)) - c, 0) @ pi
    return {
        "are present": L,
        "are waiting": Lq,
        "stay on": L / entering,
        "wait on": Lq / entering,
        "has to wait": pi[c:].sum(),
        "is turned away?": pi[-1],
        "gives up?": Lq / patience / lam,
        "empty": pi[0],
    }


def asked(text, measures):
    (value,) = (value for words, value in measures.items() if words in text)
    return value


def birth_death(text):
    *_, first, second, third, _, slow, fast = numbers(text)
    return solve([first, second, third].__getitem__, [0, slow, fast, fast].__getitem__, 3)[1]


def staffing(text):
    lam, minutes, percent = numbers(text)
    stable = range(int(lam * minutes / 60) + 1, 30)
    return next(c for c in stable if station(lam, c, minutes, 5000)["has to wait"] <= percent / 100)


def finite_room(text):
    lam, c, minutes, places = numbers(text)
    return asked(text, station(lam, c, minutes, c + places))


def room_size(text):
    *queue, percent = numbers(text)
    return next(K for K in range(1, 99) if station(*queue, K)["is turned away?"] <= percent / 100)


def machine_repair(text):
    count, life, repair = numbers(text)
    pi, L, rate = solve(lambda n: (count - n) / life, lambda n: 1 / repair, int(count))
    return asked(text, {"how long": L / rate, "How many": L, "what share": 1 - pi[0]})


def waiting_percentile(text):
    lam, c, minutes, percent = numbers(text)
    found = solve(lambda n: lam / 60, lambda n: min(n, c) / minutes)[0][int(c) :]
    departures = stats.erlang(np.arange(1, len(found) + 1), scale=minutes / c)
    return optimize.brentq(lambda t: found @ departures.sf(t) - percent / 100, 0, 2000)


def halfin_whitt(text):
    lam, c, minutes, _ = numbers(text)
    beta = (c - lam * minutes / 60) / math.sqrt(c)
    return 1 / (1 + beta * stats.norm.cdf(beta) / stats.norm.pdf(beta))


def pollaczek_khinchine(text):
    lam, _, mean, spread = numbers(text)
    wait = lam / 60 * (mean**2 + spread**2) / (2 * (1 - lam * mean / 60))
    return asked(text, {"wait on": wait, "stay on": wait + mean, "are waiting": wait * lam / 60})


def appointments(text):
    gap, mean = numbers(text)
    root = optimize.brentq(lambda x: math.exp(-gap / mean * (1 - x)) - x, 0, 0.99, xtol=1e-14)
    return mean * root / (1 - root)


def priority(text):
    urgent, short, routine, long = numbers(text)
    first = (urgent * short**2 + routine * long**2) / 120 / (1 - urgent * short / 60)
    return first if "an urgent" in text else first / (1 - (urgent * short + routine * long) / 60)


def polling(text):
    stations, walk, rate, send = numbers(text)
    load, sign = stations * rate * send / 1000, -1 if "no frame left" in text else 1
    return (walk * (stations + sign * load) + load * send) / (2 * (1 - load))


def open_network(text):
    lam, leaves, first, second = numbers(text)
    visits = [1 / leaves, 1 / leaves - 1]
    return 60 * sum(each / (mu - lam * each) for each, mu in zip(visits, (first, second), strict=True))


def closed_network(text):
    count, x, y, z = numbers(text)

    def total(n):
        return sum(x**i * y**j * z ** (n - i - j) for i in range(n + 1) for j in range(n + 1 - i))

    return 60 * total(int(count) - 1) / total(int(count))


NUMBERS = {
    "mm1": lambda text: asked(text, station(*numbers(text))),
    "erlang-c": lambda text: asked(text, station(*numbers(text))),
    "erlang-b": lambda text: asked(text, station(*numbers(text), room=numbers(text)[1])),
    "erlang-a": lambda text: asked(text, station(*numbers(text)[:3], patience=numbers(text)[3])),
    "busy-period": lambda text: (1 / station(*numbers(text))["empty"] - 1) * 60 / numbers(text)[0],
    **{
        solver.__name__.replace("_", "-"): solver
        for solver in [
            *(
                birth_death,
                staffing,
                finite_room,
                room_size,
                machine_repair,
                waiting_percentile,
                halfin_whitt,
            ),
            *(pollaczek_khinchine, appointments, priority, polling, open_network, closed_network),
        ]
    },
}
LAM, MU = 1.3, 0.9


def discouraged(text):
    scale = numbers(text)[1]
    return solve(lambda n: LAM / (scale * (n + 1)), lambda n: MU, 60)


def two_speeds(text):
    factor, threshold, _ = numbers(text)
    return solve(lambda n: LAM, lambda n: MU * (factor if n >= threshold else 1))


def small_room(text):
    servers, odds = 2 if "two servers" in text else 1, numbers(text)[1]
    return solve(lambda n: LAM / (1 if n < servers else odds), lambda n: MU * min(n, servers), servers + 1)


def impatient(text):
    return solve(lambda n: LAM, lambda n: MU * (1 + (n - 1) * numbers(text)[-1]), 3 if "two" in text else 2)


FORMULAS = {
    f"derive-{solver.__name__.replace('_', '-')}": solver
    for solver in (discouraged, two_speeds, small_room, impatient)
}


def test_every_topic_has_an_independent_solver():
    assert {*NUMBERS, *FORMULAS} == {*TOPICS}


@pytest.mark.parametrize("topic", NUMBERS)
def test_number_follows_from_the_statement(topic):
    for seed in range(8):
        task = qsym.exercise(topic, seed=seed)
        expected = NUMBERS[topic](task.statement)
        assert 0.001 < expected < 1000
        assert task._problem.answer == pytest.approx(expected, rel=1e-8), task.statement
        assert task.check(f"{expected:.3g}")
        assert not task.check(expected * 1.011)
    assert task.solution.answer == pytest.approx(expected, rel=1e-8)
    assert float(re.search(r"The answer is ([\d.]*\d)", str(task.solution))[1]) == float(f"{expected:.3g}")
    assert task.solution.derivation.verify() > 0


@pytest.mark.parametrize("topic", FORMULAS)
def test_formula_follows_from_the_statement(topic):
    for seed in range(6):
        task = qsym.exercise(topic, seed=seed)
        pi, L, joining = FORMULAS[topic](task.statement)
        expected = asked(task.statement, {"nobody": pi[0], "mean number": L, "customers join": joining})
        values = {qsym.symbols.lam: LAM, qsym.symbols.mu: MU}
        assert float(task.solution.answer.subs(values)) == pytest.approx(expected, rel=1e-9), task.statement
        last = task.solution.derivation.steps[-1].equation.rhs
        by_name = {each: {"lam": LAM, "mu": MU, "a": LAM / MU}[each.name] for each in last.free_symbols}
        assert float(last.subs(by_name)) == pytest.approx(expected, rel=1e-9)
    assert task.check(str(task.solution.answer))
    assert task.check(task.solution.answer * 2).counterexample
    assert task.solution.derivation.verify() > 0


def test_seeds_keep_their_problems():
    """Courses keep seeds. If this fails, undo the change, or put it in a new topic."""
    assert qsym.exercise("erlang-c", seed=7).statement == (
        "Callers reach a help line as a Poisson process, 35 an hour. There are 4 agents. A call takes an "
        "exponential time with mean 5 minutes. Everyone joins one queue. What is the probability that a "
        "caller has to wait? Give the answer to 3 significant figures."
    )
    digests = {
        topic: hashlib.sha256(
            "".join(qsym.exercise(topic, seed=seed).statement for seed in (1, 2, 3)).encode()
        ).hexdigest()[:8]
        for topic in PINNED
    }
    assert digests == PINNED


PINNED = {
    "birth-death": "72b5f219",
    "derive-discouraged": "1f937fb3",
    "derive-two-speeds": "cb3777b5",
    "mm1": "00fd0cbe",
    "erlang-c": "81814fbd",
    "staffing": "4e9aa47e",
    "finite-room": "2e846b6f",
    "room-size": "87767072",
    "derive-small-room": "64fb94df",
    "erlang-b": "9710a677",
    "machine-repair": "f42a39ae",
    "erlang-a": "26d6f11a",
    "derive-impatient": "23e50696",
    "waiting-percentile": "78847f6f",
    "busy-period": "f65bb98f",
    "halfin-whitt": "19d22b18",
    "pollaczek-khinchine": "2089f587",
    "appointments": "6705e7e8",
    "priority": "823a95cf",
    "polling": "22eff9c7",
    "open-network": "4d1b66c5",
    "closed-network": "cfd95038",
}
