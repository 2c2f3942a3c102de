"""qsym's building blocks in SymPy: parameters, letters, measures, and expressions that keep their shape.

`precise` evaluates any of them in mpmath, and `sampling` finds the values at which to do so. To give
every model a new measure, start with its entry in `measures`. Nothing here loads NumPy.
"""
