"""The forward equations, and M/M/1's solution of them."""

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._algebra.letters import birth_rate, death_rate, named, pi
from qsym._derivation.calculus import decay
from qsym._derivation.functions import written
from qsym._derivation.printing.ordering import terms
from qsym._derivation.steps import displayed, say
from qsym._families.birth_death.times.derivation.notation import Bessel, i, k, slope, t
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym.symbols import n

state_probability = written("state_probability", "p_#0(#1)")
mean_present = written("mean_present", "L(#0)")
BESSEL_RATE = named("ω", r"\omega", positive=True)


def _at_time(expression: Expr) -> Expr:
    return expression.replace(pi, lambda state: state_probability(state, t))


def write_forward(sheet: TimeSheet) -> None:
    sheet.use("rates")
    reason = "Forward equations: each probability changes by the flow in less the flow out."
    note = say(
        "Here {} is the probability of state {} at time {}. With the derivatives at 0, these are the "
        "balance equations.",
        *(state_probability(n, t), n, t),
    )
    for line in sheet.chain.own_steps("balance"):
        outflow, inflow = displayed(line).args
        (own,) = outflow.atoms(pi)
        change = Terms(*terms(inflow), Factors(-1, outflow))
        sheet.write(reason, slope(_at_time(own)), _at_time(change), where=line.where, note=note)
        if own.has(n) or sheet.headline is None:
            sheet.headline = sympy.Eq(slope(_at_time(own)), _at_time(change), evaluate=False)


def write_drift(sheet: TimeSheet) -> None:
    chain, now = sheet.chain, state_probability(n, t)
    births = sympy.Sum(Factors(birth_rate(n), now), (n, 0, sheet.end - 1))
    deaths = sympy.Sum(Factors(death_rate(n), now), (n, 1, sheet.end))
    sides = [Terms(births, -deaths)]
    if chain.birth_line is not None and chain.death_line is not None:
        mean = {n: mean_present(t)}
        refused = chain.birth_line.xreplace({n: sheet.end}) if chain.finite else S.Zero
        idle = chain.death_line.xreplace({n: S.Zero})
        rising = chain.birth_line.xreplace(mean), -sympy.expand(refused) * state_probability(sheet.end, t)
        falling = Factors(-1, chain.death_line.xreplace(mean)), idle * state_probability(0, t)
        sides.append(Terms(*rising, *falling))
    reason = "Each birth adds one to the number present, and each death takes one away."
    note = "So its mean changes by the mean rate of births less that of deaths (Dynkin's formula, quoted)."
    sheet.write(reason, slope(mean_present(t)), *sides, note=note)


def is_mm1(sheet: TimeSheet) -> bool:
    return len(sheet.chain.regions) == 1 and sheet.endless is not None


def write_bessel(sheet: TimeSheet) -> None:
    assert sheet.endless is not None
    _, birth, death = sheet.endless
    ratio = sheet.ratio
    reason = say("Solve from the starting state {}.", i)
    note = (
        "The solution is quoted: it comes from a generating function and a Laplace transform, and holds "
        "at any load. Its terms are modified Bessel functions."
    )
    if ratio.free_symbols:
        sheet.write(reason, ratio, sheet.chain.plain(ratio), note=note)
    sheet.conclude(
        reason, BESSEL_RATE, Factors(2, sympy.Pow(birth * death, S.Half, evaluate=False)), note=note
    )

    def bessel(order: Expr) -> Expr:
        return Bessel(order, Factors(BESSEL_RATE, t))

    series = sympy.Sum(Quotient(bessel(Terms(n, i, k)), ratio ** (k / 2)), (k, 2, S.Infinity))
    reflected = Quotient(bessel(n + i + 1), sympy.sqrt(ratio))
    bracket = Terms(bessel(n - i), reflected, Factors(Terms(1, -ratio), series))
    solution = Factors(decay(birth + death), ratio ** Quotient(n - i, 2), bracket)
    sheet.conclude(reason, state_probability(n, t), solution, note=note)
    sheet.feature(state_probability(n, t))
