"""The sums over one chain's states, in plain Python that Numba can also compile.

Everything here works on flat lists or arrays of floats, whose places `places` names.
"""
