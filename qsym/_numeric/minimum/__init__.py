"""The global minimum of a vectorised cost over counts and rates, under constraints.

`line` searches along one parameter, on many lines at once, starting from a grid in `scan`. `search` nests
that for up to three parameters, and hands more rates than that to SLSQP.
"""
