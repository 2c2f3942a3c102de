"""Run the solved labs, and write the student version of each: make labs.

A solved lab is the source. Three cell tags steer this script:

marking    the cell is a copy of _marking.py, so that a downloaded lab stands alone
answer     students get ``...`` for each top-level assignment's value and for each function's body
solution   students do not get the cell
"""

import ast
import copy
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

FOLDER = Path(__file__).parent
MARKING = (FOLDER / "_marking.py").read_text(encoding="utf-8").rstrip()
METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}


def tagged(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def blanked(source: str) -> str:
    lines = source.splitlines()
    for node in reversed(ast.parse(source).body):
        if isinstance(node, ast.Assign):
            lines[node.lineno - 1 : node.end_lineno] = [f"{ast.unparse(node.targets[0])} = ..."]
        elif isinstance(node, ast.FunctionDef):
            lines[node.lineno : node.end_lineno] = ["    return ..."]
    return "\n".join(lines)


def for_students(solved: NotebookNode) -> NotebookNode:
    lab = copy.deepcopy(solved)
    lab.cells = [cell for cell in lab.cells if not tagged(cell, "solution")]
    for cell in lab.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
        if tagged(cell, "answer"):
            cell.source = blanked(cell.source)
    return lab


def rebuild(path: Path) -> None:
    lab = nbformat.read(path, 4)
    for cell in lab.cells:
        if tagged(cell, "marking"):
            cell.source = MARKING
    NotebookClient(lab, kernel_name="python3", record_timing=False, coalesce_streams=True).execute()
    lab.metadata = nbformat.from_dict(METADATA)
    nbformat.write(lab, path)
    nbformat.write(for_students(lab), FOLDER / "student" / path.name)


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or sorted(FOLDER.glob("*.ipynb"))):
        print(path.name, flush=True)
        rebuild(path)
