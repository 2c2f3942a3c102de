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

if __name__ == "__main__":
    print(f"{'model':<11}{'whole process':>15}{'of which import':>17}")
    for model in MODELS:
        output = subprocess.run([sys.executable, "-c", SCRIPT, model], check=True, capture_output=True).stdout
        whole, imported = map(float, output.split())
        print(f"{model:<11}{whole:>13.2f} s{imported:>15.2f} s", flush=True)
