"""Puts Pyodide, and the Python packages of this environment that the page needs, into the site."""

import shutil
import subprocess
import zipfile
from hashlib import sha256
from importlib.metadata import files
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.errors import SphinxError

HERE = Path(__file__).parent
LIBRARIES = ("sympy", "mpmath", "lark")
LEFT_OUT = {"tests", "benchmarks", "__pycache__"}
# Some web servers do not know that .mjs is JavaScript, and a browser then refuses it.
FROM_NPM = {
    "pyodide.mjs": "pyodide.js",
    "pyodide.asm.mjs": "pyodide.asm.js",
    "pyodide.asm.wasm": "pyodide.asm.wasm",
    "pyodide-lock.json": "pyodide-lock.json",
}


def pack_sources(target: Path) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        archive.write(HERE / "bridge.py", "bridge.py")
        for package in (*LIBRARIES, "qsym"):
            folder = Path(find_spec(package).origin).parent
            for file in sorted(folder.rglob("*")):
                name = file.relative_to(folder.parent)
                if file.is_file() and not LEFT_OUT & {*name.parts}:
                    archive.write(file, name)
        for package in LIBRARIES:
            for file in files(package):
                if file.name.startswith("LICENSE"):
                    archive.write(file.locate(), f"licences/{package}/{file.name}")


def fingerprint(sources: Path) -> str:
    with zipfile.ZipFile(sources) as archive:
        contents = [(each.filename, each.CRC) for each in archive.infolist()]
    scripts = [file.read_bytes() for file in sorted(HERE.glob("precompile.*"))]
    return sha256(repr([contents, scripts]).encode()).hexdigest()[:16]


def precompiled(pyodide: Path) -> Path:
    """The folder of the two archives. It is kept inside the npm package, so it goes when that is replaced."""
    with TemporaryDirectory() as scratch:
        sources, made = Path(scratch, "sources.zip"), Path(scratch, "made")
        pack_sources(sources)
        kept = pyodide / ".qsym" / fingerprint(sources)
        if not kept.exists():
            made.mkdir()
            command = ["node", HERE / "precompile.mjs", pyodide.resolve(), sources, made]
            run = subprocess.run(command, capture_output=True, text=True)
            if run.returncode:
                raise SphinxError(f"qsym does not run in Pyodide:\n{run.stderr}")
            shutil.rmtree(kept.parent, ignore_errors=True)
            shutil.copytree(made, kept.with_suffix(".part")).rename(kept)
    return kept


def install(pyodide: Path, target: Path) -> int:
    """Returns the number of bytes that a reader will download."""
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(precompiled(pyodide), target)
    for name, served_as in FROM_NPM.items():
        shutil.copyfile(pyodide / name, target / served_as)
    return sum(file.stat().st_size for file in target.iterdir())
