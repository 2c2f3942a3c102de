"""Evaluate the formulas in the working of a numerical answer, as in ``L = λ/(μ − λ) = 2``."""

from contextlib import suppress

import sympy
from sympy import Expr

from qsym._algebra.held import Factors
from qsym._algebra.letters import birth_rate, death_rate
from qsym._base.errors import QsymError
from qsym._checking.evaluation import Evaluator
from qsym._checking.question import Question
from qsym._parsing.layout import replaced
from qsym._parsing.parser import readings

_POWERS_OF_TIME = {
    **dict.fromkeys(("lam", "mu", "theta", "lam_eff", "throughput"), -1),
    **dict.fromkeys(("a", "rho", "c", "scv", "L", "Lq", "utilization", "p_wait", "p_block", "p_abandon"), 0),
    **{"W": 1, "Wq": 1, "E[S]": 1, "sd": 1, "E[S²]": 2},
}
"""The letters whose meaning a problem in words fixes. It leaves open whether K counts those in service."""


def possible_values(question: Question, text: str) -> list[float]:
    """A formula's value in each reading, with time in hours and in minutes. Empty if it cannot be told."""
    meanings, evaluator = question.vocabulary.meanings, Evaluator(question)
    powers = {meanings[name]: power for name, power in _POWERS_OF_TIME.items() if name in meanings}
    formulas: list[Expr] = []
    with suppress(QsymError):
        for reading in readings(text, question.vocabulary):
            formula = reading.sides[0]
            if not formula.free_symbols <= powers.keys() or formula.has(birth_rate, death_rate):
                return []
            in_minutes = {x: Factors(sympy.Integer(60) ** powers[x], x) for x in formula.free_symbols}
            formulas += [formula, replaced(formula, in_minutes)]
        return [float(evaluator.value(formula, {})) for formula in formulas]
    return []
