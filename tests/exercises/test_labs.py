"""nbval runs the solved labs. These tests are about the student versions."""

import ast
import runpy
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
BUILD = runpy.run_path(str(ROOT / "notebooks" / "_build.py"))
LABS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_lab = pytest.mark.parametrize("path", LABS, ids=lambda path: path.stem)


def student(path):
    return nbformat.read(path.parent / "student" / path.name, 4)


def sources(lab, tag):
    return [cell.source for cell in lab.cells if tag in cell.metadata.get("tags", ())]


def test_every_lab_has_a_student_version_and_both_are_in_the_book():
    assert len(LABS) >= 6
    assert [path.name for path in LABS] == sorted(
        path.name for path in (ROOT / "notebooks" / "student").glob("*.ipynb")
    )
    page = (ROOT / "book" / "labs.md").read_text(encoding="utf-8")
    assert all(f"notebooks/{folder}{path.name}>" in page for path in LABS for folder in ("", "student/"))


@each_lab
def test_student_version_is_up_to_date(path):
    solved = nbformat.read(path, 4)
    assert sources(solved, "marking") == [BUILD["MARKING"]], "Run: make labs"
    assert student(path) == BUILD["for_students"](solved), "Run: make labs"


@each_lab
def test_student_version_gives_no_answer_away(path):
    lab = student(path)
    assert not any(cell.get("outputs") for cell in lab.cells)
    text = "".join(cell.source for cell in lab.cells).replace(" ", "")
    answers = [
        node.value.replace(" ", "")
        for source in sources(nbformat.read(path, 4), "answer")
        for statement in ast.parse(source).body
        if isinstance(statement, ast.Assign)
        for node in ast.walk(statement.value)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    assert len(answers) >= 5
    assert [answer for answer in answers if answer in text] == []
    assert "Solution" not in text


@each_lab
def test_unfilled_lab_runs_and_says_what_is_left(path, capsys):
    lab, names = student(path), {}
    for cell in lab.cells:
        if cell.cell_type == "code":
            exec(cell.source, names)
    *steps, score = capsys.readouterr().out.splitlines()
    assert len(steps) == len(sources(lab, "answer"))
    assert all(line.startswith("Not answered yet.") for line in steps)
    assert score == f"Steps still to do: {', '.join(str(step + 1) for step in range(len(steps)))}."


@pytest.mark.parametrize(
    ("step", "wrong"),
    [(1, "x**2"), (1, '"x^2/2"'), (2, '"lam * E[S]^2 / 2"'), (3, '["Wq", "rho"]'), (6, "4 * (1.001 + scv)")],
)
def test_wrong_answer_gets_no_mark(step, wrong, monkeypatch):
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    lab, names = student(LABS[5]), {}
    for cell in [cell for cell in lab.cells if cell.cell_type == "code"][:2]:
        exec(cell.source, names)
    exec(sources(lab, "answer")[step - 1].replace("...", wrong), names)
    names["plt"].close("all")
    assert names["marks"] == {step: False}


@pytest.mark.parametrize(
    ("busy", "marked"),
    [
        ("lam pi_n + mu pi_n = mu pi_{n+1} + lam pi_{n-1}", True),
        ("lam pi_n = lam pi_{n-1} + mu pi_{n+1}", False),
        ("pi_n = pi_n", False),
    ],
)
def test_only_a_balance_equation_earns_the_first_mark(busy, marked):
    lab, names = student(LABS[0]), {}
    for cell in [cell for cell in lab.cells if cell.cell_type == "code"][:2]:
        exec(cell.source, names)
    step = sources(lab, "answer")[0].replace("...", '"lam p0 = mu p1"', 1).replace("...", repr(busy))
    exec(step, names)
    assert names["marks"] == {1: marked}
