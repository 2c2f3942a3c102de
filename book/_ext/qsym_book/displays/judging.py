"""Decides whether a display is true in the models that it names."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import qsym
from qsym_book.displays import numbers
from qsym_book.displays.settings import SETTINGS
from qsym_book.displays.source import Display
from qsym_book.displays.statements import Statement, statements

_queue = cache(qsym.queue)
_VERDICTS = ("checked in", "refuted in", "not checked")
_UNMARKED = (
    "A display stands between $$ lines, under one of '% checked in: MODELS', '% refuted in: MODELS' "
    "and '% not checked: REASON'. See docs/writing-chapters.md."
)


def fault(display: Display) -> str | None:
    """Why this display must fail the build, if it must."""
    if sum(bool(display.marks.get(key)) for key in _VERDICTS) != 1:
        return _UNMARKED
    for model in display.models:
        try:
            found = refutation(display, model)
        except (qsym.QsymError, ValueError) as error:
            return f"This display cannot be checked in {model}. {error}"
        if found and "checked in" in display.marks:
            return f"This display is false in {model}. {found}"
        if not found and "refuted in" in display.marks:
            return f"This display is marked as wrong, but it is true in {model}."
    return None


def refutation(display: Display, model: str) -> str | None:
    """Where the display fails in one model, if it does. What cannot be read is an error."""
    found = (
        _in_setting(claim, model, display) if model in SETTINGS else _in_queue(claim, model, display)
        for claim in _claims(display)
    )
    return next(filter(None, found), None)


def _claims(display: Display) -> Iterator[Statement]:
    """The statements, with the display's own names spelled out and its subject before the first."""
    latex, marks = display.latex, display.marks
    for definition in statements(marks["where"]) if "where" in marks else ():
        name, meaning = definition.sides
        alone = rf"(?<![A-Za-z\\]){re.escape(name)}(?![A-Za-z_])"
        latex = f"({meaning})".join(re.split(alone, latex))
    first, *others = statements(latex)
    if ":" in first.signs:
        # x : y is in the ratio p : q if x/p = y/q.
        terms = zip(statements(marks.get("equals", ""))[0].sides, first.sides, strict=True)
        first = Statement(tuple(rf"\frac{{{x}}}{{{p}}}" for x, p in terms), ("=",) * len(first.signs))
    else:
        for key, sign in (("equals", "="), ("approximates", r"\approx")):
            if key in marks:
                first = Statement((marks[key], *first.sides), (sign, *first.signs))
    for claim in (first, *others):
        if not claim.signs:
            raise ValueError(f"Say what {claim} is, with '% equals:' or '% approximates:'.")
        yield claim


def _in_queue(claim: Statement, model: str, display: Display) -> str | None:
    if set(claim.signs) != {"="}:
        raise ValueError("An approximation or an inequality is checked in a setting.")
    states = f" for {display.marks['for']}" if "for" in display.marks else ""
    verdict = _queue(model).check_equation(f"{claim}{states}")
    # A student may mean λ/μ by ρ. The book may not.
    borrowed = "read as a, the offered load" in (verdict.note or "")
    return None if verdict.correct and not borrowed else str(verdict)


def _in_setting(claim: Statement, model: str, display: Display) -> str | None:
    if "for" in display.marks:
        raise ValueError("A setting chooses its own states, so it takes no '% for:'.")
    links = zip(pairwise(claim.sides), claim.signs, strict=True)
    found = (numbers.refutation(left, sign, right, SETTINGS[model]()) for (left, right), sign in links)
    return next(filter(None, found), None)
