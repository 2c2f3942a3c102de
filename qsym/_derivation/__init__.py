"""Steps with reasons: how they are written down, typeset and tested. Nothing here loads NumPy.

A family writes its argument on a `Worksheet`, which hands the `Step`s to a `Derivation`. An argument that
several families use has a module here, as `littles_law` and `residual_time` do.
"""
