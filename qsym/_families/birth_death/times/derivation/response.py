"""The response time: the wait, and then a service."""

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.times.derivation.first_come import poisson_term
from qsym._families.birth_death.times.derivation.notation import (
    decay,
    k,
    q,
    response_moment,
    response_tail,
    response_transform,
    s,
    t,
    turn_transform,
    u,
    wait_moment,
    wait_tail,
    wait_transform,
)
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym.symbols import n

RESPONSE_PERCENTILE = sympy.Dummy()
"""A key of the definitions; it is never displayed."""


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

    sheet.conclude(reason, response_tail(t), convolved(wait_tail(u)), note=note)
    sheet.feature(response_tail(t))
    if sheet.discipline != "FCFS":
        return
    sheet.define(wait_tail(u), sheet.definitions[wait_tail(t)].xreplace({t: u}))
    if sheet.geometric:
        sheet.write("Put in the wait.", response_tail(t), convolved(sheet.definitions[wait_tail(u)]))
        _write_integral(sheet, rate)
    elif sheet.servers == 1:
        further = sympy.Sum(sheet.found(n), (n, k, sheet.end - 1))
        erlangs = Factors(decay(rate), sympy.Sum(Factors(poisson_term(rate), further), (k, 0, sheet.end - 1)))
        note = "With one server, the service is just one more stage like those of the wait."
        sheet.conclude("Integrate term by term.", response_tail(t), erlangs, note=note)
        sheet.feature(response_tail(t))


def _conclude_exponential(sheet: TimeSheet, reason: str, rate: Expr) -> None:
    sheet.conclude(reason, response_tail(t), decay(rate))
    sheet.feature(response_tail(t))
    sheet.define(RESPONSE_PERCENTILE, -sympy.log(q) / rate)


def _write_integral(sheet: TimeSheet, rate: Expr) -> None:
    waits, gap = sheet.measure("p_wait"), sheet.gap
    excess = sympy.expand(gap - rate)
    if sheet.servers == 1:
        weight = Factors(waits, Quotient(rate, -excess))
        sheet.write(
            "Integrate.",
            response_tail(t),
            Terms(decay(rate), Factors(weight, Terms(decay(gap), -decay(rate)))),
        )
        whole = sympy.Eq(weight, tidy(sheet.chain.plain(weight)), evaluate=False)
        _conclude_exponential(
            sheet, say("With one server {}, so the terms in {} cancel.", whole, decay(rate)), gap
        )
        return
    usual = Terms(decay(rate), Factors(waits, Quotient(rate, excess), Terms(decay(rate), -decay(gap))))
    level = Factors(Terms(1, Factors(waits, rate, t)), decay(rate))
    equal = sympy.Eq(gap, rate)
    if equal != sympy.true:
        sheet.write("Integrate.", response_tail(t), usual, where=sympy.Not(equal))
    if equal != sympy.false:
        reason = say("At {} the integrand is constant.", sympy.Eq(gap, rate, evaluate=False))
        sheet.write(reason, response_tail(t), level, where=equal)
    sheet.define(response_tail(t), sympy.Piecewise((level, equal), (usual, True)))
    sheet.feature(response_tail(t))


def write_transform(sheet: TimeSheet) -> None:
    rate = sheet.service_rate
    service, wait = Quotient(rate, Terms(rate, s)), sheet.definitions[wait_transform(s)]
    sides = [Factors(service, wait_transform(s))] if wait != 1 else [service]
    if sheet.geometric and sheet.servers == 1 and sheet.discipline == "FCFS":
        sides.append(tidy(sheet.chain.plain(release(service * wait))))
    sheet.conclude("Transforms of independent times multiply.", response_transform(s), *sides)


def write_moments(sheet: TimeSheet) -> None:
    mean = 1 / sheet.service_rate
    first, second = (wait_moment(order) if sheet.chain.queueing else S.Zero for order in (1, 2))
    reason = "Expand the powers of the wait plus the service."
    sheet.conclude(reason, response_moment(1), Terms(first, mean))
    sheet.conclude(reason, response_moment(2), Terms(second, 2 * mean * first, 2 * mean**2))


def write_impatient(sheet: TimeSheet) -> None:
    rate, patience = sheet.service_rate, sheet.chain.impatience
    served = Terms(1, -sheet.measure("p_wait"), sheet.over_waiting(turn_transform(n, Terms(s, patience))))
    transform = Terms(wait_transform(s), Factors(-1, Quotient(s, Terms(rate, s)), served))
    note = say(
        "For them the transform of the wait is multiplied by {}; the bracket is their part of it.",
        Quotient(rate, Terms(rate, s)),
    )
    reason = "Add a service for those who do not give up."
    sheet.conclude(reason, response_transform(s), transform, note=note)
    sheet.feature(response_transform(s))
    mean = Terms(wait_moment(1), Quotient(Terms(1, -sheet.measure("p_abandon")), rate))
    sheet.conclude("Differentiate the transform at 0.", response_moment(1), mean)
