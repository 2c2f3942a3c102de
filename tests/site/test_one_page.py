"""A page built alone reads as it does in the book."""

import re

import pytest
from bs4 import BeautifulSoup
from page import ROOT, build

BODY = """(ch-mm1)=
# A page

The law is {eq}`eq-poisson-count`.

For the $k$th ($k > 1$), take $a$ and $b$.

```{eval-rst}
.. autoclass:: qsym._model.composite.part.Part()
.. autoclass:: qsym.Estimate()
.. autoproperty:: qsym.ClosedNetwork.traffic
```
"""


@pytest.fixture(scope="module")
def article(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "05-mm1.md").write_text(BODY, encoding="utf-8")
    assert build(folder / "05-mm1.md", folder / "book", "html") == 0
    page = folder / "book/_build/html/book/05-mm1.html"
    return BeautifulSoup(page.read_bytes(), "html.parser").article


def test_an_equation_of_another_chapter_has_its_number(article):
    source = (ROOT / "book/02-poisson-arrivals.md").read_text(encoding="utf-8")
    earlier = len(re.findall(r"\$\$ \(eq-", source.partition("$$ (eq-poisson-count)")[0]))
    assert article.select_one("a[href$='#equation-eq-poisson-count']").text == f"(2.{earlier + 1})"


def test_a_formula_keeps_its_punctuation(article):
    groups = article.select(".unbroken")
    assert [group.text for group in groups] == [r"\(k\)th", r"(\(k > 1\)),", r"\(a\)", r"\(b\)."]
    assert groups[0].parent.text == r"For the \(k\)th (\(k > 1\)), take \(a\) and \(b\)."


def test_the_reference_reads_as_the_docstrings_do(article):
    assert "_model" not in article.text
    assert "low, high (float)" in article.text
    assert "Type" not in article.select_one("dl.property").text
