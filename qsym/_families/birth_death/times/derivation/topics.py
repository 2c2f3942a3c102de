"""Each topic's worksheet: which arguments the shape of the chain and the discipline call for."""

from functools import lru_cache

import sympy
from sympy import Expr

from qsym._algebra.held import Factors, Terms, release
from qsym._algebra.measures import SYMBOLS
from qsym._derivation.functions import Written
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.derivation.worksheet import ChainSheet
from qsym._families.birth_death.times.derivation import busy_period, first_come, random_order, response
from qsym._families.birth_death.times.derivation import transient as forward
from qsym._families.birth_death.times.derivation.notation import Busy, Response, Wait, s, t
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym._families.birth_death.times.moments import with_service
from qsym.symbols import n


@lru_cache(maxsize=128)
def time_sheet(chain: ChainSheet, discipline: str, topic: str) -> TimeSheet:
    sheet = TimeSheet(chain, discipline)
    _ARGUMENTS[topic](sheet)
    return sheet


def _wait(sheet: TimeSheet, *, alone: bool = True) -> None:
    if not sheet.chain.queueing:
        sheet.do("wait", first_come.write_no_wait)
    elif sheet.discipline == "SIRO":
        sheet.do("wait", random_order.write_among_equals)
    elif sheet.discipline == "LCFS":
        sheet.do("passage", busy_period.write_recursion)
        sheet.do("passage_moments", busy_period.write_moments)
        sheet.do("wait", _write_last_come)
    elif sheet.chain.impatience:
        sheet.do("wait", first_come.write_impatient_tail)
        sheet.do("wait_transform", first_come.write_impatient_transform)
    else:
        sheet.do("wait", first_come.write_tail)
        if alone and sheet.geometric:
            sheet.do("percentiles", first_come.write_percentiles)
        sheet.do("wait_transform", first_come.write_transform)
        sheet.do("wait_moments", first_come.write_moments)
    if alone and sheet.chain.queueing:
        sheet.reported += [sheet.measure("p_wait")]
        _finish(sheet, Wait)


def _write_last_come(sheet: TimeSheet) -> None:
    waits, servers = sheet.measure("p_wait"), sheet.servers

    def delayed(quantity: type, argument: Expr | int) -> Expr:
        if sheet.geometric:
            return Factors(waits, quantity(servers, argument))
        return sheet.over_waiting(quantity(n + 1, argument))

    reason = "The last to come waits until the queue is back to the length that was found."
    note: str = say("For one who finds {} present, that is the passage from {} to {}.", n, n + 1, n)
    transform = Terms(1, -waits, delayed(Busy.transform, s))
    sheet.conclude(reason, Wait.transform(s), transform, note=note)
    sheet.feature(Wait.transform(s))
    if sheet.geometric:
        sheet.any_moment = lambda order: waits * busy_period.closed_form(sheet, servers, order)
    for order in (1, 2):
        closed = [tidy(sheet.any_moment(order))] if sheet.any_moment else []
        note = "The mean is the same as under FCFS."
        moment = delayed(Busy.moment, order)
        sheet.conclude(
            "The moments are averaged in the same way.", Wait.moment(order), moment, *closed, note=note
        )


def _response(sheet: TimeSheet) -> None:
    if sheet.discipline == "PS" and sheet.chain.queueing:
        sheet.do("response", random_order.write_among_equals)
    elif sheet.chain.impatience:
        _wait(sheet, alone=False)
        sheet.do("response", response.write_impatient)
    else:
        _wait(sheet, alone=False)
        sheet.do("response", response.write_tail)
        if Wait.transform(s) in sheet.definitions:
            sheet.do("response_transform", response.write_transform)
        sheet.do("response_moments", response.write_moments)
    _finish(sheet, Response)


def _finish(sheet: TimeSheet, stay: type[Wait | Response]) -> None:
    """End with the variance, if the second moment is known."""
    moment, variance = stay.moment, stay.variance

    def write(sheet: TimeSheet) -> None:
        sides = [Terms(moment(2), -(moment(1) ** 2))]
        filled = release(sheet.expanded(sides[0]))
        if (sheet.geometric or not sheet.chain.queueing) and not filled.has(Written):
            waits = SYMBOLS["p_wait"]
            if sheet.servers == 1:
                sides.append(tidy(sheet.chain.plain(filled) if filled.has(waits) else filled))
            else:
                alone = tidy(filled.xreplace({waits: 0}))
                sides.append(Terms(tidy(filled - alone), alone))
        sheet.conclude("Subtract the square of the mean.", variance, *sides)

    sheet.reported.append(moment(1))
    if moment(2) in sheet.definitions:
        sheet.do("variance", write)
        sheet.reported.append(variance)


def _busy_period(sheet: TimeSheet) -> None:
    sheet.do("passage", busy_period.write_recursion)
    if sheet.endless:
        sheet.do("density", busy_period.write_density)
    sheet.do("passage_moments", busy_period.write_moments)
    sheet.do("means", busy_period.write_means)


def _transient(sheet: TimeSheet) -> None:
    sheet.do("forward", forward.write_forward)
    sheet.do("drift", forward.write_drift)
    if forward.is_mm1(sheet):
        sheet.do("bessel", forward.write_bessel)


_ARGUMENTS = {
    "waiting_time": _wait,
    "response_time": _response,
    "busy_period": _busy_period,
    "transient": _transient,
}


def closed_form(sheet: TimeSheet, kind: str | int, *, of_response: bool) -> Expr | None:
    """A formula of the wait or the response time, in the parameters and the chain's measures."""
    formula: Expr | None
    if isinstance(kind, int):
        if sheet.any_moment is None:
            return None
        if not of_response or sheet.discipline == "PS":
            formula = sheet.any_moment(kind)
        else:
            waits = [1, *(sheet.plain(sheet.any_moment(order)) for order in range(1, kind + 1))]
            formula = with_service(waits, sheet.service_rate)
    else:
        stay = Response if of_response else Wait
        quantities = {"sf": stay.tail(t), "laplace": stay.transform(s), "isf": stay.percentile}
        formula = sheet.definitions.get(quantities[kind]) if kind in quantities else None
    if formula is None:
        return None
    plain = sheet.plain(sympy.S(formula))
    return None if plain.has(Written) else plain
