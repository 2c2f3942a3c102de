"""Every line of these derivations is true, and fits on a page."""

import subprocess
import sys
from dataclasses import replace

import pytest
import sympy

import qsym
from qsym.symbols import lam, mu, n

WAIT, RESPONSE, BUSY, TRANSIENT = "waiting_time", "response_time", "busy_period", "transient"
CASES = [
    (qsym.queue("M/M/1"), [WAIT, TRANSIENT]),
    (qsym.queue("M/M/c"), [RESPONSE, BUSY, "heavy_traffic"]),
    (qsym.queue("M/M/c/K"), [RESPONSE, BUSY, TRANSIENT]),
    (qsym.queue("M/M/1//N"), [RESPONSE]),
    (qsym.queue("M/M/c/c"), [RESPONSE]),
    (qsym.queue("M/M/c+M"), [RESPONSE]),
    (qsym.queue("M/M/c-SIRO"), [WAIT]),
    (qsym.queue("M/M/c/K-LCFS"), [WAIT]),
    (qsym.queue("M/M/c/K-PS"), [RESPONSE]),
    (qsym.queue("M/M/3/6", lam=4.5, mu=2), [WAIT, BUSY]),
    (qsym.BirthDeath(birth=lam / (n + 1), death=mu, servers=1), [WAIT]),
    (qsym.BirthDeath(birth=[3, 2, 1], death=[1, 2, 2], servers=2), [RESPONSE]),
    (qsym.BirthDeath(birth=2 * n + 1, death=n), [TRANSIENT]),
]
PAIRS = [(model, topic) for model, topics in CASES for topic in topics]


@pytest.mark.parametrize(("model", "topic"), PAIRS, ids=[f"{model.name} {topic}" for model, topic in PAIRS])
def test_every_line_holds(model, topic):
    derivation = model.derive(topic)
    assert derivation.verify() >= len(derivation.steps)


def test_everything_fits_the_page(pdflatex):
    models = [(model, topic) for model, _ in CASES[:2] for topic in (WAIT, RESPONSE, BUSY, TRANSIENT)]
    pages = (f"{model.derive(topic).latex()}\n\\[{model.latex(topic)}\\]" for model, topic in PAIRS + models)
    assert "Output written" in pdflatex("\n\n".join(pages))


@pytest.mark.parametrize(
    ("name", "topic"),
    [("M/M/c/K", WAIT), ("M/M/c/K", BUSY), ("M/M/1", TRANSIENT), ("M/M/c", "heavy_traffic")],
)
def test_a_slip_in_the_last_line_is_caught(name, topic):
    derivation = qsym.queue(name).derive(topic)
    last = derivation.steps[-1]
    slipped = sympy.Eq(last.equation.lhs, last.equation.rhs * sympy.Rational(1001, 1000), evaluate=False)
    with pytest.raises(qsym.VerificationError, match="is wrong"):
        replace(derivation, steps=(replace(last, equation=slipped),)).verify()


def test_the_steady_state_is_left_as_it_was():
    model = qsym.queue("M/M/c/K")
    before = repr(model.derive())
    assert "T_q" in repr(model.derive(WAIT))
    assert repr(model.derive()) == before


def test_deriving_needs_no_numpy():
    code = (
        "import sys, qsym; q = qsym.queue('M/M/2', lam=1, mu=1); q.derive('response_time');"
        "repr(qsym.queue('M/M/c').waiting_time()); print('numpy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
