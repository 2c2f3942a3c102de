"""The check that other tests rely on for their LaTeX can fail."""

import pytest


@pytest.mark.parametrize(
    ("body", "complaint"),
    [(r"$\nonsense$", "Undefined control sequence"), (r"\[" + "x + " * 60 + r"x\]", "Wider than the page")],
)
def test_bad_latex_is_refused(pdflatex, body, complaint):
    with pytest.raises(AssertionError, match=complaint):
        pdflatex(body)
