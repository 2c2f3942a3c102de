"""The kernel as machine code. Importing this module loads Numba."""

import inspect

from numba.extending import register_jitable

from qsym._compiled import compiled
from qsym._numeric.kernel import runs, sums, walks

for module in (runs, walks, sums):
    for function in vars(module).values():
        if inspect.isfunction(function) and function.__module__ == module.__name__:
            # Nothing allocates, and counting references to the arrays would cost more than the sums.
            register_jitable(error_model="numpy", _nrt=False, forceinline=True)(function)

sum_points = compiled(sums.sum_points)
