"""The CPU time of each named model's whole derivation, typeset, in a fresh process."""

import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from precise_sums import MODELS

SCRIPT = """
import sys, time, qsym
imported = time.process_time()
qsym.queue(sys.argv[1]).derive().latex()
print(time.process_time(), imported)
"""
LONG_SCRIPT = """
import time, qsym, sympy
from sympy.stats import Exponential
def letters(name, count): return sympy.symbols(f"{name}1:{count + 1}", positive=True)
def services(count): return [Exponential("S", rate) for rate in letters("m", count)]
def onward(count, last): return [[int(j == (i + 1) %% last) for j in range(count)] for i in range(count)]
model = qsym.%s
start = time.process_time()
model.derive().latex()
print(time.process_time() - start)
"""
LONG = {
    "8 preemptive classes": "Priority(letters('l', 8), services(8), preemptive=True)",
    "12 non-preemptive classes": "Priority(letters('l', 12), services(12))",
    "12 nodes in tandem": "OpenNetwork(letters('g', 12), letters('m', 12), onward(12, 13))",
    "a ring of 12 nodes with 2 customers": "ClosedNetwork(2, letters('m', 12), onward(12, 12))",
    "a ring of 3 nodes with 12 customers": "ClosedNetwork(12, letters('m', 3), onward(3, 3))",
}
"""Models in which every rate is a symbol."""

if __name__ == "__main__":
    print(f"{'model':<11}{'whole process':>15}{'of which import':>17}")
    for model in MODELS:
        output = subprocess.run([sys.executable, "-c", SCRIPT, model], check=True, capture_output=True).stdout
        whole, imported = map(float, output.split())
        print(f"{model:<11}{whole:>13.2f} s{imported:>15.2f} s", flush=True)
    print()
    for name, model in LONG.items():
        output = subprocess.run([sys.executable, "-c", LONG_SCRIPT % model], check=True, capture_output=True)
        print(f"{name:<38}{float(output.stdout):>5.2f} s", flush=True)
