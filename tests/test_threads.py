"""Models are safe to use from several threads, and leave mpmath's precision as they found it."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest

import qsym


def job(number):
    servers = 2 + number % 4
    model = qsym.queue(f"M/M/{servers}/{servers + 2}", mu=7)
    return (
        model.derive("Wq").verify(),
        repr(model.check("W", "Wq + 1/mu")),
        repr(model.check("L", "Lq")),
        model.subs(lam=0.3 + number % 4).L,
        model.lambdify("p_wait")(3),
        qsym.queue("D/M/1", lam=1, mu=servers).subs(lam=0.9).Wq,
    )


@pytest.fixture
def restless_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(usual)


def test_threads_give_what_one_thread_gives(restless_threads):
    with mpmath.workdps(17):
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(job, range(8)))
        assert mpmath.mp.dps == 17
        assert together == list(map(job, range(4))) * 2
