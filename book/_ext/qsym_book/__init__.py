"""The book's Sphinx extension: runs the pages, offers them as notebooks and prepares them for print."""

from sphinx.application import Sphinx

from qsym_book import download, execution, line_breaks, printing, reference
from qsym_book.try_it import form, links


def setup(app: Sphinx) -> None:
    execution.setup(app)
    download.setup(app)
    printing.setup(app)
    line_breaks.setup(app)
    reference.setup(app)
    links.setup(app)
    form.setup(app)
