"""Keeps a formula on one line with what touches it: a browser would start a line with its full stop."""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

OPENING = re.compile(r"[(“]+$")
CLOSING = re.compile(r"(?:-?th\b)?[.,;:?!)”’]*")


class BindPunctuation(SphinxPostTransform):
    default_priority = 300
    formats = ("html",)

    def run(self) -> None:
        for formula in list(self.document.findall(nodes.math)):
            parent = formula.parent
            place = parent.index(formula)
            group = nodes.inline(classes=["unbroken"])
            parent[place] = group
            group += formula
            before = parent[place - 1] if place else None
            if isinstance(before, nodes.Text) and (opening := OPENING.search(before)):
                parent[place - 1] = nodes.Text(before[: opening.start()])
                group.insert(0, nodes.Text(opening[0]))
            after = parent[place + 1] if place + 1 < len(parent) else None
            if isinstance(after, nodes.Text) and (closing := CLOSING.match(after)):
                parent[place + 1] = nodes.Text(after[closing.end() :])
                group += nodes.Text(closing[0])


def setup(app: Sphinx) -> None:
    app.add_post_transform(BindPunctuation)
