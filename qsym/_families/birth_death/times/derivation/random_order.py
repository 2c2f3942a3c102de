"""Random order and processor sharing: each departure is equally likely to be anyone's turn."""

from collections.abc import Callable

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient, Terms
from qsym._algebra.letters import death_rate
from qsym._derivation.steps import say
from qsym._derivation.tidying import tidy
from qsym._families.birth_death.times.derivation.notation import Among, Response, Wait, j, r, slope, t
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym.symbols import n


def write_among_equals(sheet: TimeSheet) -> None:
    sharing = sheet.discipline == "PS"
    tail, moment = (Response.tail, Response.moment) if sharing else (Wait.tail, Wait.moment)
    # Those in service take no part in a draw from the queue.
    base = S.Zero if sharing else sheet.servers
    solvable = sheet.geometric and (not sharing or sheet.servers == 1)
    down = death_rate(j + 1) if sharing and sheet.servers != 1 else sheet.full_rate
    up, last = sheet.chain.chain.birth.xreplace({n: base + j + 1}), sheet.end - base - 1
    cases = [(up, sympy.Ge(j, 0) & sympy.Lt(j, last) if sheet.chain.finite else sympy.Ge(j, 0))]
    cases = cases * (last != 0) + [(S.Zero, sympy.Eq(j, last))] * sheet.chain.finite

    def averaged(quantity: Expr) -> Expr:
        return sympy.Sum(Factors(sheet.found(base + j), quantity), (j, 0, last))

    def flows(unknown: type, other: Expr, birth: Expr) -> tuple[Expr, Expr, Expr]:
        passed_over = Factors(down, Quotient(j, j + 1), unknown(j - 1, other))
        outflow = Factors(Terms(birth, down), unknown(j, other))
        return outflow, Factors(birth, unknown(j + 1, other)), passed_over

    mixture = averaged(Among.tail(j, t))
    company, stay = ("present", "is still there") if sharing else ("waiting", "is still waiting")
    reason = say("Follow one customer, with {} others {}, through the next event.", j, company)
    note: str = say(
        "{} is the chance that the customer {} after a time {}. A departure {} with probability {}.",
        *(Among.tail(j, t), stay, t, "is the customer's own" if sharing else "brings the customer's turn"),
        1 / (j + 1),
    )
    for birth, where in cases:
        out, *into = flows(Among.tail, t, birth)
        sheet.write(reason, slope(Among.tail(j, t)), Terms(*into, Factors(-1, out)), where=where, note=note)
    note = "qsym solves the differential equations numerically, by uniformisation."
    sheet.write("Average over what the customer finds.", tail(t), mixture, note=note)
    sheet.headline = sympy.Eq(tail(t), mixture, evaluate=False)

    reason = say("Multiply by {} and integrate, for the moments {}.", r * t ** (r - 1), Among.moment(j, r))
    note = say("Start from {}.", sympy.Eq(Among.moment(j, 0), 1))
    for birth, where in cases:
        out, *into = flows(Among.moment, r, birth)
        sheet.write(reason, out, Terms(Factors(r, Among.moment(j, r - 1)), *into), where=where, note=note)
    if solvable:
        _write_solved(sheet, moment, averaged, S.One if sharing else sheet.measure("p_wait"))
        return
    mean = sheet.measure("W" if sharing else "Wq")
    note = "The discipline leaves the chain as it is, so Little's law gives the same mean as under FCFS."
    sheet.conclude("Average the moments.", moment(1), averaged(Among.moment(j, 1)), mean, note=note)
    sheet.conclude("Average the moments.", moment(2), averaged(Among.moment(j, 2)), note=note)


def _write_solved(sheet: TimeSheet, moment: type, averaged: Callable[[Expr], Expr], share: Expr) -> None:
    birth, death = sheet.chain.birth_line, sheet.full_rate
    reason = say("Try a polynomial in {} of degree {}, and match coefficients.", j, r)
    for order in (1, 2):
        sheet.write(
            reason, Among.moment(j, order), tidy(_polynomial(order, birth, death)), where=sympy.Ge(j, 0)
        )

    def any_moment(order: int) -> Expr:
        # A geometric j has E[C(j, d)] = (λ/(cμ − λ))^d, so expand in forward differences.
        difference, total = _polynomial(order, birth, death), S.Zero
        for degree in range(order + 1):
            total += difference.xreplace({j: S.Zero}) * (birth / (death - birth)) ** degree
            difference = sympy.cancel(difference.xreplace({j: j + 1}) - difference)
        return tidy(share * total)

    sheet.any_moment = any_moment
    for order in (1, 2):
        sheet.conclude(
            say("Average over {}, which is geometric.", j),
            *(moment(order), averaged(Among.moment(j, order)), any_moment(order)),
            note="The mean is that of FCFS, but the second moment is larger.",
        )
    sheet.feature(moment(2))


def _polynomial(order: int, birth: Expr, death: Expr) -> Expr:
    """m_order(j), which needs the factor j + 2 for j/(j + 1) · m(j − 1) to be a polynomial."""
    if order == 0:
        return S.One
    unknowns = sympy.symbols(f"a:{order}", cls=sympy.Dummy)
    trial = (j + 2) * sum(each * j**degree for degree, each in enumerate(unknowns))
    above, below = trial.xreplace({j: j + 1}), trial.xreplace({j: j - 1})
    earlier = order * _polynomial(order - 1, birth, death)
    residue = (j + 1) * ((birth + death) * trial - earlier - birth * above) - death * j * below
    return trial.xreplace(sympy.solve(sympy.Poly(residue, j).all_coeffs(), unknowns, dict=True)[0])
