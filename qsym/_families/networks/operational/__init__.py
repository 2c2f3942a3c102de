"""Operational analysis: what follows from measurements of a system, whatever its distributions.

`laws` holds the laws and limits as data; to add one, add a row there. `deduction` applies them, `consistency`
finds measurements that cannot all be right, and `derivation` writes the steps, which `witnesses` tests from
raw counts. `bounds` serves closed networks too.
"""
