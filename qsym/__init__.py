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
from qsym._families.birth_death.model import BirthDeath
from qsym._families.kendall import queue
from qsym._model.model import Model
from qsym._numeric.evaluation import Evaluation

if _typing.TYPE_CHECKING:
    from qsym import laws
    from qsym._checking.verdict import Verdict
    from qsym._exercises.exercise import exercise
    from qsym._families.markov_chain.model import MarkovChain
    from qsym._families.networks.model import ClosedNetwork, OpenNetwork
    from qsym._families.networks.operational.measured import Measured
    from qsym._families.polling.model import Polling
    from qsym._families.priority.model import Priority
    from qsym._probability.distribution import Distribution
    from qsym._witnesses.simulation.intervals import Estimate
    from qsym._witnesses.simulation.results import Simulation
    from qsym._witnesses.verification import Verification

# Loaded on first use: start-up stays short, and the symbolic half runs without NumPy.
_LAZY = {
    "ClosedNetwork": "_families.networks.model",
    "Distribution": "_probability.distribution",
    "Estimate": "_witnesses.simulation.intervals",
    "MarkovChain": "_families.markov_chain.model",
    "Measured": "_families.networks.operational.measured",
    "OpenNetwork": "_families.networks.model",
    "Polling": "_families.polling.model",
    "Priority": "_families.priority.model",
    "Simulation": "_witnesses.simulation.results",
    "Verdict": "_checking.verdict",
    "Verification": "_witnesses.verification",
    "exercise": "_exercises.exercise",
}

__all__ = [
    "BirthDeath",
    "ClosedNetwork",
    "Derivation",
    "Distribution",
    "Estimate",
    "Evaluation",
    "MarkovChain",
    "Measured",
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
    "laws",
    "queue",
    "symbols",
]


# A type checker that saw this would take any misspelt name for a lazy one.
if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "laws":
            return _importlib.import_module("qsym.laws")
        if name not in _LAZY:
            raise AttributeError(f"module 'qsym' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"qsym.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
