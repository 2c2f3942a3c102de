"""The CPU time of the first percentile in M/G/1 with observed service times, from building the model."""

import time

import numpy as np
from scipy import optimize, stats

import qsym

rng = np.random.default_rng(0)
SERVICES = {
    "85 distinct values": lambda: rng.choice(rng.choice(np.arange(5, 200), 85, replace=False), 2000),
    "a 20-bin histogram": lambda: stats.rv_histogram(np.histogram(rng.gamma(2, 25, 2000), 20), density=False),
    "50,000 observations": lambda: rng.lognormal(3.6, 0.7, 50_000),
}

if __name__ == "__main__":
    # Importing is not what is measured.
    optimize.brentq(lambda x: x, -1, 1)
    qsym.queue("M/D/1", lam=1, mu=2).waiting_time().ppf(0.9)
    print(f"{'service times':<22}{'load':>6}{'wait':>9}{'response':>10}")
    for name, make in SERVICES.items():
        for load in (0.5, 0.9, 0.99):
            seconds = []
            for method in ("waiting_time", "response_time"):
                service, start = make(), time.process_time()
                model = qsym.queue("M/G/1", lam=load / service.mean(), service=service)
                getattr(model, method)().ppf(0.95)
                seconds.append(time.process_time() - start)
            print(f"{name:<22}{load:>6}{seconds[0]:>7.2f} s{seconds[1]:>8.2f} s", flush=True)
