"""Chains that do not end, as they are set in courses, each with its number present."""

import qsym

_ARRIVE = "n -> n + 1 at lam"
MOVES = {
    "setups": f"""start n = 0, on = 0; {_ARRIVE}; warm: on -> 1 at alpha if on = 0 and n > 0
        n -> n - 1 at mu if on = 1 and n > 1; n -> 0, on -> 0 at mu if on = 1 and n = 1""",
    "batches": "start n = 0; n -> n + 1 at lam (1 - p); n -> n + 2 at lam p; n -> n - 1 at mu if n > 0",
    "breakdowns": f"""start n = 0, up = 1; {_ARRIVE}; n -> n - 1 at mu if up = 1 and n > 0
        up -> 0 at alpha if up = 1; up -> 1 at beta if up = 0""",
    "vacations": f"""start n = 0, on = 0; {_ARRIVE}; on -> 1 at theta if on = 0 and n > 0
        n -> n - 1 at mu if on = 1 and n > 1; n -> 0, on -> 0 at mu if on = 1 and n = 1""",
    "single vacation": f"""start n = 0, on = 0; {_ARRIVE}; on -> 1 at theta if on = 0
        n -> n - 1 at mu if on = 1 and n > 1; n -> 0, on -> 0 at mu if on = 1 and n = 1""",
    "unequal servers": """start n = 0, slow = 0; n -> n + 1 at lam if n != 1
        n -> 2, slow -> 0 at lam if n = 1
        n -> n - 1 at mu1 + mu2 if n > 2; n -> 1, slow -> 1 at mu1 if n = 2; n -> 1 at mu2 if n = 2
        n -> 0 at mu1 if n = 1 and slow = 0; n -> 0, slow -> 0 at mu2 if slow = 1""",
    "hysteresis": """start n = 0, fast = 0; n -> n + 1 at lam if fast = 1 or n < 3
        n -> 4, fast -> 1 at lam if fast = 0 and n = 3; n -> n - 1 at mu if fast = 0 and n > 0
        n -> n - 1 at 2 mu if fast = 1 and n > 2; n -> 1, fast -> 0 at 2 mu if fast = 1 and n = 2""",
    "M/E3/1": f"""start n = 0, k = 0; {_ARRIVE}; k -> k + 1 at 3 mu if n > 0 and k < 2
        n -> n - 1, k -> 0 at 3 mu if k = 2""",
    "M/H2/1": """start n = 0, k = 0; n -> n + 1 at lam if n > 0
        n -> 1, k -> 1 at lam p if n = 0; n -> 1, k -> 2 at lam (1 - p) if n = 0
        n -> n - 1, k -> 1 at p (mu1 (2 - k) + mu2 (k - 1)) if n > 1
        n -> n - 1, k -> 2 at (1 - p) (mu1 (2 - k) + mu2 (k - 1)) if n > 1
        n -> 0, k -> 0 at mu1 (2 - k) + mu2 (k - 1) if n = 1""",
    "bulk service": f"start n = 0; {_ARRIVE}; n -> max(n - 2, 0) at mu if n > 0",
    "E2/M/1": """start n = 0, k = 0; k -> 1 at 2 lam if k = 0; n -> n + 1, k -> 0 at 2 lam if k = 1
        n -> n - 1 at mu if n > 0""",
    "working vacations": f"""start n = 0, on = 0; {_ARRIVE}; on -> 1 at theta if on = 0 and n > 0
        n -> n - 1 at nu if on = 0 and n > 0
        n -> n - 1 at mu if on = 1 and n > 1; n -> 0, on -> 0 at mu if on = 1 and n = 1""",
    "M/M/2 with setups": f"""start n = 0, on = 0; {_ARRIVE}; on -> on + 1 at alpha if on < min(n, 2)
        n -> n - 1, on -> min(on, n - 1) at on mu if on > 0""",
    "M/M/2 with parallel setups": f"""start n = 0, on = 0; {_ARRIVE}
        on -> on + 1 at (min(n, 2) - on) alpha; n -> n - 1, on -> min(on, n - 1) at on mu if on > 0""",
    "modulated arrivals": """start n = 0, k = 0; n -> n + 1 at lam1 (1 - k) + lam2 k
        n -> n - 1 at mu if n > 0
        k -> 1 at alpha if k = 0; k -> 0 at beta if k = 1""",
}
_VALUES = {"lam": 1, "lam1": 1, "lam2": 2, "mu": 3, "mu1": 4, "mu2": 2, "nu": 1, "p": 0.25}
_VALUES |= {"alpha": 2, "beta": 5, "theta": 2}


def chain(name):
    return qsym.MarkovChain(MOVES[name], present="n")


def values(name):
    return {key: _VALUES[key] for key in chain(name)._definition.domains}
