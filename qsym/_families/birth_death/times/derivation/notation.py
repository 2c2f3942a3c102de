"""Notation for the distributions of times, such as P(T > t) and E[B_n]. Each time is a namespace."""

import sympy
from sympy import Expr

from qsym._algebra.held import Held
from qsym._algebra.letters import FREQUENCY, TAIL, TIME, Subscripted, named
from qsym._derivation.functions import Templated, written

t, s, q = TIME, FREQUENCY, TAIL
u = sympy.Symbol("u", nonnegative=True)
x = sympy.Symbol("x", real=True)
# Without "nonnegative", these differ from the indices inside the chain's own formulas.
i, j, k, r = sympy.symbols("i j k r", integer=True)


class seen(Subscripted):
    """q_n, the probability that an admitted customer finds n present."""

    text, latex = "q", "q"


class Bessel(Templated, Held):
    """I_k(x), the modified Bessel function, with its order and argument as they are written."""

    meaning = staticmethod(sympy.besseli)
    text = latex = "I_#0(#1)"


class Wait:
    """T_q, an admitted customer's time in the queue."""

    tail = written("wait_tail", "P(T_q > #0)")
    density = written("wait_density", "f_q(#0)")
    transform = written("wait_transform", "E[e^(−#0T_q)]", "E[e^{-#0 T_q}]")
    moment = written("wait_moment", "E[T_q^#0]")
    variance = named("Var(T_q)", r"\operatorname{Var}(T_q)")
    percentile = named("t_q", "t_q")


class Response:
    """T, an admitted customer's whole stay. Its percentile has a formula, but is never displayed."""

    tail = written("response_tail", "P(T > #0)")
    transform = written("response_transform", "E[e^(−#0T)]", "E[e^{-#0 T}]")
    moment = written("response_moment", "E[T^#0]")
    variance = named("Var(T)", r"\operatorname{Var}(T)")
    percentile = sympy.Dummy()


class Turn:
    """V_n, the wait under FCFS of a customer who finds n present and never gives up."""

    tail = written("turn_tail", "P(V_#0 > #1)")
    transform = written("turn_transform", "φ_#0(#1)", r"\varphi_#0(#1)")


class Among:
    """The remaining time of a customer among j others, under random order or processor sharing."""

    tail = written("tail_among", "G_#0(#1)")
    moment = written("moment_among", "m_#1(#0)")


class Busy:
    """B_n, the busy period that starts in state n: the first-passage time from there to state n − 1."""

    transform = written("passage_transform", "η_#0(#1)", r"\eta_#0(#1)")
    moment = written("passage_moment", "E[B_#0^#1]")
    density = written("passage_density", "b_#0(#1)")


def slope(function: Expr) -> Expr:
    return sympy.Derivative(function, t)
