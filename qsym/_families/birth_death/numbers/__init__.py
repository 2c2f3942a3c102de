"""A chain's measures in floating point, by summing π_n/π_{n−1} outward from the likeliest state.

`kernel` is the way in. Any rates will do, so a new named queue or series rule needs nothing here.
"""
