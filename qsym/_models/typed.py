"""A model from text, as the command line and the book's live page receive it."""

import re
from collections.abc import Iterable, Mapping

import sympy
from sympy import Expr

from qsym._base.errors import QsymError
from qsym._models.birth_death import BirthDeath
from qsym._models.model import Model
from qsym._models.queue import queue


def typed_number(text: str) -> Expr:
    """Plain numbers skip the formula parser, which takes longer to load than most commands take to run."""
    if fraction := re.fullmatch(r"([0-9]{1,30})(?:/([1-9][0-9]{0,30}))?", text):
        return sympy.Rational(int(fraction[1]), int(fraction[2] or 1))
    if re.fullmatch(r"[0-9]{1,30}\.[0-9]{1,30}", text):
        return sympy.Float(float(text))
    from qsym._parsing.parser import parse_number

    return parse_number(text)


def typed_values(settings: Iterable[str], form: str = "NAME=NUMBER, such as mu=1/5") -> dict[str, Expr]:
    """Named numbers from pieces of text; `form` is what an error asks for."""
    values = {}
    for setting in settings:
        name, equals, number = (part.strip() for part in setting.partition("="))
        if not equals:
            raise QsymError(f"Give a value as {form}, not {setting.strip()[:40]!r}.")
        if name in values:
            raise QsymError(f"{name} is given twice.")
        values[name] = typed_number(number)
    return values


def typed_model(notation: str | None, chain: Mapping[str, str], values: Mapping[str, Expr]) -> Model:
    """The named queue, or with no notation the chain with `birth`, `death`, `servers` and `capacity`."""
    if notation is not None:
        return queue(notation, **values)
    if not {"birth", "death"} <= chain.keys():
        raise QsymError("A chain needs both a birth rate and a death rate.")
    from qsym._parsing.parser import parse_rate

    return BirthDeath(**{name: parse_rate(text) for name, text in chain.items()}).subs(**values)
