"""The {try-it} role: a link to the Try it page, with a model and a measure filled in."""

from urllib.parse import urlencode

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging
from sphinx.util.docutils import SphinxRole

from qsym import QsymError
from qsym_book.try_it.bridge import CHAIN, model_of

PAGE = "book/try-it"
WORDS = "Check your formula in the browser"
logger = logging.getLogger(__name__)


def form_of(text: str) -> dict[str, str]:
    """The form's fields, from "M/M/c Lq" or "birth=lam; death=mu; measure=L"."""
    text = " ".join(text.split())
    if "=" not in text:
        model, _, measure = text.rpartition(" ")
        form = {"model": model, "measure": measure}
    else:
        pairs = [field.partition("=") for field in text.split(";") if field.strip()]
        form = {name.strip(): value.strip() for name, _, value in pairs}
    known = {"measure", "values", *(["model"] if "model" in form else CHAIN)}
    if "measure" not in form or form.keys() - known or not all(form.values()):
        raise QsymError(
            "Write MODEL MEASURE, or birth=...; death=...; servers=...; capacity=...; measure=..."
        )
    return form


def unlinked(text: str) -> str:
    """What stands for the link in the PDF and in a notebook, which do not know where the site is."""
    return f"{WORDS} (on the book's Try it page: {' '.join(text.split())})"


class Link(nodes.Inline, nodes.TextElement):
    pass


class Role(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        try:
            form = form_of(self.text)
            model_of(form)._solution.require_checkable(form["measure"])
        except QsymError as error:
            logger.warning("{try-it}`%s`: %s", self.text, error, location=self.get_location())
            return [], []
        return [Link(self.rawtext, unlinked(self.text), query=urlencode(form))], []


class ResolveLinks(SphinxPostTransform):
    default_priority = 5

    def run(self) -> None:
        for link in list(self.document.findall(Link)):
            if self.app.builder.format == "html":
                address = f"{self.app.builder.get_relative_uri(self.env.docname, PAGE)}?{link['query']}"
                link.replace_self(nodes.reference("", WORDS, refuri=address, internal=True))
            else:
                link.replace_self(nodes.Text(link.astext()))


def setup(app: Sphinx) -> None:
    app.add_role("try-it", Role())
    app.add_post_transform(ResolveLinks)
