"""Corrects what autodoc and Napoleon make of the library's docstrings."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

BEFORE_NAPOLEON = 400


def keep_first_sentence(
    app: Sphinx, kind: str, name: str, member: object, options: object, lines: list[str]
) -> None:
    """Napoleon takes what precedes a colon for a property's type, so give it an empty one."""
    if kind == "property" and lines and ":" in lines[0]:
        lines[0] = f": {lines[0]}"


def elide_ignored_arguments(
    app: Sphinx, kind: str, name: str, member: object, options: object, signature: str, returns: str
) -> tuple[str, str] | None:
    return ("(...)", returns) if signature == "(*_, **__)" else None


def hide_private_modules(app: Sphinx, doctree: nodes.document) -> None:
    for prefix in list(doctree.findall(addnodes.desc_addname)):
        if "._" in prefix.astext():
            prefix.parent.remove(prefix)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", keep_first_sentence, priority=BEFORE_NAPOLEON)
    app.connect("autodoc-process-signature", elide_ignored_arguments)
    app.connect("doctree-read", hide_private_modules)
