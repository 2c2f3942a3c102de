"""The Try it page: links to it, and the Python that it runs in the reader's browser."""
