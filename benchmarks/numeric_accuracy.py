"""The worst errors against a 50-digit sum, over random cases from the whole promised range.

Usage: python benchmarks/numeric_accuracy.py [cases for each model]
"""

import sys
from pathlib import Path
from random import Random

import qsym

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from precise_sums import MODELS, computed, errors, random_case


def main(cases: int) -> int:
    print(f"{'model':<11}{'numbers':>8}{'worst error':>13}{'over 1e-11':>12}{'worst / allowed':>17}")
    failed = False
    for model in MODELS:
        random, queue, found = Random(f"benchmark {model}"), qsym.queue(model), []
        for _ in range(cases):
            values = random_case(model, random, 10**6)
            found += [
                (*each, values) for each in errors(model, values, computed(queue, values, random), 1e-12)
            ]
        key, error, allowed, values = max(found, key=lambda each: each[1] / each[2])
        worst, over = max(each[1] for each in found), sum(each[1] > 1e-11 for each in found)
        print(f"{model:<11}{len(found):>8}{worst:>13.1e}{over:>12}{error / allowed:>17.2f}", flush=True)
        if not error <= allowed:
            print(f"  FAILED: {key} at {values}")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 100))
