"""A finite chain in floating point.

``table`` explores its states with NumPy, ``elimination`` solves its linear systems, and ``kernel`` turns the
solutions into measures. Only ``kernel`` may be imported without loading NumPy.
"""
