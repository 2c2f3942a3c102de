"""How often the intervals cover the truth, and how often `verify` is wrong either way.

`python benchmarks/interval_coverage.py --long` repeats `verify` over thousands of seeds.
"""

import itertools
import random
import sys
import time
from math import inf

import numpy as np

import qsym
import qsym._families.birth_death.witnesses.simulation
from qsym._base.tables import Table
from qsym._families.birth_death.witnesses.generator import stationary
from qsym._witnesses.claims import Claim
from qsym._witnesses.simulation.run import simulate
from qsym._witnesses.simulation.systems import Duration, RateChain, Station
from qsym._witnesses.verification import verify

SEEDS = 400


def case(lam, mu, servers, capacity=inf, population=inf, theta=0, discipline="FCFS"):
    """A station, and its true measures from the generator matrix."""

    def leaving(n):
        return theta * np.maximum(n - servers, 0)

    chain = RateChain(
        lambda n: lam * (population - n if population < inf else 1),
        lambda n: mu * np.minimum(n, servers) + leaving(n),
        servers,
        min(capacity, population),
        leaving,
    )
    patience = Duration(1 / theta) if theta else None
    station = Station(
        Duration(1 / lam), Duration(1 / mu), servers, capacity, population, discipline, patience
    )
    return station, stationary(chain).measures


def random_case(seed):
    """Up to 50 servers, light load to overload, any discipline; perhaps finite room, sources or patience."""
    rng = random.Random(seed)
    servers = int(50 ** rng.random())
    capacity, population = (rng.choice([inf, servers + int(40 ** rng.random()) - 1]) for _ in range(2))
    theta = rng.choice([0, 0, 10 ** rng.uniform(-1, 1)])
    load = rng.uniform(0.05, 2 if theta or min(capacity, population) < inf else 0.9)
    discipline = rng.choice(["FCFS", "LCFS", "SIRO", "PS"][: 3 if theta else 4])
    sources = population if population < inf else 1
    return case(load * servers / sources, 1, servers, capacity, population, theta, discipline)


CASES = {
    "M/M/1, ρ = 0.5": case(0.5, 1, 1),
    "M/M/1, ρ = 0.9": case(0.9, 1, 1),
    "M/M/10, ρ = 0.9": case(9, 1, 10),
    "M/M/3/6, ρ = 0.75": case(4.5, 2, 3, 6),
    "M/M/10, ρ = 0.3": case(3, 1, 10),
}


def coverage():
    names, rows = ["L", "Wq", "p0", "var_N", "p_wait", "throughput"], []
    for label, (station, truth) in CASES.items():
        runs = [simulate(station, seed=seed, progress=False) for seed in range(SEEDS)]
        shares = [np.mean([truth[name] in run[name] for run in runs]) for name in names]
        rows.append(
            [label, *(f"{share:.1%}" for share in shares), str(sum(bool(run.warnings) for run in runs))]
        )
    title = f"Coverage of 95% intervals: {SEEDS} seeds, 100,000 customers"
    return Table(title, ["queue", *names, "warned"], rows, "l" + "r" * (len(names) + 1))


def check(formula, station, seed, **options):
    """The verification by simulation alone, or None if it fails."""
    try:
        return verify({name: Claim(value) for name, value in formula.items()}, station, seed=seed, **options)
    except qsym.VerificationError:
        return None


def false_alarms(count):
    """Short runs, since intervals are at their weakest there."""
    results = []
    for seed in range(count):
        station, truth = random_case(seed)
        results.append(check(truth, station, seed, max_customers=2**18))
    repeats = sum(result is not None and "Measured again" in repr(result) for result in results)
    row = [f"{count:,}", str(repeats), str(sum(result is None for result in results))]
    return Table("verify, on true formulas", ["random queues", "second runs", "false alarms"], [row], "rrr")


def faults(count):
    rows = []
    for label, (station, truth) in CASES.items():
        start = time.process_time()
        result = check(truth, station, 0)
        cost = time.process_time() - start
        trials = itertools.product([1.03, 0.97], ["Wq", "L", "Lq", "W"])
        caught = [
            check(truth | {name: factor * truth[name]}, station, seed) is None
            for seed, (factor, name) in zip(range(1, count + 1), itertools.cycle(trials))
        ]
        rows.append([label, f"{result.customers:,}", f"{cost:.2f}", f"{sum(caught)}/{count}"])
    return Table("verify, on faults of 3%", ["queue", "customers", "CPU s", "caught"], rows, "lrrr")


if __name__ == "__main__":
    long = "--long" in sys.argv
    print(coverage().text(), end="\n\n", flush=True)
    print(false_alarms(6000 if long else 300).text(), end="\n\n", flush=True)
    print(faults(16 if long else 2).text())
