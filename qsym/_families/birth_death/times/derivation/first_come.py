"""The wait under first come, first served."""

import sympy
from sympy import Expr, S

from qsym._algebra.held import Factorial, Factors, Quotient, Terms, release
from qsym._algebra.letters import pi
from qsym._derivation.calculus import (
    as_exponential,
    decay,
    exponential_series,
    telescoped,
    transform_moment,
    triangle,
)
from qsym._derivation.steps import say
from qsym._families.birth_death.derivation.balance import between
from qsym._families.birth_death.times.derivation.notation import Turn, Wait, i, j, k, q, s, t
from qsym._families.birth_death.times.derivation.worksheet import TimeSheet
from qsym.symbols import n


def poisson_term(rate: Expr) -> Expr:
    """(rate · t)^k/k!, with the power kept outside the bracket."""
    return Quotient(Factors(rate, t) ** k, Factorial(k))


def write_no_wait(sheet: TimeSheet) -> None:
    reason = "Everyone admitted finds a free server."
    sheet.conclude(reason, Wait.tail(t), sheet.measure("p_wait"), S.Zero)
    sheet.feature(Wait.tail(t))
    sheet.define(Wait.transform(s), S.One)
    sheet.define(Wait.percentile, S.Zero)
    sheet.any_moment = lambda order: S.Zero


def _waiting_states(sheet: TimeSheet) -> sympy.Basic:
    return between(sheet.servers, sheet.end - 1, below=True)


def write_tail(sheet: TimeSheet) -> None:
    servers, rate = sheet.servers, sheet.full_rate
    waits, term = sheet.measure("p_wait"), poisson_term(rate)
    mixture = sheet.over_waiting(Turn.tail(n, t))
    reason = say("A customer who finds {} present waits for {} departures.", n, n - servers + 1)
    note = say(
        "Call that time {}. While every server is busy, departures form a Poisson process of rate {}.",
        sympy.Symbol("V_n"),
        rate,
    )
    fewer = sympy.Sum(term, (k, 0, n - servers))
    erlang = Factors(decay(rate), fewer)
    sheet.write(reason, Turn.tail(n, t), erlang, where=_waiting_states(sheet), note=note)

    pasta = "Poisson arrivals see the time averages (PASTA, quoted)." if mixture.has(pi) else ""
    sheet.write("Average over what the customer finds.", Wait.tail(t), mixture, note=pasta)
    outer, inner = triangle(mixture, fewer)
    further = sympy.Sum(sheet.found(n), inner)
    exchanged = Factors(decay(rate), sympy.Sum(Factors(term, further), outer))
    note = say("After {} departures, those who found at least {} present are still waiting.", k, servers + k)
    sheet.conclude("Exchange the sums.", Wait.tail(t), exchanged, note=note)
    sheet.feature(Wait.tail(t))
    if not sheet.geometric:
        return

    ratio = sheet.ratio
    reason = say("From state {} on, each probability is {} times the one before.", servers, ratio)
    sheet.write(reason, further, Factors(waits, ratio**k), where=sympy.Ge(k, 0))
    arrivals = sheet.chain.plain(ratio) * rate
    series = sympy.Sum(poisson_term(arrivals), outer)
    sheet.write(reason, Wait.tail(t), Factors(waits, decay(rate), series))
    note = say("The wait is 0 with probability {}, and otherwise exponential.", 1 - waits)
    height, gap = as_exponential(Factors(waits, decay(rate), exponential_series(series)))
    sheet.conclude("Sum the exponential series.", Wait.tail(t), Factors(height, decay(gap)), note=note)
    sheet.feature(Wait.tail(t))


def write_percentiles(sheet: TimeSheet) -> None:
    waits, gap = as_exponential(sheet.definitions[Wait.tail(t)])
    reason = say("Solve for the wait {} that only the share {} exceed.", Wait.percentile, q)
    value = Quotient(sympy.log(waits / q), gap)
    note = say("For any larger {} it is 0: the percentile falls inside the atom.", q)
    sheet.write(reason, Wait.percentile, value, where=sympy.Lt(q, waits), note=note)
    sheet.define(Wait.percentile, sympy.Piecewise((value, sympy.Lt(q, waits)), (0, True)))


def write_transform(sheet: TimeSheet) -> None:
    waits = sheet.measure("p_wait")
    if sheet.geometric:
        height, gap = as_exponential(-release(sheet.definitions[Wait.tail(t)]).diff(t))
        density = Factors(waits, height / waits, decay(gap))
        sheet.conclude("Differentiate for the density, which leaves out the atom.", Wait.density(t), density)
        height, faster = as_exponential(density * decay(s))
        delayed = Factors(waits, Quotient(sympy.cancel(height / waits), Terms(faster - s, s)))
        reason = "Integrate the density, and add the atom, for the transform."
    else:
        rate = sheet.full_rate
        delayed = sheet.over_waiting(Quotient(rate, Terms(rate, s)) ** (n - sheet.servers + 1))
        reason = "The transform of a sum of independent exponential times is the product of theirs."
    sheet.conclude(reason, Wait.transform(s), Terms(1, -waits, delayed))


def write_moments(sheet: TimeSheet) -> None:
    # The atom at 0 is constant, and so are the weights in a mixture.
    delayed = sheet.definitions[Wait.transform(s)].args[-1]

    def moment(order: int) -> Expr:
        if sheet.geometric:
            return transform_moment(delayed, s, order)
        stage, count = delayed.function.args[-1].as_base_exp()
        # With a letter for the number of stages, the derivatives keep their rising product.
        rising = sympy.factor(transform_moment(stage**j, s, order) * sheet.full_rate**order)
        return sheet.over_waiting(Quotient(rising.xreplace({j: count}), sheet.full_rate**order))

    sheet.any_moment = moment
    for order in (1, 2):
        sheet.conclude("Differentiate the transform at 0.", Wait.moment(order), moment(order))


def write_impatient_tail(sheet: TimeSheet) -> None:
    servers, rate, patience = sheet.servers, sheet.full_rate, sheet.chain.impatience
    mixture = sheet.over_waiting(Turn.tail(n, t))
    reason: str = say(
        "Let {} be the wait of an endlessly patient customer who finds {} present.", sympy.Symbol("V_n"), n
    )
    note: str = say(
        "With {} waiting ahead, the next of those ahead leaves at rate {}. The stages are independent.",
        i,
        rate + i * patience,
    )
    stage = Quotient(Terms(rate, i * patience), Terms(rate, i * patience, s))
    stages = sympy.Product(stage, (i, 0, n - servers))
    sheet.write(reason, Turn.transform(n, s), stages, where=_waiting_states(sheet), note=note)

    note = (
        "In reverse order the stages are those of a linear birth process, "
        "whose count is negative binomial. That result is quoted."
    )
    count = Factors(sympy.binomial(rate / patience + k - 1, k), Terms(1, -decay(patience)) ** k)
    turn = Factors(decay(rate), sympy.Sum(count, (k, 0, n - servers)))
    sheet.write("Invert the transform.", Turn.tail(n, t), turn, where=_waiting_states(sheet), note=note)

    reason = "The wait ends with service or with abandonment, whichever comes first."
    note = say("The customer's own patience is exponential, with rate {}, and independent.", patience)
    sheet.conclude(reason, Wait.tail(t), Factors(decay(patience), mixture), note=note)
    sheet.feature(Wait.tail(t))
    sheet.define(Turn.tail(n, t), turn)
    sheet.define(Turn.transform(n, Terms(s, patience)), stages.xreplace({s: s + patience}))


def write_impatient_transform(sheet: TimeSheet) -> None:
    own_patience, mixture = sheet.definitions[Wait.tail(t)].args
    patience = as_exponential(own_patience)[1]
    shifted = Terms(s, patience)
    unserved = mixture.xreplace({Turn.tail(n, t): Terms(1, -Turn.transform(n, shifted))})
    reason: str = say("Integrate the tail against {} for the transform.", decay(s))
    note = say(
        "The tail of {} has the Laplace transform {}, and an exponential factor shifts it (both quoted).",
        *(sympy.Symbol("V_n"), Quotient(Terms(1, -Turn.transform(n, s)), s)),
    )
    transform = Terms(1, Factors(-1, Quotient(s, shifted), unserved))
    sheet.conclude(reason, Wait.transform(s), transform, note=note)

    product = sheet.definitions[Turn.transform(n, shifted)]
    top, bottom = (release(side).subs(s, 0) for side in product.function.args)
    stages = sympy.Product(Quotient(top, sympy.collect(bottom, patience)), *product.limits)
    reason = say(
        "At {} the product telescopes, to the chance of being served.", sympy.Eq(s, 0, evaluate=False)
    )
    served, chance = Turn.transform(n, patience), telescoped(stages)
    sheet.write(reason, served, stages, chance, where=_waiting_states(sheet))

    bracket = sympy.Function("bracket")
    slope = transform_moment(transform.xreplace({unserved: bracket(s)}), s, 1) / bracket(0)
    by_transform = Factors(slope, unserved.xreplace({shifted: patience}))
    top, bottom = chance.args
    mean = sheet.over_waiting(Quotient(sympy.cancel(slope * (bottom - top)), bottom))
    sheet.conclude("Differentiate the transform at 0.", Wait.moment(1), by_transform, mean)
