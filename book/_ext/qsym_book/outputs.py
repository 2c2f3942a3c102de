"""What a code cell may show, and how the library's displays become part of the page."""

import re
from collections.abc import Iterator

from nbformat import NotebookNode

OBJECT_ADDRESS = re.compile(r"\[?<(Axes|matplotlib\.|.* at 0x)|Text\(")
AUTHORS_MARKDOWN = "<IPython.core.display.Markdown object>"


def bundles(cell: NotebookNode) -> list[dict[str, str]]:
    return [output.data for output in cell.get("outputs", []) if "data" in output]


def faults(cell: NotebookNode) -> Iterator[str]:
    for bundle in bundles(cell):
        if "image/png" in bundle and not cell.metadata.get("mystnb", {}).get("image", {}).get("alt"):
            yield "This figure needs alt text (mystnb: image: alt:)."
        if set(bundle) == {"text/plain"} and OBJECT_ADDRESS.match(bundle["text/plain"]):
            yield f"This cell shows {bundle['text/plain'][:60]}. End a plotting cell with plt.show()."


def prepare_outputs(cell: NotebookNode) -> None:
    """MyST-NB takes all LaTeX output for one formula, but a derivation's and a table's is running text.

    Derivations and verdicts go in a panel, so that the library's words are not taken for the author's.
    """
    for bundle in bundles(cell):
        latex = bundle.get("text/latex")
        if "text/markdown" in bundle and bundle.get("text/plain") != AUTHORS_MARKDOWN:
            bundle.pop("text/latex", None)
            bundle["text/markdown"] = f"````{{container}} derivation\n\n{bundle['text/markdown']}\n````"
        elif latex and not latex.lstrip().startswith(("$", r"\[")) and "text/html" in bundle:
            del bundle["text/latex"]
            fitted = re.sub(r"(?s)\\begin\{tabular\}.*?\\end\{tabular\}", r"\\fitwidth{\g<0>}", latex)
            # The site prefers the HTML; only the PDF reads this.
            bundle["text/markdown"] = f"```{{raw}} latex\n\\medskip{fitted}\\medskip\n```"
