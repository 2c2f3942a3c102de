"""Symmetric polling, as on a token ring, solved by the pseudo-conservation law.

To add a service policy, give the work that a visit leaves behind in `derivation`, its term in `numbers`,
and its rule in `witnesses.simulation`.
"""
