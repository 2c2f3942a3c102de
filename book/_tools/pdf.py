"""Compile the LaTeX in the given folder, and fail if it stops or anything runs off the page."""

import re
import subprocess
import sys
from pathlib import Path

TOLERATED_POINTS = 5


def overflows(log: str, tex: str) -> list[str]:
    """Each box that sticks out by more than a few points, with the LaTeX that ends there."""
    lines = tex.splitlines()
    found = []
    for match in re.finditer(
        r"(?m)^Overfull \\[hv]box \(([\d.]+)pt too (?:wide|high)\).*?(\d*)(?: ?\[.*)?$", log
    ):
        if float(match[1]) > TOLERATED_POINTS:
            end = int(match[2] or 0)
            found.append("\n    ".join([match[0], *lines[max(end - 4, 0) : end]]))
    return found


def compile_book(folder: Path) -> list[str]:
    """Returns what is wrong."""
    tex = folder / "qsym-book.tex"
    command = ["latexmk", "-pdf", "-g", "-interaction=nonstopmode", "-halt-on-error", tex.name]
    run = subprocess.run(command, cwd=folder, capture_output=True)
    log = tex.with_suffix(".log").read_text(encoding="utf-8", errors="replace")
    if run.returncode:
        return [f"pdflatex stopped in {tex}:{log[log.find(chr(10) + '!') :][:1200]}"]
    return overflows(log, tex.read_text(encoding="utf-8"))


if __name__ == "__main__":
    if problems := compile_book(Path(sys.argv[1])):
        sys.exit("\n".join(problems))
    print(f"The PDF is {sys.argv[1]}/qsym-book.pdf")
