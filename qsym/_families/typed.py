"""A model from text, as the command line and the book's live page receive it."""

from collections.abc import Mapping

from sympy import Expr

from qsym._base.errors import QsymError
from qsym._families.birth_death.model import BirthDeath
from qsym._families.kendall import queue
from qsym._model.model import Model


def typed_model(notation: str | None, chain: Mapping[str, str], values: Mapping[str, Expr]) -> Model:
    """The named queue, or with no notation the chain with `birth`, `death`, `servers` and `capacity`."""
    if notation is not None:
        return queue(notation, **values)
    if not {"birth", "death"} <= chain.keys():
        raise QsymError("A chain needs both a birth rate and a death rate.")
    from qsym._parsing.parser import parse_rate

    return BirthDeath(**{name: parse_rate(text) for name, text in chain.items()}).subs(**values)
