"""Name the ratios of rates, such as ρ = λ/μ, on which a chain's probabilities depend."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr, Symbol

from qsym._algebra.letters import named
from qsym._algebra.measures import LOAD, OFFERED_LOAD
from qsym._algebra.parameters import in_order
from qsym._derivation.printing import to_text
from qsym._families.chains.derivation.fractions import Fraction, Fractions


@dataclass(frozen=True)
class Ratio:
    """`letter` = `top`/`bottom`. It takes the place of the rate that it `replaces`, one of those two."""

    keyword: str
    letter: Symbol
    top: Symbol
    bottom: Symbol
    replaces: Symbol


def usual_ratios(rates: Iterable[Expr], taken: Collection[str]) -> list[Ratio]:
    """Each arrival rate λ over its service rate μ. The load is a where several servers work at once."""
    rates = set(rates)
    symbols = in_order(sympy.Tuple(*rates).free_symbols)
    tops, bottoms = ([x for x in symbols if x.name.startswith(stem)] for stem in ("lam", "mu"))
    if len(tops) == len(bottoms):
        pairs = [(top, bottom, top) for top, bottom in zip(tops, bottoms, strict=True)]
    elif len(bottoms) == 1:
        pairs = [(top, bottoms[0], top) for top in tops]
    else:
        pairs = [(tops[0], bottom, bottom) for bottom in bottoms] if len(tops) == 1 else []
    pooled = any({1, 2} <= {each.coeff(x) for each in rates} for x in bottoms)
    keyword, letter = ("a", OFFERED_LOAD) if pooled and "a" not in taken else ("rho", LOAD)
    found = []
    for top, bottom, replaces in pairs:
        index = replaces.name.removeprefix("lam").removeprefix("mu").strip("_") if pairs[1:] else ""
        if pairs[1:] and not (index.isalnum() and index.isascii()):
            return []
        latex = r"\rho" if keyword == "rho" else "a"
        own = named(f"{to_text(letter)}_{index}", f"{latex}_{{{index}}}") if index else letter
        found.append(Ratio(f"{keyword}_{index}" if index else keyword, own, top, bottom, replaces))
    spelled = {name.replace("_", "") for name in taken}
    return [] if any(each.keyword.replace("_", "") in spelled for each in found) else found


def in_ratios(value: Fraction, ratios: Sequence[Ratio], fractions: Fractions) -> Fraction:
    """The fraction with each ratio in place of its rate. `fractions` must hold the ratios' letters."""
    value, place = fractions.of(value), fractions.field.symbols.index
    if not ratios or not value:
        return value

    def moved(powers: tuple[int, ...]) -> list[int]:
        new = list(powers)
        for each in ratios:
            power, new[place(each.replaces)] = powers[place(each.replaces)], 0
            on_top = each.replaces == each.top
            new[place(each.bottom if on_top else each.top)] += power
            new[place(each.letter)] += power if on_top else -power
        return new

    sides = [[(moved(powers), x) for powers, x in side.items()] for side in (value.numer, value.denom)]
    least = list(map(min, zip(*(powers for side in sides for powers, _ in side), strict=True)))
    top, bottom = (
        fractions.field.ring({tuple(map(int.__sub__, powers, least)): x for powers, x in side})
        for side in sides
    )
    return fractions.field.raw_new(top, bottom)
