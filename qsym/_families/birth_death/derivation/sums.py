"""Sums of weight(n)·π_n over a chain's states, closed wherever a series rule allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Terms, release
from qsym._algebra.letters import Listed, Subscripted, birth_rate, death_rate, pi, state_weight
from qsym._derivation.printing.width import width
from qsym._derivation.steps import sentences
from qsym._derivation.tidying import loosen, merge_powers, narrowest, product, tidy
from qsym._families.birth_death.derivation.product_form import Stretch, arranged, share_a_base
from qsym._families.birth_death.derivation.worksheet import FEW_STATES, ChainSheet, rounded
from qsym._families.birth_death.rates.periodic import in_class, period
from qsym._families.birth_death.rates.regions import Region
from qsym._families.birth_death.rates.series import Explicit, Geometric, Periodic, Series, Shifted
from qsym.symbols import n

_FEW_TERMS = 4
_WIDEST_CLOSED_FORM = 25.0


@dataclass(frozen=True)
class Span:
    stretch: Stretch
    first: Expr
    last: Expr
    weight: Expr
    over_states: bool = True
    """Whether n counts states, and not the periods of rates that repeat."""


def spans(
    sheet: ChainSheet,
    weight: Callable[[Region], Expr],
    *,
    queue_only: bool = False,
    skip_last: bool = False,
    skip_first: bool = False,
) -> list[Span]:
    """Split Σ weight·π_n by region. A shared state goes to the region above, or with `skip_first` below."""
    stretches = sheet.queueing if queue_only else sheet.form.pieces
    found = []
    for stretch in stretches:
        first, last = stretch.low, stretch.high - 1
        if queue_only and stretch is stretches[0]:
            first = sheet.chain.servers
        if skip_first:
            first, last = first + 1, last + 1
        elif stretch is stretches[-1] and not skip_last:
            last += 1
        found.append(Span(stretch, first, last, weight(stretch.series.region)))
    return found


def over_states(parts: Sequence[Span], law: type[Subscripted] = pi) -> Expr:
    """The sum as it is defined, before π_n is put in."""
    runs: list[list[Expr]] = []
    for part in parts:
        weight, region = part.weight, part.stretch.series.region
        if weight.has(Listed) or (period(weight) > 1 and weight in (region.birth, region.death)):
            weight = birth_rate(n) if weight == region.birth else death_rate(n)
        if runs and runs[-1][0] == weight and runs[-1][2] + 1 == part.first:
            runs[-1][2] = part.last
        else:
            runs.append([weight, part.first, part.last])
    return Terms(*(sympy.Sum(Factors(weight, law(n)), (n, first, last)) for weight, first, last in runs))


@dataclass
class Total:
    """The terms of a sum over π_0 in three forms: written out, closed, and closed where the ratio is 1."""

    written: list[Expr] = field(default_factory=list)
    closed: list[Expr] = field(default_factory=list)
    at_one: list[Expr] = field(default_factory=list)
    identities: dict[Expr, tuple[Expr, bool]] = field(default_factory=dict)
    """Each standard series used: its value, and whether that needs the ratio to differ from 1."""
    aside: dict[Expr, tuple[Expr, Expr, Expr]] = field(default_factory=dict)
    """Each finite geometric series that the result keeps: its ratio, its value, and its value at 1."""
    rules: list[Series] = field(default_factory=list)
    has_cases: bool = False

    def add(self, written: Expr, closed: Expr | None = None, at_one: Expr | None = None) -> None:
        closed = written if closed is None else closed
        self.written.append(written)
        self.closed.append(closed)
        self.at_one.append(closed if at_one is None else at_one)
        self.has_cases |= at_one is not None

    @property
    def stays(self) -> str:
        left = Terms(*self.closed).atoms(sympy.Sum)
        endless = any(each.limits[0][2] == S.Infinity for each in left)
        return "No closed form was found for the infinite sum, so it stays." if endless else ""


def total(sheet: ChainSheet, parts: Sequence[Span]) -> Total:
    result = Total()
    if sheet.names_weights:
        result.add(over_states(parts, state_weight))
        return result
    for part in (each for whole in parts for each in _by_residue(whole)):
        count = part.last - part.first + 1
        explicit = isinstance(part.stretch.series, Explicit)
        if count.is_Integer and (count <= _FEW_TERMS or explicit):
            states = (part.first + step for step in range(count))
            series = part.stretch.series
            if not series.merges and count > 1 and part.stretch.anchor != 1:
                inside = (
                    product(part.weight.xreplace({n: at}), series.term(at - part.stretch.low))
                    for at in states
                )
                result.add(_in_front(part.stretch.anchor, Terms(*inside)))
                continue
            values = [
                product(part.weight.xreplace({n: at}), loosen(part.stretch.weight(at))) for at in states
            ]
            for value in values if not explicit or sheet.end < FEW_STATES else [sympy.Add(*values)]:
                result.add(merge_powers(value))
        elif not _add_closed(sheet, part, result):
            _add_open(sheet, part, result)
    return result


def _by_residue(part: Span) -> list[Span]:
    """A span as it is, or if its ratios repeat, as one geometric series for each residue class."""
    series, count = part.stretch.series, part.last - part.first + 1
    if (
        not isinstance(series, Periodic)
        or not part.first.is_Integer
        or (count.is_Integer and count <= _FEW_TERMS)
    ):
        return [part]
    length, classes = len(series.firsts), []
    for first in (part.first + step for step in range(length)):
        last = sympy.floor((part.last - first) / length)
        cycles = Geometric(replace(series.region, low=S.Zero, high=last), series.counter, series.x, (), ())
        weight = in_class(part.weight, first).xreplace({n: first + length * n})
        classes.append(Span(Stretch(cycles, loosen(part.stretch.weight(first))), S.Zero, last, weight, False))
    return classes


def _index(sheet: ChainSheet, part: Span, start: Expr) -> Expr:
    return n if start == 0 and part.over_states else sheet.form.offset


def _add_open(sheet: ChainSheet, part: Span, result: Total) -> None:
    stretch, series = part.stretch, part.stretch.series
    if series.merges:
        constant, varying = part.weight.as_independent(n, as_Add=False)
        result.add(
            Factors(constant, sympy.Sum(Factors(varying, stretch.weight(n)), (n, part.first, part.last)))
        )
        return
    j = _index(sheet, part, stretch.low)
    weight = part.weight.xreplace({n: stretch.low + j})
    series_sum = sympy.Sum(
        Factors(weight, series.term(j)), (j, part.first - stretch.low, part.last - stretch.low)
    )
    if isinstance(series, Shifted) and part.last == S.Infinity and weight.is_polynomial(j):
        whole = sum(size * series.special_moment(power) for (power,), size in sympy.Poly(weight, j).terms())
        head = sympy.Sum(Factors(weight, series.term(j)), (j, 0, part.first - stretch.low - 1))
        skipped = head if part.first != stretch.low else 0
        sheet.special[series_sum] = whole - skipped
    result.add(Factors(arranged(stretch.anchor), series_sum))


def _add_closed(sheet: ChainSheet, part: Span, result: Total) -> bool:
    stretch, series = part.stretch, part.stretch.series
    geometric = isinstance(series, Geometric)
    if not part.weight.is_polynomial(n) or not (geometric or part.first == stretch.low):
        return False
    j, last = _index(sheet, part, part.first), part.last - part.first
    weight = part.weight.xreplace({n: part.first + j})
    sizes = {power: tidy(size) for (power,), size in reversed(sympy.Poly(weight, j).terms())}
    moments = {power: series.moment(power, last) for power in sizes}
    if None in moments.values():
        return False

    def summed(factor: Expr) -> Expr:
        return sympy.Sum(Factors(factor, arranged(series.term(j))), (j, 0, last))

    critical = False
    if isinstance(series, Geometric) and last != S.Infinity:
        critical = series.x == sheet.critical
        if not critical and series.x in sheet.ratios_near_one:
            for power in [each for each in sizes if each] or [0]:
                if width(moments[power]) <= _WIDEST_CLOSED_FORM:
                    flat = series.moment_at_one(power, last)
                    result.aside[summed(j**power)] = series.x, moments[power], flat
            return False
    else:
        moments = {power: tidy(moment) for power, moment in moments.items()}
    closed = Terms(*(product(size, moments[power]) for power, size in sizes.items()))
    if not geometric and width(closed) > _WIDEST_CLOSED_FORM:
        closed = tidy(release(closed))
    if last != S.Infinity and width(closed) > _WIDEST_CLOSED_FORM:
        return False
    anchor = merge_powers(loosen(stretch.weight(part.first)))
    at_one = None
    if critical:
        flat = Terms(*(product(size, Geometric.moment_at_one(power, last)) for power, size in sizes.items()))
        at_one = _scaled(anchor, flat).xreplace({sheet.critical: S.One})
    result.add(Factors(arranged(anchor), summed(weight)), _scaled(anchor, closed), at_one)
    result.identities |= {summed(j**power): (moments[power], critical) for power in sizes if power}
    result.rules.append(series)
    return True


def _scaled(anchor: Expr, closed: Expr) -> Expr:
    """Multiply a closed sum by its first weight: as one fraction if that is short, or else as a factor."""
    joined = merge_powers(product(anchor, closed))
    return joined if width(joined) < 9 and not isinstance(closed, Terms) else _in_front(anchor, closed)


def _in_front(anchor: Expr, rest: Expr) -> Expr:
    """The first weight as a factor in front, unless that would write a² · a."""
    return (
        merge_powers(product(anchor, rest)) if share_a_base(anchor, rest) else Factors(arranged(anchor), rest)
    )


def _added_up(term: Expr) -> Expr:
    """A closed sum over one denominator if much cancels: 1/(1 − r) + r/(1 − r)² is 1/(1 − r)²."""
    *front, last = term.args if isinstance(term, Factors) else [term]
    if not isinstance(last, Terms) or last.has(sympy.Sum):
        return term
    joined = narrowest(last, tidy(release(last)), margin=0.6)
    return term if joined == last else _scaled(loosen(Factors(*front)), joined)


def write_aside(sheet: ChainSheet, result: Total) -> None:
    """The closed forms of the finite geometric series that a result keeps, each with its case at 1."""
    weighted = any(not each.function.is_Pow for each in result.aside)
    reason = f"{'Differentiate' if weighted else 'Sum'} each finite geometric series."
    note = "The result above keeps them as sums, so that it holds whether or not a ratio is 1."
    for series, (ratio, usual, at_one) in result.aside.items():
        sheet.write(reason, series, usual, where=sympy.Ne(ratio, 1), note=note)
        sheet.write(reason, series, at_one, where=sympy.Eq(ratio, 1), note=note)


def write_mean(
    sheet: ChainSheet,
    quantity: Expr,
    reason: str,
    parts: Sequence[Span],
    outside: Expr = S.One,
    note: str = "",
) -> None:
    """Derive quantity = outside × Σ weight·π_n: first its definition, then its terms, then a closed form."""
    sheet.need("p0")
    result = total(sheet, parts)

    def whole(pieces: list[Expr]) -> Expr:
        inside = Terms(*pieces)
        return Factors(pi(0) * outside, *(inside.args if isinstance(inside, Factors) else [inside]))

    stays = "" if sheet.definitions[pi(0)].has(sympy.Sum) else result.stays
    definition = Factors(outside, over_states(parts))
    written, closed = whole(result.written), whole(result.closed)
    if not result.rules:
        sheet.conclude(reason, quantity, definition, written, note=sentences(note, stays))
        write_aside(sheet, result)
        return
    sheet.write(reason, quantity, definition, rounded(written), note=note)
    series = " and ".join(dict.fromkeys(each.name for each in result.rules))
    reason = f"Sum the {series} series."
    if result.identities:
        reason = result.rules[0].weighted_by or f"Differentiate the {series} series."
    for standard, (value, critical) in result.identities.items():
        sheet.write(reason, standard, value, where=sheet.off_critical if critical else sympy.true, note=stays)
    if result.has_cases:
        sheet.conclude_cases(reason, quantity, closed, whole(result.at_one), note=stays)
    else:
        sheet.conclude(reason, quantity, closed, whole([*map(_added_up, result.closed)]), note=stays)
    write_aside(sheet, result)
