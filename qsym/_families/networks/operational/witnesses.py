"""Find an operational quantity from its definition in raw counts, without any of the laws.

Watch a system for one unit of time. Count the jobs that complete, and the time that users spend thinking; and
at each device the visits, the busy time and the time that jobs spend there. Every quantity is a ratio of
these totals, so a measurement is a linear equation in them.
"""

from collections.abc import Mapping, Sequence

import sympy
from sympy import Expr, Rational, S, Symbol

from qsym._families.networks.operational.laws import Letter


def _ratio(letter: Letter, devices: Sequence[str], terminals: bool) -> tuple[Expr, Expr]:
    jobs, thinking = Symbol("jobs"), Symbol("thinking") if terminals else S.Zero
    if letter.device:
        visits, busy, stay = (Symbol(f"{total} {letter.device}") for total in ("visits", "busy", "stay"))
        ratios = {"V": (visits, jobs), "S": (busy, visits), "D": (busy, jobs), "R": (stay, visits)}
        return (ratios | {"X": (visits, S.One), "U": (busy, S.One), "N": (stay, S.One)})[letter.kind]
    elsewhere = Symbol("elsewhere") if len(devices) < 2 else S.Zero
    inside = sympy.Add(elsewhere, *(Symbol(f"stay {device}") for device in devices))
    ratios = {"N": (inside + thinking, S.One), "X": (jobs, S.One), "Q": (inside, S.One)}
    return (ratios | {"R": (inside, jobs), "Z": (thinking, jobs)})[letter.kind]


def counted(wanted: Letter, known: Mapping[Letter, Expr], devices: Sequence[str], terminals: bool) -> Expr:
    """The quantity in some period of observation that has the `known` values."""
    ratios = {letter: _ratio(letter, devices, terminals) for letter in (*known, wanted)}
    totals = list(sympy.ordered(sympy.Tuple(*ratios.values()).free_symbols))
    equations = [ratios[letter][0] - value * ratios[letter][1] for letter, value in known.items()]
    (solution,) = sympy.linsolve(equations, totals)
    # The totals that the known values leave open are arbitrary, and a true law does not depend on them.
    arbitrary = {total: Rational(sympy.prime(place + 20), 67) for place, total in enumerate(totals)}
    period = dict(zip(totals, solution.xreplace(arbitrary), strict=True))
    top, bottom = (side.xreplace(period) for side in ratios[wanted])
    return top / bottom
