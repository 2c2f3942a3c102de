"""The last steps of a derivation, which put the model's own distribution into the general results."""

from collections.abc import Callable, Mapping

import sympy
from sympy import Eq, Expr

from qsym._algebra.held import Factors, Held, Quotient, Terms
from qsym._algebra.letters import named
from qsym._algebra.parameters import exactly
from qsym._derivation.calculus import as_exponential, quadratic_roots
from qsym._derivation.functions import Templated
from qsym._derivation.number_steps import has_long_fraction, readable
from qsym._derivation.printing.ordering import is_negative, terms
from qsym._derivation.printing.width import PAGE, width
from qsym._derivation.steps import Step, say, say_list
from qsym._derivation.tidying import tidy
from qsym._derivation.worksheet import Worksheet
from qsym._families.general_service.derivation.finite_source import odds
from qsym._families.general_service.derivation.gm1 import ROOT
from qsym._families.general_service.derivation.worksheet import MEAN, MOMENTS, j, s, service_transform
from qsym._probability.laws.law import Law
from qsym.symbols import lam

TOPICS = ("moments", "law")
ROOM = PAGE - 6
"""The widest result that is worth writing out."""
_HIGHEST_DEGREE_SHOWN = 5
DISCRIMINANT = named("Δ", r"\Delta")


class Lambert(Templated, Held):
    """The principal branch of Lambert's function, named in full because W is the time present."""

    meaning = staticmethod(sympy.LambertW)
    text, latex = "LambertW(#0)", r"\operatorname{LambertW}\left(#0\right)"


def steps_of(topic: str, writer: Callable[[Worksheet], object]) -> tuple[Step, ...]:
    """The lines that `writer` puts on a worksheet of their own."""
    sheet = Worksheet()

    def write() -> None:
        writer(sheet)

    sheet.solvers[topic] = write
    return sheet.steps([topic])


def plainest(value: Expr) -> Expr:
    """In fractions if they are short, and otherwise in decimals."""
    exact = exactly(value)
    if has_long_fraction(exact):
        return exact.xreplace({x: sympy.Float(x, 15) for x in exact.atoms(sympy.Rational) if x.q > 2})
    return exact


def short_transform(law: Law) -> Expr | None:
    """The law's transform in `s`, if it has a closed form that fits on a line."""
    transform = law.in_fractions().closed_transform(s)
    if transform is None or transform.count_ops() > 60:
        return None
    return transform if width(plainest(transform)) <= ROOM else None


def write_moments(sheet: Worksheet, law: Law, count: int) -> None:
    exact = law.in_fractions()
    workings = [exact.moment_working(order) for order in range(1, count + 1)]
    note = say("It is {}.", law.description())
    if None in workings:
        note = say("It is {}, whose moments are quoted.", law.description())
    for order, working in enumerate(workings, 1):
        sides = [] if working is None or width(plainest(working)) > ROOM else [plainest(working)]
        value = readable(plainest(tidy(exact.moment(order))))
        sides = [] if value.is_Float else sides
        sheet.write("The moments of this service time.", MOMENTS[order - 1], *sides, value, note=note)


def write_results(sheet: Worksheet, given: Mapping[Expr, Expr], results: Mapping[Expr, Expr]) -> None:
    """`given` are the inputs that no line has stated."""
    inputs = [Eq(letter, plainest(value), evaluate=False) for letter, value in given.items()]
    reason = say("Put in {}.", say_list(["the moments"] * (MEAN not in given) + inputs))
    for quantity, value in results.items():
        if width(plainest(value)) <= ROOM:
            sheet.write(reason, quantity, plainest(value))


def write_odds(sheet: Worksheet, law: Law, rate: Expr, transform: Expr) -> None:
    """For M/G/1/N/N: the two things that Takács's formula needs of the law."""
    reason, note = "Put in this service time.", say("It is {}.", law.description())
    sheet.write(reason, MEAN, plainest(law.in_fractions().mean), note=note)
    sheet.write(reason, service_transform(s), plainest(transform), note=note)
    top, bottom = sympy.fraction(sympy.together(transform.subs(s, j * rate)))
    if width(inverse := plainest(Terms(Quotient(bottom, top), -1))) <= ROOM:
        at_rate = reason if rate == lam else say("Put in {}.", Eq(lam, plainest(rate), evaluate=False))
        sheet.write(at_rate, odds(j), inverse)


# ---- G/M/1. `image` is A*(μ(1 − σ)), written in σ.


def root_polynomial(image: Expr) -> sympy.Poly | None:
    """σ = `image` with its denominator cleared and the root σ = 1 divided out, if `image` is rational."""
    if not image.is_rational_function(ROOT):
        return None
    top, bottom = (sympy.Poly(side, ROOT) for side in sympy.fraction(sympy.cancel(image)))
    cleared = (bottom * sympy.Poly(ROOT, ROOT) - top).exquo(sympy.Poly(ROOT - 1, ROOT))
    reduced = cleared.clear_denoms(convert=True)[1].primitive()[1]
    return -reduced if reduced.LC().could_extract_minus_sign() else reduced


def closed_root(image: Expr) -> Expr | None:
    """σ, where its equation is linear or quadratic, or has Lambert's form."""
    if isinstance(image, sympy.exp):
        height, rate = as_exponential(image, ROOT)
        return Factors(1 / rate, Lambert(height * rate))
    polynomial = root_polynomial(image)
    if polynomial is None or polynomial.degree() > 2:
        return None
    if polynomial.degree() == 1:
        return -polynomial.nth(0) / polynomial.nth(1)
    return quadratic_roots(polynomial)[0]


def polynomial_terms(polynomial: sympy.Poly) -> Expr:
    """A polynomial in falling powers, with its coefficients factorised."""
    return Terms(*(_term(tidy(x), polynomial.gen**power) for (power,), x in polynomial.terms()))


def _term(coefficient: Expr, power: Expr) -> Expr:
    """A term of a polynomial, with the sign of a coefficient that is a sum kept outside its bracket."""
    if power == 1 or coefficient.is_number:
        return coefficient * power
    if not coefficient.is_Add:
        return Factors(coefficient, power)
    if all(map(is_negative, coefficient.args)):
        return Factors(-1, -coefficient, power)
    return Factors(coefficient, power)


def write_root(sheet: Worksheet, image: Expr, *, stated: bool, law: Law) -> None:
    """Solve for σ as far as algebra goes. The equation is not repeated if it has been `stated`."""
    numerical = "Its root below 1 is found numerically."
    polynomial, root = root_polynomial(image), closed_root(image)
    if not stated:
        note = say("It is {}. {}", law.description(), numerical * (polynomial is None and root is None))
        sheet.write("Put in the transform of this interarrival time.", ROOT, plainest(image), note=note)
    if isinstance(image, sympy.exp) and root is not None:
        height, rate = as_exponential(image, ROOT)
        sheet.write(
            say("Gather {} on one side.", ROOT), Factors(rate * ROOT, sympy.exp(rate * ROOT)), height * rate
        )
        note = say(
            "That function inverts {}. Its principal branch gives the root below 1, and the other gives 1 "
            "(quoted). No elementary formula exists.",
            sympy.Symbol("w") * sympy.exp(sympy.Symbol("w")),
        )
        sheet.write("Solve with Lambert's function.", ROOT, root, note=note)
    elif polynomial is not None and polynomial.degree() <= _HIGHEST_DEGREE_SHOWN:
        powers = [_term(x, ROOT**power) for (power,), x in polynomial.terms()]
        reason: str = say("Clear the denominator, and divide out the root {}.", Eq(ROOT, 1, evaluate=False))
        left, right = Terms(*powers[:-1]), -powers[-1]
        sheet.write(reason, plainest(left), plainest(right), note=numerical * (root is None))
        if root is not None and polynomial.degree() == 2 and width(plainest(root)) <= ROOM:
            sheet.write("Take the smaller root, the one below 1.", ROOT, plainest(root))
        elif polynomial.degree() == 2:
            a, b, c = polynomial.all_coeffs()
            smaller = Quotient(Terms(*terms(-b), -sympy.sqrt(DISCRIMINANT)), 2 * a)
            sheet.write("Take the smaller root, the one below 1.", ROOT, plainest(smaller))
            sheet.write(
                "Take the smaller root, the one below 1.",
                DISCRIMINANT,
                plainest(Terms((-b) ** 2, -4 * a * c)),
            )
        elif polynomial.degree() == 1:
            sheet.write(say("Solve for {}.", ROOT), ROOT, plainest(root))
