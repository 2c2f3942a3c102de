"""Rewrite the idioms of books and tools as plainer text, before the text is split into pieces."""

import re
import unicodedata
from collections.abc import Callable, Sequence

BOUNDARY = "\u200b"
FONTS = r"\\(?:text(?:rm|it|bf|normal)?|math(?:rm|it|bf|bb|sf|cal|op)|operatorname\*?|[mh]box|boldsymbol)"
SIZE = r"\\(?:left|right|[bB]igg?[lr]?)"
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹", "₀₁₂₃₄₅₆₇₈₉"
ONE_FRACTION = "\ue000"
"""Stands for the bar of a fraction that is set as one character, such as ½, and so is one number."""
POSITIVE_PART = "\ue001"
"""Stands for the raised plus of (x)⁺."""


def _hypergeometric(match: re.Match[str]) -> str:
    top, bottom = (re.sub(r"\\ ", " ", row) for row in match.groups())
    return f" hyper([{top}], [{bottom}], "


def _wolfram_poisson(match: re.Match[str]) -> str:
    return f"poisson({match[3]}, {match[2]}, {match[1] == 'C'})"


def _fraction(match: re.Match[str]) -> str:
    return BOUNDARY + unicodedata.normalize("NFKC", match[0]).replace("⁄", ONE_FRACTION) + BOUNDARY


def _variant_rho(match: re.Match[str]) -> str:
    """ϱ is a way to write ρ, except beside ρ, where it is Jain's letter for the probability of waiting."""
    return (r"\varrho" if re.search(r"ρ|(?<!var)rho", match.string) else r"\rho") + BOUNDARY


def _margin(match: re.Match[str]) -> str:
    """Only an equation has a number or a reason beside it. In a rate, the same text would be a factor."""
    return " " if "=" in match.string else match[0]


def _implies(match: re.Match[str]) -> str:
    """An arrow between two equations leads from one to the other."""
    return ";" if "=" in match.string[: match.start()] else match[0]


_IN_NATURALS = r"(?:∈|\\in)\s*(?:ℕ|\\mathbb\s*\{?N\}?)"
_HEADINGS = "states?|cut|balance|flow|global|local|detailed|normali[sz]\\w+|little|step|by|from|using"
_HEADINGS += "|eqn?|equation|substituting|solving|rearranging|summing|simplifying"
_D = r"(?:d|∂|\\partial|\\mathrm\{d\})"
_REWRITES: Sequence[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (f"[¼-¾⅐-⅞]|[{_RAISED}]+⁄[{_LOWERED}]+", _fraction),
    (r"\{,\}", ","),
    (r"ϱ|\\varrho", _variant_rho),
    (r"\. \. \.|···|⋅⋅⋅|\.{4}", "..."),
    # Wolfram's \[Lambda], and the modules of Python.
    (r"\\\[([A-Z][a-z]+)\]", lambda match: rf"\{match[1].lower()}{BOUNDARY}"),
    (r"\b(?:(?:math|np|numpy|scipy|special|stats|sympy|sp|mpmath)\.)+(?=[A-Za-z])", BOUNDARY),
    (r"\blambda_(?![\w{(\\])", "lambda"),
    (r"\b([PC])DF\[PoissonDistribution\[([^][]*)\],([^][]*)\]", _wolfram_poisson),
    # Erlang's formulas with the servers as a subscript.
    (rf"\bE_\{{([12]), ?(\w+)\}}(?:{SIZE})?\(", r"E\1(\2, "),
    (rf"\b([BE])_\{{?([cmnsN])\}}?(?:{SIZE})?\(", r"B(\2, "),
    # The square of a mean, a derivative, and a congruence.
    (r"E(?:\^2|\^\{2\}|²)(\[\w\]|\(\w\)|\\?\{\w\\?\})", r"E\1^2"),
    (rf"\\d?frac *\{{{_D}\}} *\{{{_D} *(\\?\w+) *\}}", r"\\derivative_{\1} "),
    (rf"(?<![A-Za-z]){_D}/{_D} ?(\\?(?:rho|lambda|lam|mu)|[ρλμarxz](?![a-z]))", r"\\derivative_{\1} "),
    (r"(?:=|≡|\\equiv) *(\d+) *(?:\(mod +(\w+)\)|\\pmod *\{?(\w+)\}?)", r" mod \2\3 = \1"),
    # The positive part, the whole numbers, an event as a subscript, and a binomial coefficient as C_n^N.
    (r"(?<=[)\]])(?:\^\+(?!\d)|\^\{\+\}|⁺)", POSITIVE_PART),
    (rf"{_IN_NATURALS}(?:_\{{?0\}}?|₀)", ">= 0"),
    (rf"{_IN_NATURALS}(?:\^\{{?[+*]\}}?|⁺)?", ">= 1"),
    (r"\bP_\{([^{}]*(?:[<>≤≥]|\\[lg]e)[^{}]*)\}", r"P(\1)"),
    (r"\bC[_^]\{?([a-z])\}?[_^]\{?([A-Z])\}?", r" binomial(\2, \1)"),
    (r"\bC[_^]\{?([A-Z])\}?[_^]\{?([a-z])\}?", r" binomial(\1, \2)"),
    # A line may have a number, a heading, a reason or a comment, and a label may name its model.
    (r"\s#.*|(?:[✓✔∎□■]|\\checkmark|\\qed|\\blacksquare|\bQED)\W*$", " "),
    (r"^\s*(?:\d{1,2}[.)]|[a-h]\)|\((?:\d{1,2}|[ivx]+)\))\s", _margin),
    (r"(?<=[\w)\]}!])(?:\s\s|\t|\s?\\q?quad|\s(?:\.{3}|…|-{2,}))\s*\(\d+(?:\.\d+)?\)\W*$", _margin),
    (r"(?i)^\s*(?:rate |flow )?(?:in|out) ?= ?(?:rate |flow )?(?:in|out) ?:", " "),
    (r"(?:→|⟶|-+>|\\to\b|\\(?:long)?rightarrow)(?=.*=)", _implies),
    (r"^(\s*\\?\w+)(?:\^?\*|\^\{\*\})(?=\s*=)", r"\1'"),
    (rf"(?i)^\s*(?:{_HEADINGS})\b[^:=<>≤≥\\]*:(?!=)", " "),
    (r"(?i)^\s*states? (?=[^:]*:)", " "),
    (rf"(?i)\s\((?:little|normali[sz]|(?:{_HEADINGS}) )[\w '’.]*\)\W*$", _margin),
    (rf"^([^=]*)[_^]\{{(?:{FONTS}\{{)?(?:[MGD]/[\w/]+|FCFS|FIFO)\}}?\}}(?=\s*=)", r"\1"),
    (rf"(?i)^\s*(?:{_HEADINGS})\b[\w\s'’]*,", _margin),
    (r"\bErlang[ -]([BC])\b", r"\1"),
    # A sentence's first words are a label at most.
    (
        r"(?i)^\s*(?:so|hence|thus|therefore|then|now|finally|i\.e|(?:i|we) get|we have|which gives)\b[.,:]*",
        " ",
    ),
    (r"(?i)^\s*(?:(?:the|my) )?(?:final )?(?:answer|result|formula)(?: is\b:?| ?[:=])", " "),
    (r"(?i)^\s*the [a-z -]+ is\b", "answer ="),
    (r"(?:\\in\b|∈)\s*(?:\\left)?\\?\{(.*?)(?:\\right)?\\?\}", r" = \1"),
    (r"(?:⟨|\\langle)(.*?)(?:⟩|\\rangle)", r" E[\1]"),
    # A bar, however it is written, becomes \bar{...}.
    (r"(\w)[\u0304\u0305]", r"\\bar{\1}"),
    (r"\\(?:bar|overline)(?![A-Za-z]) *(\\[A-Za-z]+|\w)", r"\\bar{\1}"),
    (r"\\overline(?![A-Za-z])", r"\\bar"),
    # Wikipedia puts braces round a function's name, and a space before a script.
    (rf"(?<![_^])\{{\s*{FONTS} *\{{\s*(Var|Pr|[BCEP])\s*\}}\s*\}}(?=\s*(?:[(\[]|{SIZE}))", r" \1"),
    (rf"\{{\s*{FONTS} *\{{\s*(if|for|when|where|and|otherwise|else)\s*\}}\s*\}}", r" \1 "),
    (r"\s*_\s*", "_"),
    (r"\s+\^\s*|\^\s+", "^"),
    (
        r"(?:\{\})?_\{?\d\}? ?F_\{?\d\}?\\left\(\\begin\{matrix\}(.*?)\\\\(.*?)\\end\{matrix\}\\middle\|",
        _hypergeometric,
    ),
    # Cases, as equation editors and Word write them.
    (r"\{dcases\}", "{cases}"),
    (
        rf"{SIZE}\s*\\\{{\s*\{{?\s*\\begin\{{(?:array\}}\{{(?:[^{{}}]|\{{\w*\}})*|matrix|aligned)\}}",
        r"\\begin{cases}",
    ),
    (rf"\\end\{{(?:array|matrix|aligned)\}}\s*\}}?\s*{SIZE}\s*\.", r"\\end{cases}"),
    (r"\{[█■]\((.*)\)┤", lambda match: r"\begin{cases}" + match[1].replace("@", r"\\") + r"\end{cases}"),
]
"""Patterns, each with the plainer text that replaces it."""


def rewritten(text: str) -> tuple[str, list[int]]:
    """Apply the `_REWRITES`. Also give each character's old position."""
    places = list(range(len(text)))
    for pattern, replacement in _REWRITES:
        for match in reversed(list(re.finditer(pattern, text))):
            new = replacement(match) if callable(replacement) else match.expand(replacement)
            start, end = match.span()
            text = text[:start] + new + text[end:]
            places[start:end] = [places[start]] * (len(new) - 1) + [places[end - 1]]
    return text, places
