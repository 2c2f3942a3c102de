"""Write a chain's rates, its global and local balance equations, and the product form."""

from collections.abc import Iterator

import sympy
from sympy import Basic, Expr, S

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._algebra.letters import Listed, birth_rate, death_rate, pi
from qsym._derivation.steps import say, say_list, sentences
from qsym._derivation.tidying import merge_powers, narrowest, tidy
from qsym._families.birth_death.derivation.worksheet import FEW_STATES, ChainSheet, rounded
from qsym._families.birth_death.rates.regions import Region
from qsym.symbols import n


def between(first: Expr, last: Expr, *, below: bool = False) -> Basic:
    """first ≤ n ≤ last, with c < n for c + 1 ≤ n, and n < c for n ≤ c − 1 or whenever `below` is set."""
    if first == last:
        return sympy.Eq(n, first, evaluate=False)
    above = not first.is_Integer and first.as_coeff_Add()[0] > 0
    if last == S.Infinity:
        return sympy.Gt(n, first - 1, evaluate=False) if above else sympy.Ge(n, first, evaluate=False)
    below = below if last.is_Integer else last.as_coeff_Add()[0] < 0
    lower = sympy.Lt(first - 1, n, evaluate=False) if above else sympy.Le(first, n, evaluate=False)
    upper = sympy.Lt(n, last + 1, evaluate=False) if below else sympy.Le(n, last, evaluate=False)
    return sympy.And(lower, upper, evaluate=False)


def _at(rate: Expr, state: Expr) -> Expr:
    value = rate.xreplace({n: state})
    return value if state.has(n) or rate.has(Listed) else narrowest(value, tidy(value), margin=0.7)


def write_rates(sheet: ChainSheet) -> None:
    note = _assumptions(sheet)
    for rate, sequence, up in (("birth", birth_rate, 0), ("death", death_rate, 1)):
        runs: list[list[Expr]] = []
        for region in sheet.regions:
            if runs and runs[-1][0] == getattr(region, rate):
                runs[-1][2] = region.high
            else:
                runs.append([getattr(region, rate), region.low, region.high])
        for formula, low, high in runs:
            if high - low == 1 or (formula.has(Listed) and sheet.end < FEW_STATES):
                for state in (low + up + step for step in range(high - low)):
                    sheet.write("Rates.", sequence(state), _at(formula, state), note=note)
            else:
                where = between(low + up, high - 1 + up, below=not up)
                sheet.write("Rates.", sequence(n), formula, where=where, note=note)
    if not sheet.regions:
        note = "Nobody ever enters, so the chain stays in state 0."
        sheet.write("Rates.", birth_rate(0), S.Zero, note=note)


def _assumptions(sheet: ChainSheet) -> str:
    moves = "Births move the chain up one state at rate {}, and deaths move it down at rate {}."
    said: list[str] = [say(moves, birth_rate(n), death_rate(n))]
    if sheet.finite:
        said.append(say("The last state is {}.", sheet.end))
    ends = [region.high for region in sheet.regions if region.high != S.Infinity]
    if sheet.partition.order:
        order = say_list([sympy.Le(low, high, evaluate=False) for low, high in sheet.partition.order])
        said.append(say("This is the case {}; give numbers to derive another.", order))
    if any(not end.is_Integer and end not in (sheet.chain.servers, sheet.end) for end in ends):
        said.append("Each range of states below is taken to hold at least one.")
    if sheet.finite and not sheet.end.is_integer:
        said.append("That must be a whole number, or the birth rate would turn negative.")
    return sentences(*said)


def _flows(state: Expr, below: Region | None, above: Region | None) -> tuple[Expr, Expr]:
    """The flow out of a state and the flow into it, given the regions on its two sides."""

    def birth(region: Region, at: Expr) -> Expr:
        return birth_rate(at) if _at(region.birth, at).has(Listed) else _at(region.birth, at)

    def death(region: Region, at: Expr) -> Expr:
        return death_rate(at) if _at(region.death, at).has(Listed) else _at(region.death, at)

    leaving = [birth(above, state)] if above else []
    entering = [birth(below, state - 1) * pi(state - 1)] if below else []
    if below:
        leaving += sympy.Add.make_args(death(below, state))
    if above:
        entering.append(death(above, state + 1) * pi(state + 1))
    return Factors(Terms(*leaving), pi(state)), Terms(*entering)


def balance_lines(sheet: ChainSheet) -> Iterator[tuple[Expr, Expr, Basic]]:
    """Each global balance equation: the flow out, the flow in, and the states in which it holds."""

    def same(state: Expr, sides: tuple[Region, Region], region: Region) -> bool:
        own, general = _flows(state, *sides), _flows(state, region, region)
        return all(sympy.expand(sheet.plain(x - y)) == 0 for x, y in zip(own, general, strict=True))

    regions = sheet.regions
    covered = False
    for place, region in enumerate(regions):
        below = regions[place - 1] if place else None
        after = regions[place + 1] if place + 1 < len(regions) else None
        first, last = region.low + 1, region.high - 1
        if below and not covered and same(region.low, (below, region), region):
            first = region.low
        elif not covered:
            yield *_flows(region.low, below, region), sympy.true
        covered = (
            after is not None
            and not same(region.high, (region, after), after)
            and same(region.high, (region, after), region)
        )
        last = region.high if covered else last
        count = last - first + 1
        if count.is_Integer and (count <= 1 or (sheet.listed and sheet.end < FEW_STATES)):
            for step in range(count):
                yield *_flows(first + step, region, region), sympy.true
        else:
            yield *_flows(n, region, region), between(first, last, below=not covered)
    if regions and sheet.finite:
        yield *_flows(sheet.end, regions[-1], None), sympy.true


def write_balance(sheet: ChainSheet) -> None:
    sheet.need("rates")
    for leaving, entering, where in balance_lines(sheet):
        sheet.write("Balance: flow out equals flow in.", leaving, entering, where=where)


def write_cut(sheet: ChainSheet) -> None:
    sheet.need("balance")
    if sheet.regions:
        births = {region.birth for region in sheet.regions}
        birth = _at(births.pop(), n - 1) if len(births) == 1 and not sheet.listed else birth_rate(n - 1)
        line = sheet.death_line
        death = death_rate(n) if line is None or line.is_Add else line
        reason = say("Add the equations for the states below {}.", n)
        note = "Every flow cancels except the two that cross the cut."
        sheet.write(reason, birth * pi(n - 1), death * pi(n), where=between(S.One, sheet.end), note=note)


def write_product_form(sheet: ChainSheet) -> None:
    sheet.need("cut")
    form = sheet.form
    for letter, meaning in form.letters.items():
        sheet.define(letter, meaning)
    letters = [sympy.Eq(letter, meaning, evaluate=False) for letter, meaning in form.letters.items()]
    reason = say("Unroll, with {}.", say_list(letters)) if letters else "Unroll."
    if not sheet.regions:
        return
    general = sympy.Product(Quotient(birth_rate(form.step - 1), death_rate(form.step)), (form.step, 1, n))
    alone = len(form.stretches) == 1 and not sheet.listed
    sheet.write(reason, pi(n), Factors(pi(0), general), where=between(S.Zero if alone else S.One, sheet.end))
    for stretch in form.stretches:
        if not sheet.listed:
            first = stretch.low if stretch.low == 0 else stretch.low + 1
            where = between(first, stretch.high)
            sheet.write(reason, pi(n), Factors(pi(0), stretch.weight(n)), where=where)
        elif sheet.end < FEW_STATES:
            for state in map(S, range(stretch.low + 1, stretch.high + 1)):
                sheet.write(reason, pi(state), Factors(rounded(merge_powers(stretch.weight(state))), pi(0)))
