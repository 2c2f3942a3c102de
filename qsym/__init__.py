"""Symbolic derivations of queueing formulas, checked against numbers and simulation.

>>> import qsym
>>> print(qsym.queue("M/M/1").latex("Lq"))
L_q = \\frac{\\rho^{2}}{1 - \\rho}
"""

from importlib import import_module as _import_module

from qsym import symbols
from qsym._derivation.derivation import Derivation
from qsym._derivation.steps import Step
from qsym._errors import ParseError, QsymError, UnstableQueueError, VerificationError
from qsym._models.birth_death import BirthDeath
from qsym._models.model import Model
from qsym._models.queue import queue

# Loaded on first use, to keep start-up short.
_LAZY = {
    "Priority": "qsym._models.priority",
    "Polling": "qsym._models.polling",
    "OpenNetwork": "qsym._models.open_network",
    "ClosedNetwork": "qsym._models.closed_network",
    "exercise": "qsym._exercises.catalogue",
}

__all__ = [
    "BirthDeath",
    "Derivation",
    "Model",
    "ParseError",
    "QsymError",
    "Step",
    "UnstableQueueError",
    "VerificationError",
    "queue",
    "symbols",
]


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'qsym' has no attribute {name!r}")
    return getattr(_import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
