"""CPU time from the text of a large chain to its mean, beside Storm and a plain SciPy script in the same run.

Pass --million to add a chain of a million states, with the peak memory.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import stormpy
from scipy import sparse
from scipy.sparse.linalg import spsolve

import qsym
from qsym._base.tables import Table

# Each chain has its variables' last values, its moves as (condition, rate, changes), and what is averaged.
CHAINS = {
    "tandem": (
        lambda K: {"i": K, "j": K},
        [
            ("i < {K}", "1.0", {"i": "i+1"}),
            ("i > 0 & j < {K}", "1.1", {"i": "i-1", "j": "j+1"}),
            ("j > 0", "1.2", {"j": "j-1"}),
        ],
        "i + j",
    ),
    "setup": (
        lambda K: {"n": K, "s": 1},
        [
            ("n < {K}", "1", {"n": "n+1"}),
            ("s = 0 & n > 0", "0.3", {"s": "1"}),
            ("s = 1 & n > 0", "1.2", {"n": "n-1", "s": "min(n-1, 1)"}),
        ],
        "n",
    ),
    "shorter queue": (
        lambda K: {"i": K, "j": K},
        [
            ("i <= j & i < {K}", "1.8", {"i": "i+1"}),
            ("j < i", "1.8", {"j": "j+1"}),
            ("i > 0", "1", {"i": "i-1"}),
            ("j > 0", "1.1", {"j": "j-1"}),
        ],
        "i + j",
    ),
    "retrials": (
        lambda K: {"b": 5, "r": K},
        [
            ("b < 5", "4", {"b": "b+1"}),
            ("b = 5 & r < {K}", "4", {"r": "r+1"}),
            ("b < 5 & r > 0", "r/2", {"b": "b+1", "r": "r-1"}),
            ("b > 0", "b", {"b": "b-1"}),
        ],
        "b + r",
    ),
}


def timed(work, *arguments):
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def by_qsym(name, size):
    ends, moves, mean = CHAINS[name]
    lines = ["start " + ", ".join(f"{each} = 0" for each in ends(size))]
    for condition, rate, changes in moves:
        arrows = ", ".join(f"{each} -> {new}" for each, new in changes.items())
        lines.append(f"{arrows} at {rate} if {condition.format(K=size).replace('&', 'and')}")
    return qsym.MarkovChain("\n".join(lines), present=mean).value("L")


def by_storm(name, size):
    ends, moves, mean = CHAINS[name]
    lines = ["ctmc", "module chain", *(f"{each}: [0..{last}] init 0;" for each, last in ends(size).items())]
    for condition, rate, changes in moves:
        updates = " & ".join(f"({each}'={new})" for each, new in changes.items())
        lines.append(f"<> {condition.format(K=size)} -> {rate} : {updates};")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.sm")
        path.write_text("\n".join([*lines, "endmodule", f"rewards true : {mean}; endrewards"]))
        program = stormpy.parse_prism_program(str(path))
    properties = stormpy.parse_properties("R=? [ LRA ]", program)
    model = stormpy.build_model(program, properties)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True)
    return result.get_value(model.initial_states[0])


def by_scipy(size):
    """The tandem as a careful user would write it: a sparse generator, with π fixed in one state."""
    i, j = np.divmod(np.arange((size + 1) ** 2), size + 1)
    moves = [(i < size, size + 1, 1.0), ((i > 0) & (j < size), -size, 1.1), (j > 0, -1, 1.2)]
    rows = np.concatenate([np.flatnonzero(where) for where, _, _ in moves])
    steps, rates = (np.concatenate([np.full(each[0].sum(), each[part]) for each in moves]) for part in (1, 2))
    matrix = sparse.csr_array((rates, (rows, rows + steps)), shape=(len(i), len(i)))
    flipped = (matrix - sparse.diags_array(matrix.sum(axis=1))).T.tocsc()
    weights = np.append(1, spsolve(flipped[1:, 1:], -flipped[1:, [0]].toarray().ravel()))
    return weights @ (i + j) / weights.sum()


def main():
    by_qsym("tandem", 40)
    ours, seconds = timed(by_qsym, "tandem", 315)
    runs = {
        "qsym": (ours, seconds),
        "SciPy script": timed(by_scipy, 315),
        "Storm": timed(by_storm, "tandem", 315),
    }
    # With unlimited buffers the mean is 10 + 5. These buffers change it by about 2e-12 of itself.
    rows = [
        [name, f"{x:.2f}", f"{x / seconds:.1f}", f"{abs(mean / 15 - 1):.0e}"]
        for name, (mean, x) in runs.items()
    ]
    print(
        Table("A tandem of 99,856 states", ["by", "seconds", "ratio", "off the limit"], rows, "lrrr").text()
    )
    rows = []
    for name, size in (("setup", 300), ("shorter queue", 60), ("retrials", 400)):
        ours, theirs = by_qsym(name, size), by_storm(name, size)
        rows.append([name, f"{ours:.10g}", f"{theirs:.10g}", f"{abs(theirs / ours - 1):.0e}"])
    print("\n" + Table("Other chains", ["chain", "qsym", "Storm", "difference"], rows, "lrrr").text())
    if "--million" in sys.argv:
        mean, seconds = timed(by_qsym, "tandem", 999)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
        print(f"\nA million states: {seconds:.0f} s, {peak:.1f} GB at most, off by {abs(mean / 15 - 1):.0e}.")


if __name__ == "__main__":
    main()
