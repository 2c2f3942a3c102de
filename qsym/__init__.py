"""Symbolic derivations of queueing formulas, checked against numbers and simulation.

>>> import qsym
>>> qsym.queue("M/M/1", lam=2, mu=3).Lq
4/3
"""

import importlib as _importlib
import typing as _typing

from qsym import symbols
from qsym._base.errors import ParseError, QsymError, UnstableQueueError, VerificationError
from qsym._derivation.derivation import Derivation
from qsym._derivation.steps import Step
from qsym._models.birth_death import BirthDeath
from qsym._models.model import Model
from qsym._models.queue import queue
from qsym._numeric.evaluation import Evaluation

if _typing.TYPE_CHECKING:
    from qsym._checking.verdict import Verdict
    from qsym._exercises.catalogue import exercise
    from qsym._models.closed_network import ClosedNetwork
    from qsym._models.open_network import OpenNetwork
    from qsym._models.polling import Polling
    from qsym._models.priority import Priority
    from qsym._probability.distribution import Distribution
    from qsym._witnesses.simulation.intervals import Estimate
    from qsym._witnesses.simulation.results import Simulation
    from qsym._witnesses.verification import Verification

# Loaded on first use: start-up stays short, and the symbolic half runs without NumPy.
_LAZY = {
    "ClosedNetwork": "_models.closed_network",
    "Distribution": "_probability.distribution",
    "Estimate": "_witnesses.simulation.intervals",
    "OpenNetwork": "_models.open_network",
    "Polling": "_models.polling",
    "Priority": "_models.priority",
    "Simulation": "_witnesses.simulation.results",
    "Verdict": "_checking.verdict",
    "Verification": "_witnesses.verification",
    "exercise": "_exercises.catalogue",
}

__all__ = [
    "BirthDeath",
    "ClosedNetwork",
    "Derivation",
    "Distribution",
    "Estimate",
    "Evaluation",
    "Model",
    "OpenNetwork",
    "ParseError",
    "Polling",
    "Priority",
    "QsymError",
    "Simulation",
    "Step",
    "UnstableQueueError",
    "Verdict",
    "Verification",
    "VerificationError",
    "exercise",
    "queue",
    "symbols",
]


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'qsym' has no attribute {name!r}")
    return getattr(_importlib.import_module(f"qsym.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
