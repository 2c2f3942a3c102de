"""Read the numbers that users type as parameters, such as on the command line."""

import re
from collections.abc import Iterable

import sympy
from sympy import Expr

from qsym._base.errors import QsymError


def parse_number(text: str) -> Expr:
    """A number, which is exact unless it is typed as a decimal."""
    if fraction := re.fullmatch(r"([0-9]{1,30})(?:/([1-9][0-9]{0,30}))?", text):
        return sympy.Rational(int(fraction[1]), int(fraction[2] or 1))
    if re.fullmatch(r"[0-9]{1,30}\.[0-9]{1,30}", text):
        return sympy.Float(float(text))
    # The grammar takes longer to load than most commands take to run, so plain numbers avoid it.
    from qsym._parsing import parser

    return parser.parse_number(text)


def parse_values(settings: Iterable[str], form: str = "NAME=NUMBER, such as mu=1/5") -> dict[str, Expr]:
    """Numbers by name, from texts such as ``mu=1/5``. An error message asks for `form`."""
    values = {}
    for setting in settings:
        name, equals, number = (part.strip() for part in setting.rpartition("="))
        if not equals:
            raise QsymError(f"Give a value as {form}, not {setting.strip()[:40]!r}.")
        if name in values:
            raise QsymError(f"{name} is given twice.")
        values[name] = parse_number(number)
    return values
