"""Symbolic derivations of queueing formulas, checked against numbers and simulation."""

from qsym._errors import ParseError, QsymError, UnstableQueueError, VerificationError

__all__ = ["ParseError", "QsymError", "UnstableQueueError", "VerificationError"]
