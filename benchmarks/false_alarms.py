"""Derive and verify random chains, and count the outcomes. Usage: false_alarms.py [cases [first seed]]."""

import sys
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from random_chains import outcome

if __name__ == "__main__":
    cases, first = map(int, [*sys.argv[1:], *["2000", "0"][len(sys.argv) - 1 :]])
    counts: Counter[str] = Counter()
    for seed in range(first, first + cases):
        try:
            counts[outcome(seed)] += 1
        except Exception as error:
            counts["false alarms or crashes"] += 1
            print(f"seed {seed}: {traceback.format_exception_only(error)[-1]}", flush=True)
    print(", ".join(f"{count:,} {name}" for name, count in counts.most_common()))
