"""Prepares the book for pdflatex: Unicode, wide formulas, folded code, parts and chapter numbers."""

import unicodedata
from collections.abc import Iterator

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform

SYMBOLS = r"""
    − -  ≤ \le  ≥ \ge  ≠ \ne  ≈ \approx  ≡ \equiv  ∼ \sim  ≪ \ll  ≫ \gg  ∝ \propto  ∓ \mp  ∞ \infty
    ← \leftarrow  → \to  ↔ \leftrightarrow  ↑ \uparrow  ↓ \downarrow  ⇒ \Rightarrow  ⇔ \Leftrightarrow
    ∑ \sum  ∏ \prod  ∫ \int  √ \surd  ∂ \partial  ∈ \in  ∉ \notin  ∧ \wedge  ∨ \vee  ∩ \cap  ∪ \cup
    ⋅ \cdot  ∙ \cdot  ⋯ \cdots  ⋮ \vdots  ⋱ \ddots  ′ {}'  ″ {}''  ⌊ \lfloor  ⌋ \rfloor  ⌈ \lceil  ⌉ \rceil
    ✓ \checkmark  ✗ \times  ∎ \blacksquare  ℓ \ell  ℯ e  ∣ \mid  ∀ \forall  ∃ \exists  ϕ \phi  ϵ \epsilon
"""
GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"

PREAMBLE = r"""
\usepackage{graphicx}
\setlength{\emergencystretch}{4em}
\setlength{\headheight}{14pt}
% Exercises and solutions have no frame, since code inside one cannot break at the foot of a page.
\renewenvironment{sphinxnote}[1]{\par\bigskip\noindent{\sffamily\bfseries #1}\par\nopagebreak}{\par}
% Shrinks what is a little too wide. What would become too small to read is left for the log to report.
\newsavebox{\fitbox}
\newcommand{\fitwidth}[1]{\sbox{\fitbox}{#1}%
  \ifdim\wd\fitbox>1.5\linewidth\usebox{\fitbox}%
  \else\ifdim\wd\fitbox>\linewidth\resizebox{\linewidth}{!}{\usebox{\fitbox}}%
  \else\usebox{\fitbox}\fi\fi}
"""


def characters() -> Iterator[tuple[str, str]]:
    """Each character that pdflatex does not know, with the mathematics that draws it."""
    words = SYMBOLS.split()
    known = dict(zip(words[::2], words[1::2], strict=True))
    for letter in GREEK:
        name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        known[letter] = "\\" + (name if letter.islower() else name.capitalize())
    yield from known.items()
    for character in map(chr, [*range(0x2B0, 0x2E4), *range(0x1D2C, 0x1DC0), *range(0x2070, 0x20A0), 0x2C7C]):
        position = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).split(" ")[0])
        base = unicodedata.normalize("NFKC", character)
        if position and (base.isascii() or base in known):
            # \sp and \sb, since ^ and _ are ordinary characters in a code listing.
            yield character, rf"{{}}\{'sp' if position == '^' else 'sb'}{{{known.get(base, base)}}}"


def add_preamble(app: Sphinx, config: Config) -> None:
    declared = (
        rf"\DeclareUnicodeCharacter{{{ord(each):04X}}}{{\ensuremath{{{tex}}}}}" for each, tex in characters()
    )
    spaces = (rf"\DeclareUnicodeCharacter{{{code}}}{{\,}}" for code in ("2009", "202F"))
    config.latex_elements["preamble"] = "\n".join([PREAMBLE, *declared, *spaces])


def raw(latex: str) -> nodes.raw:
    return nodes.raw("", latex, format="latex")


class FitFormulas(SphinxPostTransform):
    default_priority = 300
    formats = ("latex",)

    def run(self) -> None:
        for block in list(self.document.findall(nodes.math_block)):
            tex = block.astext().strip()
            if not (block.get("label") or block.get("nowrap") or r"\tag" in tex or "\n\n" in tex):
                aligned = f"\\begin{{aligned}}{{}}{tex}\n\\end{{aligned}}"
                block.replace_self(raw(rf"\[\fitwidth{{$\displaystyle{aligned}$}}\]"))


class DropFoldedCode(SphinxPostTransform):
    default_priority = 300
    formats = ("latex",)

    def run(self) -> None:
        for part in list(self.document.findall(nodes.container)):
            if part.get("nb_element") == "cell_code_source" and part.parent.get("hide_mode") in (
                "input",
                "all",
            ):
                part.parent.remove(part)


class NumberAsOnTheSite(SphinxPostTransform):
    """LaTeX would number every page of the contents, and every section of the front page, as a chapter."""

    default_priority = 300
    formats = ("latex",)

    def run(self) -> None:
        front = self.document.next_node(nodes.section)
        front.insert(1, raw(r"\setcounter{secnumdepth}{-2}\chapter{About this book}"))
        for section in [child for child in front.children if isinstance(child, nodes.section)]:
            title, *content = section.children
            section.replace_self([nodes.rubric("", "", *title.children), *content])
        parts = {str(part.items[0]): part.caption for part in self.env.external_site_map.root.subtrees}
        for page in self.document.findall(addnodes.start_of_file):
            number = (self.env.toc_secnumbers.get(page["docname"], {}).get("") or [None])[0]
            depth = -2 if number is None else 1 if str(number).isdigit() else 0
            commands = [rf"\setcounter{{secnumdepth}}{{{depth}}}"]
            if number == "A":
                commands.append(r"\appendix")
            if number is not None and page["docname"] in parts:
                commands.append(rf"\part{{{parts[page['docname']]}}}")
            page.insert(0, raw("".join(commands)))


def setup(app: Sphinx) -> None:
    app.connect("config-inited", add_preamble)
    app.add_post_transform(FitFormulas)
    app.add_post_transform(DropFoldedCode)
    app.add_post_transform(NumberAsOnTheSite)
