"""Solve a small chain in symbols, and write the argument.

``fractions`` does the algebra, ``linear`` solves equations as they are solved by hand, ``stationary``
chooses the argument, ``board`` decides how a result is shown, and ``worksheet`` writes the lines.
``reference`` solves the chain again in mpmath, to test them.
"""
