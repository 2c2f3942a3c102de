"""What the tests of networks, priorities and polling ask of every model."""

from dataclasses import replace

import mpmath
import pytest
import sympy

import qsym
from qsym._derivation.line_checks import WORKING_DIGITS
from qsym._model.verifying import claims
from qsym._witnesses.claims import Claim


def assert_lines_are_checked(derivation):
    """It verifies, and the last line of each topic fails once it is 1% too large."""
    assert derivation.verify() >= len(derivation.steps)
    with mpmath.workdps(WORKING_DIGITS):
        points = list(derivation._points())
    derivation = replace(derivation, _points=lambda: points)
    for line in {
        line.topic: line for line in derivation.steps if line.equation.rhs.is_finite is not False
    }.values():
        wrong = sympy.Eq(
            line.equation.lhs, (line.equation.rhs + 1e-3) * sympy.Rational(101, 100), evaluate=False
        )
        with pytest.raises(qsym.VerificationError):
            replace(derivation, steps=(replace(line, equation=wrong),)).verify()


def assert_accepts_its_own_latex(model, measures=None):
    for measure in measures or model.measures:
        assert model.check(measure, model.latex(measure)), model.latex(measure)


def with_fault(model, name, monkeypatch, *, matrix=False):
    """The model, claiming only a value that is 4% too large."""
    wrong = {name: Claim(1.04 * claims(model._solution, model._witnesses)[name].numbers)}
    monkeypatch.setattr("qsym._model.verifying.claims", lambda *_: wrong)
    if not matrix:
        monkeypatch.setattr(type(model._witnesses), "matrix", lambda self: (None, ""))
    return model
