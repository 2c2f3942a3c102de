"""Distributions to pass to a model, as its service, interarrival or walk times.

Their parameters are numbers or SymPy expressions. Add two for independent stages, one after the other.

>>> import qsym
>>> from qsym.laws import Exponential
>>> qsym.queue("M/G/1", lam=1, service=Exponential(rate=3) + Exponential(rate=6)).Wq
7/18
"""

from qsym._probability.laws.public import Erlang, Exponential, Mixture, PhaseType, two_moment_fit

__all__ = ["Erlang", "Exponential", "Mixture", "PhaseType", "two_moment_fit"]
