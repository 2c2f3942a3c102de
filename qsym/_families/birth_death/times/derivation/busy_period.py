"""Busy periods: the passage from one state to the state below."""

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._algebra.letters import birth_rate, death_rate, pi
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.derivation.balance import between
from qsym._families.birth_death.times.derivation.notation import Bessel, Busy, decay, k, s, t
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._families.birth_death.times.moments import passage_moments
from qsym.symbols import n

_MOST_LEVELS = 6
"""A continued fraction is written out through this many states."""
_UP, _DOWN = birth_rate(n), death_rate(n)


def _inner_states(sheet: TimeSheet) -> sympy.Basic:
    return between(S.One, sheet.end - 1, below=True)


def _fraction(birth: Expr, death: Expr, above: Expr) -> Expr:
    return Quotient(death, Terms(birth, death, s, Factors(-birth, above)))


def write_recursion(sheet: TimeSheet) -> None:
    sheet.use("rates")
    own, above = Busy.transform(n, s), Busy.transform(n + 1, s)
    passage = say(
        "Let {} be the time to pass from state {} to {}, and {} its transform.",
        *(sympy.Symbol("B_n"), n, n - 1, own),
    )
    if sheet.end != 1:
        note: str = say(
            "{} A death ends it. After a birth the chain must come down twice, independently.", passage
        )
        first = Quotient(Terms(_DOWN, Factors(_UP, above, own)), Terms(_UP, _DOWN, s))
        sheet.write("Condition on the first event.", own, first, where=_inner_states(sheet), note=note)
        sheet.write(say("Solve for {}.", own), own, _fraction(_UP, _DOWN, above), where=_inner_states(sheet))
        sheet.headline = sympy.Eq(own, _fraction(_UP, _DOWN, above), evaluate=False)
    if sheet.chain.finite:
        last = _fraction(S.Zero, death_rate(sheet.end), S.Zero)
        reason = "The last state has no births, so the recursion starts there."
        note = passage if sheet.end == 1 else ""
        sheet.conclude(reason, Busy.transform(sheet.end, s), last, note=note)
        if sheet.end == 1:
            sheet.feature(Busy.transform(sheet.end, s))
    elif sheet.endless:
        _write_root(sheet, *sheet.endless)


def _write_root(sheet: TimeSheet, level: Expr, birth: Expr, death: Expr) -> None:
    own, outflow = Busy.transform(level, s), Terms(birth, death, s)
    reason: str = say("From state {} on the rates are constant, so every passage has the same law.", level)
    sheet.write(reason, Terms(Factors(birth, own**2), death), Factors(outflow, own))
    root = sympy.sqrt(Terms(outflow**2, -4 * birth * death))
    reason = "Take the smaller root, since a transform is at most 1."
    sheet.conclude(reason, own, Quotient(Terms(outflow, -root), 2 * birth))
    sheet.feature(own)


def write_density(sheet: TimeSheet) -> None:
    assert sheet.endless is not None
    level, birth, death = sheet.endless
    bessel = Bessel(1, Factors(2, t, _root(birth * death)))
    density = Factors(_root(death / birth), Quotient(decay(birth + death), t), bessel)
    note = "The pair, which holds a modified Bessel function, is quoted from tables of transforms."
    sheet.conclude("Invert the transform for the density.", Busy.density(level, t), density, note=note)


def _root(value: Expr) -> Expr:
    """A square root that stays over the whole product, where SymPy would split it."""
    return sympy.Pow(value, S.Half, evaluate=bool(value.is_number))


def write_moments(sheet: TimeSheet) -> None:
    mean, square = Busy.moment(n, 1), Busy.moment(n, 2)
    if sheet.end != 1:
        reason: str = "Differentiate the recursion at 0, once and twice."
        where = _inner_states(sheet)
        sheet.write(reason, mean, Quotient(Terms(1, Factors(_UP, Busy.moment(n + 1, 1))), _DOWN), where=where)
        second = Terms(2 * mean**2, Factors(Quotient(_UP, _DOWN), Busy.moment(n + 1, 2)))
        sheet.write(reason, square, second, where=where)
    if sheet.endless:
        level, birth, death = sheet.endless
        reason = say("From state {} on, the state above has the same moments: solve for them.", level)
    elif sheet.chain.finite:
        level, birth, death = sheet.end, S.Zero, sheet.chain.regions[-1].death.xreplace({n: sheet.end})
        reason = "The passage from the last state is exponential."
    else:
        return
    (moments,) = passage_moments([birth], [death], 2, tidy)
    for order in (1, 2):
        sheet.conclude(reason, Busy.moment(level, order), moments[order])


def write_means(sheet: TimeSheet) -> None:
    empty = sheet.measure("p0")
    above = sympy.Sum(pi(k), (k, n, sheet.end))
    note = "The cut equations turn each product of rates into a ratio of probabilities."
    where = between(S.One, sheet.end)
    mean = Factors(Quotient(1, Factors(_DOWN, pi(n))), above)
    sheet.write("Unroll the means.", Busy.moment(n, 1), mean, where=where, note=note)
    servers = sheet.servers
    if servers not in (None, 1, S.Infinity) and (sheet.end - servers).is_negative is not True:
        full = Busy.moment(servers, 1)
        reason: str = say("A full busy period, with every server busy, starts in state {}.", servers)
        known = [sheet.definitions[full]] if full in sheet.definitions else []
        sheet.conclude(reason, full, mean.xreplace({n: servers}), *known)
        sheet.reported += [full, Busy.moment(servers, 2)]
    first = sheet.chain.chain.birth.xreplace({n: S.Zero})
    reason = "A partial busy period, with anyone present, starts in state 1."
    sides = [mean.xreplace({n: S.One}), Quotient(Terms(1, -empty), first * empty)]
    sheet.conclude(
        "The busy period starts in state 1." if servers == 1 else reason, Busy.moment(1, 1), *sides
    )
    sheet.reported += [Busy.moment(1, 1), Busy.moment(1, 2)]


def closed_form(sheet: TimeSheet, level: Expr, kind: str | int) -> Expr | None:
    """The transform, the density or a moment of the passage from `level`, if the recursion gives one."""
    top = sheet.endless[0] if sheet.endless else sheet.end
    if sheet.endless and (level - top).is_nonnegative:
        level = top
    if kind == "pdf":
        return release(sheet.definitions[Busy.density(top, t)]) if sheet.endless and level == top else None
    if not ((top - level).is_Integer and top - level < _MOST_LEVELS):
        return None
    chain = sheet.chain.chain
    states = [level + step for step in range(top - level)]
    births, deaths = ([rate.xreplace({n: state}) for state in states] for rate in (chain.birth, chain.death))
    last = sheet.endless[1:] if sheet.endless else (S.Zero, sheet.chain.regions[-1].death.xreplace({n: top}))
    if isinstance(kind, int):
        return release(passage_moments([*births, last[0]], [*deaths, last[1]], kind, sympy.factor)[0][kind])
    if kind != "laplace":
        return None
    transform = sheet.definitions[Busy.transform(top, s)].xreplace({death_rate(top): last[1]})
    for birth, death in zip(reversed(births), reversed(deaths), strict=True):
        transform = _fraction(birth, death, transform)
    return release(transform)
