"""The engine for any Markov chain. Its public face is in ``markov_chain``.

``reading`` turns a user's input into a `Chain`: either `Moves`, which change variables, or a `Listing` of
labelled states. ``space`` explores a small chain exactly, and ``derivation`` solves it in symbols.
``numbers`` explores any chain again with NumPy, and solves it in floating point. ``passage`` asks the same
two for the time to reach a state, and serves birth–death models too.

Every measure is an average of a function of the state, so a new one needs only a `Measure`. A new way of
solving is another `Solution` of the same definition, as ``levels`` is for chains that do not end.
"""
