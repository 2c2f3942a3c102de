"""The steady state of a repeating chain in symbols, by generating functions.

``transforms`` sets up and solves their equations, with ``zeros`` to tell which zeros of a denominator lie in
the unit disk. ``solving`` writes those lines, and ``worksheet`` those of the probabilities and averages.
``geometric`` writes the shorter argument for a geometric tail.
``shapes`` gives a result its textbook form, and ``reference`` tests every line by another route.
"""
