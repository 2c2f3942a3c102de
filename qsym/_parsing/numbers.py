"""Read the numbers that users type, on the command line and as answers to exercises."""

import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

import sympy
from sympy import Expr

from qsym._base.errors import ParseError, QsymError

_LONGEST_ANSWER = 200
_LABEL = re.compile(r"^[^=≈]*[=≈]")
_UNITS = {"minutes": "min(?:ute)?s?", "hours": "h(?:ou)?rs?|h", "milliseconds": "ms|milliseconds?"}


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
        name, equals, number = (part.strip() for part in setting.partition("="))
        if not equals:
            raise QsymError(f"Give a value as {form}, not {setting.strip()[:40]!r}.")
        if name in values:
            raise QsymError(f"{name} is given twice.")
        values[name] = parse_number(number)
    return values


def parse_answer(answer: object, unit: str) -> float:
    """A real number, or text that may have a label, the unit or a percent sign, as in ``Wq = 4.5 min``."""
    if isinstance(answer, str):
        if len(answer) > _LONGEST_ANSWER:
            raise ParseError(f"A numerical answer has at most {_LONGEST_ANSWER} characters.")
        text = re.sub(rf"(?i)(?:{_UNITS.get(unit, re.escape(unit))})$", "", _LABEL.sub("", answer).strip())
        try:
            number = parse_number(text.removesuffix("%"))
        except ParseError as error:
            wanted = f"a number of {unit}" if unit else "a number"
            raise ParseError(f"Give {wanted}, such as 2.5 or 5/2; {answer[:40]!r} is not one.") from error
        answer = number / (100 if text.endswith("%") else 1)
    if isinstance(answer, Real | Decimal | Expr) and not isinstance(answer, bool):
        value = sympy.S.One * answer
        if value.is_number and value.is_extended_real:
            return float(value)
    raise QsymError(f"The answer must be a real number, or text such as '2.5', not {str(answer)[:40]}.")
