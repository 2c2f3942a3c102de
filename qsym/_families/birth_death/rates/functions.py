"""A chain's raw rates as functions of an array of states."""

from collections.abc import Callable
from functools import partial

import sympy
from sympy import Expr

from qsym._base.arrays import Array, Values
from qsym._families.birth_death.rates.chain import Chain
from qsym._numeric.expressions import Formulas, net
from qsym._witnesses.simulation.systems import RateChain
from qsym.symbols import n


def rate_functions(chain: Chain) -> Callable[[Values], RateChain]:
    """Prepare the rates once. The result gives their functions at any values of the open parameters."""
    rates = [Formulas([_netted(rate)]) for rate in (chain.birth, chain.death, chain.abandonment)]
    counts = Formulas([chain.servers or sympy.S.Zero, chain.capacity])

    def at(values: Values) -> RateChain:
        birth, death, abandonment = (partial(_in_states, rate, values) for rate in rates)
        servers, capacity = counts.at(values)
        return RateChain(
            birth, death, servers or None, capacity, abandonment if chain.abandonment != 0 else None
        )

    return at


def _netted(rate: Expr) -> Expr:
    """With each difference taken so that 3.6 − 0.6n is exactly 0 in state 6, where the chain ends."""

    def difference(total: Expr) -> Expr:
        losses, gains = sympy.sift(total.args, lambda term: term.could_extract_minus_sign(), binary=True)
        return net(sympy.Add(*gains), -sympy.Add(*losses)) if gains and losses else total

    return rate.replace(lambda node: node.is_Add and node.has(n), difference)


def _in_states(rate: Formulas, values: Values, states: Array) -> Array:
    import numpy as np

    return rate.over({**values, "n": states})[0] + np.zeros(np.shape(states))
