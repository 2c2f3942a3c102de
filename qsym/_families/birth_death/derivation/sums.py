"""Sums of weight(n)·π_n over a chain's states, closed wherever a series rule allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Terms
from qsym._algebra.letters import Listed, birth_rate, death_rate, pi
from qsym._derivation.printing.width import width
from qsym._derivation.steps import sentences
from qsym._derivation.tidying import loosen, merge_powers, product, tidy
from qsym._families.birth_death.derivation.product_form import Stretch, arranged
from qsym._families.birth_death.derivation.worksheet import FEW_STATES, ChainSheet, rounded
from qsym._families.birth_death.rates.regions import Region
from qsym._families.birth_death.rates.series import Explicit, Geometric, Shifted
from qsym.symbols import n

_FEW_TERMS = 4
_WIDEST_CLOSED_FORM = 25.0


@dataclass(frozen=True)
class Span:
    stretch: Stretch
    first: Expr
    last: Expr
    weight: Expr


def spans(
    sheet: ChainSheet,
    weight: Callable[[Region], Expr],
    *,
    queue_only: bool = False,
    skip_last: bool = False,
    skip_first: bool = False,
) -> list[Span]:
    """Split Σ weight·π_n by region. A shared state goes to the region above, or with `skip_first` below."""
    stretches = sheet.queueing if queue_only else sheet.form.stretches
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


def over_states(parts: Sequence[Span]) -> Expr:
    """The sum as it is defined, before π_n is put in."""
    runs: list[list[Expr]] = []
    for part in parts:
        weight, region = part.weight, part.stretch.series.region
        if weight.has(Listed):
            weight = birth_rate(n) if weight == region.birth else death_rate(n)
        if runs and runs[-1][0] == weight:
            runs[-1][2] = part.last
        else:
            runs.append([weight, part.first, part.last])
    return Terms(*(sympy.Sum(Factors(weight, pi(n)), (n, first, last)) for weight, first, last in runs))


@dataclass
class Total:
    """The terms of a sum over π_0 in three forms: written out, closed, and closed where the ratio is 1."""

    written: list[Expr] = field(default_factory=list)
    closed: list[Expr] = field(default_factory=list)
    at_one: list[Expr] = field(default_factory=list)
    identities: dict[Expr, tuple[Expr, bool]] = field(default_factory=dict)
    """Each standard series used: its value, and whether that needs the ratio to differ from 1."""
    rules: list[str] = field(default_factory=list)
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
        if any(each.limits[0][2] == S.Infinity for each in left):
            return "No closed form was found for the infinite sum, so it stays."
        if len(left) > 1:
            return "The finite sums have no shorter closed form, so they stay."
        return "The finite sum has no shorter closed form, so it stays." if left else ""


def total(sheet: ChainSheet, parts: Sequence[Span]) -> Total:
    result = Total()
    for part in parts:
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
                result.add(Factors(arranged(part.stretch.anchor), Terms(*inside)))
                continue
            values = [
                product(part.weight.xreplace({n: at}), loosen(part.stretch.weight(at))) for at in states
            ]
            for value in values if not explicit or sheet.end < FEW_STATES else [sympy.Add(*values)]:
                result.add(merge_powers(value))
        elif not _add_closed(sheet, part, result):
            _add_open(sheet, part, result)
    return result


def _index(sheet: ChainSheet, start: Expr) -> Expr:
    return n if start == 0 else sheet.form.offset


def _add_open(sheet: ChainSheet, part: Span, result: Total) -> None:
    stretch, series = part.stretch, part.stretch.series
    if series.merges:
        constant, varying = part.weight.as_independent(n, as_Add=False)
        result.add(
            Factors(constant, sympy.Sum(Factors(varying, stretch.weight(n)), (n, part.first, part.last)))
        )
        return
    j = _index(sheet, stretch.low)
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
    j, last = _index(sheet, part.first), part.last - part.first
    weight = part.weight.xreplace({n: part.first + j})
    sizes = {power: tidy(size) for (power,), size in reversed(sympy.Poly(weight, j).terms())}
    moments = {power: series.moment(power, last) for power in sizes}
    if None in moments.values():
        return False
    critical = False
    if isinstance(series, Geometric) and last != S.Infinity:
        critical = series.x == sheet.critical
        if not critical and sheet.is_open(series.x) and not _is_tail_ratio(sheet, series.x):
            return False
    else:
        moments = {power: tidy(moment) for power, moment in moments.items()}
    closed = Terms(*(product(size, moments[power]) for power, size in sizes.items()))
    if last != S.Infinity and width(closed) > _WIDEST_CLOSED_FORM:
        return False

    def summed(factor: Expr) -> Expr:
        return sympy.Sum(Factors(factor, arranged(series.term(j))), (j, 0, last))

    anchor = merge_powers(loosen(stretch.weight(part.first)))
    at_one = None
    if critical:
        flat = Terms(*(product(size, Geometric.moment_at_one(power, last)) for power, size in sizes.items()))
        at_one = _scaled(anchor, flat).xreplace({sheet.critical: S.One})
    result.add(Factors(arranged(anchor), summed(weight)), _scaled(anchor, closed), at_one)
    result.identities |= {summed(j**power): (moments[power], critical) for power in sizes if power}
    result.rules.append(series.name)
    return True


def _is_tail_ratio(sheet: ChainSheet, ratio: Expr) -> bool:
    tail = sheet.form.stretches[-1].series
    return not sheet.finite and isinstance(tail, Geometric) and tail.x == ratio


def _scaled(anchor: Expr, closed: Expr) -> Expr:
    """Multiply a closed sum by its first weight: as one fraction if that is short, or else as a factor."""
    joined = merge_powers(product(anchor, closed))
    return (
        joined if width(joined) < 9 and not isinstance(closed, Terms) else Factors(arranged(anchor), closed)
    )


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
        return
    sheet.write(reason, quantity, definition, rounded(written), note=note)
    series = " and ".join(dict.fromkeys(result.rules))
    reason = f"{'Differentiate' if result.identities else 'Sum'} the {series} series."
    for standard, (value, critical) in result.identities.items():
        sheet.write(reason, standard, value, where=sheet.off_critical if critical else sympy.true, note=stays)
    if result.has_cases:
        sheet.conclude_cases(reason, quantity, closed, whole(result.at_one), note=stays)
    else:
        sheet.conclude(reason, quantity, closed, note=stays)
