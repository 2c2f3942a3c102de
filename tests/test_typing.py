"""A user's script, as a type checker and an editor see it."""

from pathlib import Path

import jedi
from mypy import api

ROOT = Path(__file__).parents[1]
SCRIPT = """\
import qsym

desk = qsym.queue("M/M/3/6", lam=4.5, mu=2)
desk.derive("Wq").verify() + desk.transient([1, 2]).L + qsym.queue("M/G/1").approximate("kingman")["W"]
qsym.OpenNetwork([1], [2], [[0]]).nodes[0].check("L", "1").correct
desk.derivee("Wq")
desk.derive("Wq").lattex()
qsym.Priority([1], [0.5]).classes[0].simulate()
qsym.queu("M/M/1")
"""


def test_mypy_catches_each_misspelt_name_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (script := tmp_path / "script.py").write_text(SCRIPT)
    report, _, _ = api.run([str(script)])
    # From its cache, mypy repeats the folder of an earlier run.
    errors = [line.rpartition("script.py:")[2] for line in report.splitlines() if ": error:" in line]
    assert [error.split(":")[0] for error in errors] == ["6", "7", "8", "9"], report
    assert all("has no attribute" in error for error in errors)


def test_an_editor_completes_a_queue():
    script = jedi.Script('import qsym\nqsym.queue("M/M/c").', project=jedi.Project(ROOT))
    assert {"derive", "Wq", "waiting_time", "approximate"} <= {each.name for each in script.complete()}
