import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "qsym"
# A package may import those of a lower rank, and the modules at the top of qsym.
RANKS = {
    "_plots": 0,
    "_simulation": 1,
    "_markov": 2,
    "_algebra": 3,
    "_derivation": 4,
    "_laws": 5,
    "_numeric": 6,
    "_distributions": 7,
    "_answers": 8,
    "_models": 9,
    "_exercises": 10,
    "_cli": 11,
}


def imported(node):
    """What is imported at run time; a name used only in annotations does not count."""
    if isinstance(node, ast.ImportFrom):
        yield from (f"{node.module}.{each.name}" for each in node.names)
    elif isinstance(node, ast.Import):
        yield from (each.name for each in node.names)
    elif not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test)):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def test_every_package_has_a_rank():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(RANKS)


@pytest.mark.parametrize("package", RANKS)
def test_imports_run_one_way(package):
    upward = [
        f"{path.name} imports {name}"
        for path in (PACKAGE / package).rglob("*.py")
        for name in imported(ast.parse(path.read_text(encoding="utf-8")))
        if name.startswith("qsym.") and RANKS.get(name.split(".")[1], -1) > RANKS[package]
    ]
    assert upward == []
