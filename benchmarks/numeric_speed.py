"""Erlang C and staffing against pyworkforce and SciPy, start-up, and growth with the number of points.

Each ratio compares the least CPU times of runs that take turns, on one thread.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyworkforce.queuing import ErlangC
from scipy.special import gammaincc, gammaln

import qsym

MMC = qsym.queue("M/M/c")
p_wait = MMC.lambdify("p_wait")


def cpu_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def least_times(*works: Callable[[], Any], rounds: int) -> list[float]:
    least = [np.inf] * len(works)
    for _ in range(rounds):
        for place, work in enumerate(works):
            start = cpu_time()
            work()
            least[place] = min(least[place], cpu_time() - start)
    return least


def compare(name: str, ours: Callable[[], Any], theirs: Callable[[], Any], rounds: int) -> None:
    np.testing.assert_allclose(ours(), theirs(), rtol=1e-9)
    *own, other = least_times(ours, ours, ours, theirs, rounds=rounds)
    mine = min(own)
    print(f"{name:<42}{mine * 1e3:>10.3f}{other * 1e3:>10.1f}{other / mine:>9.2f}×")


def points(count: int) -> tuple[Any, Any]:
    random = np.random.default_rng(0)
    servers = random.integers(1, 501, count)
    return servers * random.uniform(0.5, 0.99, count), servers


def peer(load: float) -> Any:
    """180-second calls, to be answered within 20 seconds."""
    return ErlangC(transactions=load, aht=180, asa=20, interval=180)


def by_scipy(load: Any, servers: Any) -> Any:
    blocked = np.exp(servers * np.log(load) - load - gammaln(servers + 1)) / gammaincc(servers + 1, load)
    return blocked / (1 - load / servers * (1 - blocked))


def against_peers() -> None:
    load, servers = points(100_000)
    pairs, loads = list(zip(load.tolist(), servers.tolist(), strict=True)), np.linspace(5, 500, 1000)
    print(f"{'work':<42}{'qsym ms':>10}{'peer ms':>10}{'ratio':>10}")
    compare(
        "Erlang C, 100,000 points: pyworkforce",
        lambda: p_wait(load, 1, servers),
        lambda: [peer(a).waiting_probability(c) for a, c in pairs],
        5,
    )
    compare(
        "Erlang C, 100,000 points: scipy.special",
        lambda: p_wait(load, 1, servers),
        lambda: by_scipy(load, servers),
        15,
    )
    # With a room, the chain goes through the general kernel, which the rows below then find loaded.
    roomy = qsym.queue("M/M/c/K", K=10**6).lambdify("p_wait")
    compare(
        "the same, general kernel: scipy.special",
        lambda: roomy(load, 1, servers),
        lambda: by_scipy(load, servers),
        7,
    )
    compare(
        "staffing 1,000 intervals: pyworkforce",
        lambda: MMC.smallest("c", service_level=(0.8, 20), lam=loads / 180, mu=1 / 180),
        lambda: [peer(a).required_positions(0.8)["raw_positions"] for a in loads.tolist()],
        7,
    )
    compare(
        "Erlang C at c = 1,000,000: pyworkforce",
        lambda: p_wait(999_000, 1, 10**6),
        lambda: peer(999_000).waiting_probability(10**6),
        7,
    )


def python(*arguments: str, **options: Any) -> Callable[[], Any]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True, **options)


def start_up() -> None:
    # An installed package has its bytecode, as SymPy does.
    settings = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = python("-m", "qsym", "eval", "M/M/c", "--lam", "3", "--mu", "1/5", "-c", "26", env=settings)
    ours, bare = least_times(command, python("-c", "import sympy"), rounds=7)
    print(f"\nqsym eval takes {ours:.2f} s, {ours / bare:.2f}× importing SymPy.")


def read_only() -> None:
    """A file where each cache folder should be stops even the superuser from writing there."""
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "qsym")
        shutil.copytree(Path(qsym.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
        for each in [*package.rglob("__init__.py"), Path(folder, "home")]:
            each.with_name("__pycache__").touch()
        blocked = str(Path(folder, "__pycache__"))
        settings = {**os.environ, "HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": folder}
        settings.pop("NUMBA_CACHE_DIR", None)
        script = "import qsym; assert qsym.queue('M/M/1').lambdify('L')([1] * 10**4, 2)[0] == 1"
        run = python("-c", script, cwd=folder, env=settings)
        first, second = least_times(run, run, rounds=1)
    print(
        f"Installed read-only, a process that uses the kernel takes {first:.1f} s, and then {second:.1f} s."
    )


def growth() -> None:
    print(f"\n{'points':>10}{'ns a point':>12}{'bytes a point':>15}")
    for count in (10**4, 10**5, 10**6):
        load, servers = points(count)
        (seconds,) = least_times(lambda: p_wait(load, 1, servers), rounds=7)  # noqa: B023
        tracemalloc.start()
        p_wait(load, 1, servers)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{count:>10,}{seconds / count * 1e9:>12.0f}{peak / count:>15.0f}")


if __name__ == "__main__":
    against_peers()
    growth()
    start_up()
    read_only()
