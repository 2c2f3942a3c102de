"""`minimize` and `maximize`: the best values of some parameters, for a cost that is any quantity.

`request` reads the arguments. With numbers, `objective` puts the question to the search in
``_numeric.minimum``. With symbols, `calculus` answers it, and `derivation` writes the steps.
"""
