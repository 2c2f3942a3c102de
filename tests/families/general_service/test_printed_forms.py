import subprocess
import sys

import pytest
from scipy import stats

from qsym import queue


@pytest.mark.parametrize(("name", "measure"), [("D/M/1", "pi"), ("G/M/1", "Wq")])
def test_the_printed_formula_is_accepted_back(name, measure):
    assert queue(name).check(measure, queue(name).latex(measure)).correct


def test_a_run_with_no_third_moment_warns():
    assert queue("M/G/1", lam=0.2, service=stats.pareto(2.5)).simulate(customers=10**4, seed=1).warnings


def test_numbers_are_put_in_without_numpy():
    program = """
import sys, qsym
print(qsym.queue("D/M/1", lam=0.5, mu=1).derive("Wq"), qsym.queue("M/D/1/5/5", lam=0.1, mu=1 / 3).derive("W"))
assert "numpy" not in sys.modules
"""
    done = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", program], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert "W ≈ 6.47525" in done.stdout
