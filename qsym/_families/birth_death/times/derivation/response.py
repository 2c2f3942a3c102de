"""Derive the response time as the wait plus an independent service time."""

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.times.derivation.first_come import poisson_term
from qsym._families.birth_death.times.derivation.notation import Response, Turn, Wait, decay, k, q, s, t, u
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym.symbols import n


def write_tail(sheet: TimeSheet) -> None:
    rate = sheet.service_rate
    reason = "Add a service to the wait."
    if not sheet.chain.queueing:
        _conclude_exponential(sheet, "Nobody waits, so the response time is one service.", rate)
        return
    note: str = say(
        "The service is exponential and independent of the wait. Either it alone exceeds {}, "
        "or it lasts {} and the wait exceeds {}.",
        *(t, Terms(t, -u), u),
    )

    def convolved(wait: Expr) -> Expr:
        return Terms(decay(rate), sympy.Integral(Factors(rate, decay(rate, Terms(t, -u)), wait), (u, 0, t)))

    sheet.conclude(reason, Response.tail(t), convolved(Wait.tail(u)), note=note)
    sheet.feature(Response.tail(t))
    if sheet.discipline != "FCFS":
        return
    sheet.define(Wait.tail(u), sheet.definitions[Wait.tail(t)].xreplace({t: u}))
    if sheet.geometric:
        sheet.write("Put in the wait.", Response.tail(t), convolved(sheet.definitions[Wait.tail(u)]))
        _write_integral(sheet, rate)
    elif sheet.servers == 1:
        further = sympy.Sum(sheet.found(n), (n, k, sheet.end - 1))
        erlangs = Factors(decay(rate), sympy.Sum(Factors(poisson_term(rate), further), (k, 0, sheet.end - 1)))
        note = "With one server, the service is just one more stage like those of the wait."
        sheet.conclude("Integrate term by term.", Response.tail(t), erlangs, note=note)
        sheet.feature(Response.tail(t))


def _conclude_exponential(sheet: TimeSheet, reason: str, rate: Expr) -> None:
    sheet.conclude(reason, Response.tail(t), decay(rate))
    sheet.feature(Response.tail(t))
    sheet.define(Response.percentile, -sympy.log(q) / rate)


def _write_integral(sheet: TimeSheet, rate: Expr) -> None:
    waits, gap = sheet.measure("p_wait"), sheet.gap
    excess = sympy.expand(gap - rate)
    if sheet.servers == 1:
        weight = Factors(waits, Quotient(rate, -excess))
        integrated = Terms(decay(rate), Factors(weight, Terms(decay(gap), -decay(rate))))
        sheet.write("Integrate.", Response.tail(t), integrated)
        whole = sympy.Eq(weight, tidy(sheet.chain.plain(weight)), evaluate=False)
        reason = say("With one server {}, so the terms in {} cancel.", whole, decay(rate))
        _conclude_exponential(sheet, reason, gap)
        return
    usual = Terms(decay(rate), Factors(waits, Quotient(rate, excess), Terms(decay(rate), -decay(gap))))
    level = Factors(Terms(1, Factors(waits, rate, t)), decay(rate))
    equal = sympy.Eq(gap, rate)
    if equal != sympy.true:
        sheet.write("Integrate.", Response.tail(t), usual, where=sympy.Not(equal))
    if equal != sympy.false:
        reason = say("At {} the integrand is constant.", sympy.Eq(gap, rate, evaluate=False))
        sheet.write(reason, Response.tail(t), level, where=equal)
    sheet.define(Response.tail(t), sympy.Piecewise((level, equal), (usual, True)))
    sheet.feature(Response.tail(t))


def write_transform(sheet: TimeSheet) -> None:
    rate = sheet.service_rate
    service, wait = Quotient(rate, Terms(rate, s)), sheet.definitions[Wait.transform(s)]
    sides = [Factors(service, Wait.transform(s))] if wait != 1 else [service]
    if sheet.geometric and sheet.servers == 1 and sheet.discipline == "FCFS":
        sides.append(tidy(sheet.chain.plain(release(service * wait))))
    sheet.conclude("Transforms of independent times multiply.", Response.transform(s), *sides)


def write_moments(sheet: TimeSheet) -> None:
    mean = 1 / sheet.service_rate
    first, second = (Wait.moment(order) if sheet.chain.queueing else S.Zero for order in (1, 2))
    reason = "Expand the powers of the wait plus the service."
    sheet.conclude(reason, Response.moment(1), Terms(first, mean))
    sheet.conclude(reason, Response.moment(2), Terms(second, 2 * mean * first, 2 * mean**2))


def write_impatient(sheet: TimeSheet) -> None:
    rate, patience = sheet.service_rate, sheet.chain.impatience
    served = Terms(1, -sheet.measure("p_wait"), sheet.over_waiting(Turn.transform(n, Terms(s, patience))))
    transform = Terms(Wait.transform(s), Factors(-1, Quotient(s, Terms(rate, s)), served))
    note = say(
        "For them the transform of the wait is multiplied by {}; the bracket is their part of it.",
        Quotient(rate, Terms(rate, s)),
    )
    reason = "Add a service for those who do not give up."
    sheet.conclude(reason, Response.transform(s), transform, note=note)
    sheet.feature(Response.transform(s))
    mean = Terms(Wait.moment(1), Quotient(Terms(1, -sheet.measure("p_abandon")), rate))
    sheet.conclude("Differentiate the transform at 0.", Response.moment(1), mean)
