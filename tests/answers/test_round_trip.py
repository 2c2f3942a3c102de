"""Whatever `latex` prints is accepted back."""

import pytest

import qsym

MODELS = ["M/M/1", "M/M/c", "M/M/c/K", "M/M/c/c", "M/M/inf", "M/M/1//N", "M/M/c+M"]


@pytest.mark.parametrize("name", MODELS)
def test_latex_is_accepted(name):
    model = qsym.queue(name)
    verdicts = {measure: model.check(measure, model.latex(measure)) for measure in model._checkable}
    assert "L" in verdicts
    assert {measure: verdict for measure, verdict in verdicts.items() if not verdict or verdict.note} == {}
