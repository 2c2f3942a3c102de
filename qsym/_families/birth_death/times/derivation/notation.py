"""Notation for the distributions of times: P(T > t), E[B_n], p_n(t)."""

import sympy
from sympy import Expr

from qsym._algebra.held import Factors, Held, Terms
from qsym._algebra.letters import FREQUENCY, TAIL, TIME, Subscripted, named
from qsym._derivation.functions import Templated, written
from qsym._derivation.printing.ordering import terms

t, s, q = TIME, FREQUENCY, TAIL
u = sympy.Symbol("u", nonnegative=True)
x = sympy.Symbol("x", real=True)
# Without "nonnegative", these differ from the indices inside the chain's own formulas.
i, j, k, r = sympy.symbols("i j k r", integer=True)

PERCENTILE = named("t_q", "t_q")
WAIT_VARIANCE = named("Var(T_q)", r"\operatorname{Var}(T_q)")
RESPONSE_VARIANCE = named("Var(T)", r"\operatorname{Var}(T)")


class seen(Subscripted):
    """q_n, the probability that an admitted customer finds n present."""

    text, latex = "q", "q"


class Bessel(Templated, Held):
    """I_k(x), the modified Bessel function, with its order and argument as they are written."""

    meaning = staticmethod(sympy.besseli)
    text = latex = "I_#0(#1)"


wait_tail = written("wait_tail", "P(T_q > #0)")
wait_density = written("wait_density", "f_q(#0)")
wait_transform = written("wait_transform", "E[e^(−#0T_q)]", "E[e^{-#0 T_q}]")
wait_moment = written("wait_moment", "E[T_q^#0]")
response_tail = written("response_tail", "P(T > #0)")
response_transform = written("response_transform", "E[e^(−#0T)]", "E[e^{-#0 T}]")
response_moment = written("response_moment", "E[T^#0]")

turn_tail = written("turn_tail", "P(V_#0 > #1)")
turn_transform = written("turn_transform", "φ_#0(#1)", r"\varphi_#0(#1)")
tail_among = written("tail_among", "G_#0(#1)")
moment_among = written("moment_among", "m_#1(#0)")

passage_transform = written("passage_transform", "η_#0(#1)", r"\eta_#0(#1)")
passage_moment = written("passage_moment", "E[B_#0^#1]")
passage_density = written("passage_density", "b_#0(#1)")

state_probability = written("state_probability", "p_#0(#1)")
mean_present = written("mean_present", "L(#0)")


def slope(function: Expr) -> Expr:
    return sympy.Derivative(function, t)


def decay(rate: Expr, time: Expr = t) -> Expr:
    """exp(−rate · time), with the rate kept whole: e^(−(cμ − λ)t)."""
    return sympy.exp(Factors(-1, Terms(*terms(rate)), time) if rate.is_Add else -rate * time)
