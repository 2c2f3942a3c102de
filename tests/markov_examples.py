"""Textbook chains, and their stationary distributions by a route that shares nothing with qsym."""

import sympy

import qsym

TANDEM = """
    start i = 0, j = 0
    arrive: i -> i + 1              at lam  if i < K
    pass:   i -> i - 1, j -> j + 1  at mu1  if i > 0 and j < K
    leave:  j -> j - 1              at mu2  if j > 0
"""
SETUP = """
    start n = 0, on = 0
    arrive: n -> n + 1       at lam    if n < 2
    lost:   n -> n           at lam    if n = 2
    warm:   on -> 1          at alpha  if on = 0 and n > 0
    serve:  n -> n - 1       at mu     if on = 1 and n > 1
    serve:  n -> 0, on -> 0  at mu     if on = 1 and n = 1
"""
SHOESHINE = """
    (0,0) -> (1,0) at lam; (0,1) -> (1,1) at lam; (1,0) -> (0,1) at mu1; (1,1) -> (b,1) at mu1
    (0,1) -> (0,0) at mu2; (1,1) -> (1,0) at mu2; (b,1) -> (0,1) at mu2
"""
RUIN = "start n = 2; n -> n + 1 at p if 0 < n < N; n -> n - 1 at 1 - p if 0 < n < N"
M = qsym.MarkovChain

CHAINS = {
    "up or down": lambda: M("up -> down at lam; down -> up at mu"),
    "repair": lambda: M("up -> down at lam; down -> in_repair at alpha; in_repair -> up at mu"),
    "unequal servers": lambda: M(
        "start a=0, b=0; a->1 at lam if a=0; b->1 at lam if a=1 and b=0; a->0 at a mu1; b->0 at b mu2",
        present="a + b",
    ),
    "shoeshine": lambda: M(SHOESHINE, present={(0, 0): 0, (1, 0): 1, (0, 1): 1, (1, 1): 2, ("b", 1): 2}),
    "pairs": lambda: M("start n=0; n->n+1 at lam if n<4; n->n-2 at mu if n>=2", present="n"),
    "batches": lambda: M(
        "start n=0; n->n+2 at lam if n<=4; n->n-1 at mu if n>0", present="n", waiting="max(n-1,0)"
    ),
    "setup": lambda: M(SETUP, present="n", waiting="n - on"),
    "weather": lambda: M([[0.5, 0.4, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]], list("SCR"), discrete=True),
    "coin": lambda: M("0 -> 1 at p; 1 -> 0 at q", discrete=True),
    "two classes": lambda: M(
        "start i=0,j=0; i->i+1 at lam1 if i+2j<3; j->j+1 at lam2 if i+2j<2; i->i-1 at i mu1; j->j-1 at j mu2",
        present="i + j",
    ),
    "transient start": lambda: M("new -> up at 1; up -> down at lam; down -> up at sqrt(mu)"),
    "tandem": lambda: M(TANDEM, present="i + j").subs(K=2),
}


def null_vector(generator):
    """The stationary distribution, by SymPy's own linear algebra."""
    (vector,) = sympy.Matrix(generator).T.nullspace()
    return list(vector / sum(vector))


def tandem_generator(size, arrive, first, second):
    states = [(i, j) for i in range(size + 1) for j in range(size + 1)]
    matrix = sympy.zeros(len(states))
    for row, (i, j) in enumerate(states):
        for target, rate in (((i + 1, j), arrive), ((i - 1, j + 1), first), ((i, j - 1), second)):
            if target in states:
                matrix[row, states.index(target)] += rate
                matrix[row, row] -= rate
    return states, matrix
