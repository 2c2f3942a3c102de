"""Sums of a birth–death chain's stationary weights, in plain Python that Numba can also compile.

`runs` splits the states into monotone runs, `walks` sums one run and `sums` joins them. They work on flat
lists of floats, or on pointers once compiled. A new sum needs an index in `places` and a term in `add_run`.
"""
