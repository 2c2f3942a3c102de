"""nbval passes a notebook that was never executed, so that is checked here."""

from pathlib import Path

import nbformat
import pytest

LABS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))


def ran_from_the_top(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    in_order = [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    return in_order and any(cell.outputs for cell in cells)


def test_there_are_labs():
    assert len(LABS) >= 2


@pytest.mark.parametrize("path", LABS, ids=lambda path: path.stem)
def test_lab_was_committed_executed(path):
    assert ran_from_the_top(nbformat.read(path, 4)), f"Run: jupyter execute --inplace notebooks/{path.name}"


@pytest.mark.parametrize(
    ("counts", "accepted"), [([1, 2], True), ([None, None], False), ([1, None], False), ([2, 1], False)]
)
def test_only_a_run_from_the_top_is_accepted(counts, accepted):
    output = nbformat.v4.new_output("stream", text="1\n")
    cells = [
        nbformat.v4.new_code_cell("print(1)", execution_count=count, outputs=[output]) for count in counts
    ]
    assert ran_from_the_top(nbformat.v4.new_notebook(cells=cells)) == accepted
