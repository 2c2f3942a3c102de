"""A model from text, as the command line and the book's live page receive it."""

import re
from collections.abc import Mapping

from sympy import Expr

from qsym._base.errors import QsymError
from qsym._families.birth_death.model import BirthDeath
from qsym._families.kendall import queue
from qsym._model.model import Model


def typed_model(
    notation: str | None,
    chain: Mapping[str, str],
    values: Mapping[str, Expr],
    letters: Mapping[str, str] = {},
) -> Model:
    """The named queue, or with no notation the chain of some `moves`, or that of a `birth` and a `death`."""
    if notation is not None:
        names = {
            letter: name for name, letter in letters.items() if letter not in re.findall(r"\w+", notation)[2:]
        }
        return queue(notation, **{names.get(key, key): x for key, x in values.items()}).with_letters(
            **letters
        )
    if "moves" in chain:
        from qsym._families.markov_chain.model import MarkovChain

        counts = {name: chain.get(name) for name in ("present", "waiting")}
        model = MarkovChain(chain["moves"], discrete="discrete" in chain, **counts)
        return model.with_letters(**letters).subs(**values)
    if not {"birth", "death"} <= chain.keys():
        raise QsymError("A chain needs both a birth rate and a death rate.")
    from qsym._parsing.parser import parse_rate

    rates = {name: parse_rate(text) for name, text in chain.items()}
    return BirthDeath(**rates).with_letters(**letters).subs(**values)
