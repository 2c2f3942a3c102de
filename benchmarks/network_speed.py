"""CPU time to build and evaluate large networks, beside one dense solve of that size in the same run."""

import math
import time

import numpy as np
from scipy import sparse

import qsym
from qsym._base.tables import Table

NODES = 1000
rng = np.random.default_rng(0)


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def routing(links):
    """Each node feeds the next and a few others."""
    table = np.roll(np.eye(NODES), 1, axis=1) + rng.random((NODES, NODES)) * (
        rng.random((NODES, NODES)) < links / NODES
    )
    return table / table.sum(axis=1, keepdims=True)


def main():
    few, dense = routing(4), routing(NODES)
    servers = [math.inf if node % 10 == 0 else 1 + node % 4 for node in range(NODES)]
    arrivals, mu = np.full(NODES, 0.1), rng.uniform(5, 9, NODES)
    star = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]

    def open_network(table):
        return lambda: qsym.OpenNetwork(arrivals, mu, table, servers=servers).evaluate()

    def closed_star(population):
        return lambda: qsym.ClosedNetwork(population, [0.01, 1, 2], star, servers=[math.inf, 8, 4]).evaluate()

    cases = {
        "open, 1,000 nodes, sparse matrix (first call)": open_network(sparse.csr_array(0.8 * few)),
        "open, 1,000 nodes, sparse matrix": open_network(sparse.csr_array(0.8 * few)),
        "open, 1,000 nodes, full array": open_network(0.8 * dense),
        "open, 1,000 nodes, full lists": open_network((0.8 * dense).tolist()),
        "closed, 3 nodes, 1,000 customers": closed_star(1000),
        "closed, 3 nodes, 100,000 customers": closed_star(10**5),
        "closed, 1,000 nodes, 1,000 customers": lambda: qsym.ClosedNetwork(
            1000, mu, sparse.csr_array(few), servers=servers
        ).evaluate(),
    }
    unit = min(seconds(lambda: np.linalg.solve(np.eye(NODES) - 0.8 * dense, mu)) for _ in range(3))
    rows = [(name, f"{(spent := seconds(work)):.3f}", f"{spent / unit:.1f}") for name, work in cases.items()]
    print(Table("Build and evaluate", ["network", "CPU seconds", "dense solves"], rows, "lrr").text())


if __name__ == "__main__":
    main()
