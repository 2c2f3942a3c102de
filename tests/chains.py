"""The chains that the tests share, and their measures summed state by state with fractions."""

from fractions import Fraction

import sympy
from sympy import Max, Min, Piecewise

import qsym
from qsym.symbols import K, N, c, lam, mu, n

NAMED = [
    "M/M/1",
    "M/M/c",
    "M/M/inf",
    "M/M/1/K",
    "M/M/c/K",
    "M/M/c/c",
    "M/M/1/N/N",
    "M/M/c/N/N",
    "M/M/c/c/N",
    "M/M/c/K/N",
    "M/M/c+M",
    "M/M/c/K+M",
]
T, S, b, nu = sympy.symbols("T S b nu")
OWN = {
    "discouraged": {"birth": lam / (n + 1), "death": mu, "servers": 1},
    "discouraged, c servers": {"birth": lam / (n + 1), "death": Min(n, c) * mu, "servers": c},
    "threshold": {"birth": lam, "death": Piecewise((mu, n < T), (2 * mu, True)), "servers": 1},
    "threshold, finite": {
        "birth": lam,
        "death": Piecewise((mu, n < T), (nu, True)),
        "servers": 1,
        "capacity": K,
    },
    "spares": {"birth": lam * Min(N, N + S - n), "death": Min(n, c) * mu, "servers": c},
    "balking": {"birth": lam * Max(0, 1 - n / K), "death": mu, "servers": 1},
    "immigration": {"birth": lam * n + nu, "death": mu * n},
    "immigration, c servers": {"birth": lam * n + nu, "death": mu * n, "servers": c},
    "one speed, c servers": {"birth": lam, "death": mu, "servers": c},
    "impatient, c servers": {"birth": lam, "death": mu + b * n, "servers": c},
    "logarithmic": {"birth": lam * (n + 1), "death": mu * (n + 1), "servers": 1},
    "quadratic": {"birth": lam / (n**2 + 1), "death": mu, "servers": 2},
    "exponential": {"birth": lam * sympy.exp(-b * n), "death": mu, "servers": 1},
    "numbers": {"birth": 2, "death": Piecewise((1, n <= 3), (3, True)), "servers": 1},
    "list": {"birth": [3, 2, 1], "death": [1, 2, 3], "servers": 2},
    "symbolic list": {"birth": [lam, lam / 2], "death": [mu, 2 * mu], "servers": 1},
    "long list": {"birth": list(range(20, 0, -1)), "death": [Fraction(15, 2)] * 20, "servers": 1},
}
EVERY = [*NAMED, *OWN]


def model(name):
    return qsym.BirthDeath(**OWN[name]) if name in OWN else qsym.queue(name)


def summed(birth, death, servers, last, abandon=lambda state: 0, blocked=True):
    """Every measure, and π, of the chain on 0..last."""
    weights = [Fraction(1)]
    while len(weights) <= last and birth(len(weights) - 1):
        weights.append(weights[-1] * birth(len(weights) - 1) / death(len(weights)))
    total, end = sum(weights), len(weights) - 1
    pi = [weight / total for weight in weights]

    def mean(quantity, states=None):
        return sum(quantity(state) * pi[state] for state in (range(end + 1) if states is None else states))

    admitted, refused = mean(birth, range(end)), birth(end) * pi[end] * blocked
    L, Lq = mean(lambda k: k), mean(lambda k: max(k - servers, 0))
    return pi, {
        "p0": pi[0],
        "L": L,
        "Lq": Lq,
        "W": L / admitted,
        "Wq": Lq / admitted,
        "var_N": mean(lambda k: (k - L) ** 2),
        "lam_eff": admitted,
        "throughput": admitted - mean(abandon),
        "utilization": (L - Lq) / servers,
        "p_wait": mean(lambda k: birth(k) * (k >= servers), range(end)) / admitted,
        "p_block": refused / (admitted + refused),
        "p_abandon": mean(abandon) / admitted,
    }


def summed_queue(lam, mu, c, K, N=None, theta=0):
    def abandon(state):
        return max(state - c, 0) * theta

    def birth(state):
        return lam if N is None else (N - state) * lam

    return summed(birth, lambda state: min(state, c) * mu + abandon(state), c, K, abandon)
