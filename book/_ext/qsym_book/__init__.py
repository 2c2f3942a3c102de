"""The book's Sphinx extension: runs the pages, offers them as notebooks and prepares them for print."""

from sphinx.application import Sphinx

from qsym_book import download, execution, printing


def setup(app: Sphinx) -> None:
    execution.setup(app)
    download.setup(app)
    printing.setup(app)
