"""What every model shares: the public verbs, and the four roles that a family fills to get them.

A `Model` is a thin object that holds collaborators and delegates to them.

- Its `Definition` says what the model is: its parameters, their values, and the measures that it has.
- Its `Solution` gives stability, formulas and derivations.
- The solution's `Kernel` gives the same measures in floating point.
- Its `Witnesses` give them again, by a generator matrix and a simulation.

To add a verb, write a module that works on those roles, as `sizing` does, and one method of `Model`, or of
`Measurable` if a node or class should have it too.
To add a family, see `qsym._families`.
"""
