"""The distribution of a time in M/G/1 by partial fractions, and the points that test those steps."""

from functools import lru_cache, partial

import mpmath
import sympy
from mpmath import mp, mpf
from sympy import Expr, Poly, S

from qsym._algebra.held import Factors, Quotient, Terms, release
from qsym._algebra.letters import named
from qsym._algebra.precise import Scope, value_at
from qsym._algebra.sampling import Sample
from qsym._derivation.functions import written
from qsym._derivation.number_steps import has_long_fraction, readable
from qsym._derivation.printing.width import width
from qsym._derivation.steps import Step, say, sentences
from qsym._derivation.tidying import tidy
from qsym._derivation.worksheet import Worksheet
from qsym._families.birth_death.times.derivation.notation import Response, Wait, t
from qsym._families.general_service.derivation.given_law import (
    ROOM,
    plainest,
    polynomial_terms,
    short_transform,
    steps_of,
)
from qsym._families.general_service.derivation.mg1 import response_transform, wait_transform
from qsym._families.general_service.derivation.worksheet import s, service_transform
from qsym._families.general_service.partial_fractions import Pole, rational_time, tail_formula
from qsym._probability.laws.law import Law
from qsym.symbols import lam

TOPIC = "partial_fractions"
MOST_PHASES = 12
"""Beyond this, the terms would fill a page."""


_tail_transform = written("tail_transform", "G(#0)")


def _letter(text: str, index: int, latex: str = "") -> Expr:
    return named(f"{text}_{index}", f"{latex or text}_{{{index}}}")


class PartialFractions:
    """The last steps for the wait, or for the `response` time. Only a rational transform has any."""

    def __init__(self, service: Law, rate: Expr, *, response: bool) -> None:
        self._law, self._rate, self._response = service.in_fractions(), rate, response
        self._transform = response_transform if response else wait_transform
        self.tail = (Response if response else Wait).tail
        self._left = Quotient(Terms(1, -self._transform(s)), s)
        few = rate != 0 and (service.phase_count or 0) <= MOST_PHASES
        self._time = rational_time(service, rate, response=response) if few else None
        self._poles = (self._time and self._time.poles()) or []
        self._lettered = self._with_letters()
        self._coefficients: dict[Expr, Expr] = {}
        """Letters for the coefficients of polynomials that are too wide."""
        self.steps: tuple[Step, ...] = steps_of(TOPIC, self._write) if self._time else ()

    def _with_letters(self) -> list[Pole]:
        poles, count = [], 0
        for index, pole in enumerate(self._poles, 1):
            waves = pole.frequency != 0
            places = range(count + 1, (count := count + len(pole.weights)) + 1)
            weights = tuple((_letter("A", at), _letter("B", at) if waves else S.Zero) for at in places)
            poles.append(
                Pole(_letter("r", index), _letter("ω", index, r"\omega") if waves else S.Zero, weights)
            )
        return poles

    @property
    def _values(self) -> dict[Expr, Expr]:
        pairs = zip(self._lettered, self._poles, strict=True)
        return {
            letter: value
            for letters, pole in pairs
            for letter, value in zip(letters.numbers, pole.numbers, strict=True)
            if letter != 0
        }

    @property
    def explicit(self) -> Expr | None:
        """The tail with its roots and weights written in, if they are exact and it fits on a line."""
        formula = tail_formula(self._poles)
        fits = (
            self._poles
            and not formula.has(sympy.Float)
            and formula.count_ops() < 150
            and width(formula) <= ROOM
        )
        return formula if fits and not has_long_fraction(formula) else None

    def _write(self, sheet: Worksheet) -> None:
        assert self._time is not None
        self._write_transforms(sheet, self._time.top, self._time.tail, self._time.bottom)
        if not self._poles:
            return
        values, degree = self._values, self._time.bottom.degree()
        rounded = sympy.Tuple(*values.values()).has(sympy.Float)
        note = f"It has degree {degree}, and the roots marked ≈ are found numerically. " * rounded
        if any(pole.frequency != 0 for pole in self._poles):
            note += "A complex pair is written with its real and imaginary parts. "
        roots = [each for pole in self._lettered for each in pole.numbers[:2] if each != 0]
        reason: str = say("Factorise the denominator; each {} is minus a root.", named("r_i", "r_i"))
        if not self._write_values(sheet, reason, roots, note.strip()):
            if len(self._lettered) != 2 or not self._coefficients:
                return
            self._write_symmetric(sheet, reason)
        reason = "Split into partial fractions."
        sheet.write(reason, self._left, Terms(*(x for pole in self._lettered for x in pole.in_frequency())))
        if not self._write_values(sheet, reason, [each for each in values if each not in roots]):
            self._write_covered(sheet, reason)
        sides = [tail_formula(self._lettered), *([] if self.explicit is None else [self.explicit])]
        sheet.write("Invert term by term.", self.tail(t), *sides, note="Each pair is quoted from the tables.")

    def _write_transforms(self, sheet: Worksheet, top: Poly, tail: Poly, bottom: Poly) -> None:
        given = [] if self._rate == lam else [sympy.Eq(lam, plainest(self._rate), evaluate=False)]
        reason: str = say(
            "Return to the transform, and put in this service time" + " and {}" * len(given) + ".", *given
        )
        if (service := short_transform(self._law)) is not None and not has_long_fraction(service):
            sheet.write(reason, service_transform(s), Terms(*map(tidy, sympy.Add.make_args(service))))
            reason = say("Clear the fractions, and cancel {}.", s)
        if _fits(whole := _cleared(top, bottom)):
            sheet.write(reason, self._transform(s), whole)
            reason = ""
        reason = sentences(reason, "Pass to the Laplace transform of the tail.")
        note = "That rule is quoted." + " Its roots need a number for every parameter." * (not self._poles)
        if _fits(fraction := _cleared(tail, bottom)):
            sheet.write(reason, self._left, fraction, note=note)
        elif bottom.degree() <= 2:
            sheet.write(
                reason, self._left, Quotient(self._named(tail, "c"), self._named(bottom, "b")), note=note
            )
            for letter, value in self._coefficients.items():
                sheet.write(reason, letter, readable(tidy(value)), note=note)
        else:
            note += f" The result is a ratio of polynomials, the lower of degree {bottom.degree()}."
            sheet.write(reason, _tail_transform(s), self._left, note=note)

    def _named(self, polynomial: Poly, text: str) -> Expr:
        letters = {_letter(text, power): x for (power,), x in polynomial.terms() if x != 1}
        self._coefficients |= letters
        terms = (
            Factors(1 if x == 1 else _letter(text, power), s**power) for (power,), x in polynomial.terms()
        )
        return Terms(*terms)

    def _write_values(self, sheet: Worksheet, reason: str, letters: list[Expr], note: str = "") -> bool:
        """Write each letter's value, unless one is too wide."""
        values = [self._values[each] for each in letters]
        if any(not release(x).is_number and (x.count_ops() > 80 or width(x) > ROOM) for x in values):
            return False
        for letter, value in zip(letters, values, strict=True):
            plain = release(value)
            exact = [] if plain.is_number and (plain.is_Float or has_long_fraction(plain)) else [value]
            rounded = [readable(plain)] if plain.is_number and not (exact and plain.is_Rational) else []
            sheet.write(reason, letter, *exact, *rounded, note=note)
        return True

    def _write_symmetric(self, sheet: Worksheet, reason: str) -> None:
        """Roots too wide to write out: those of a quadratic in the letters of its coefficients."""
        b, c = _letter("b", 1), _letter("b", 0)
        for pole, sign in zip(self._lettered, (-1, 1), strict=False):
            sheet.write(reason, pole.rate, Quotient(Terms(b, sign * sympy.sqrt(Terms(b**2, -4 * c))), 2))

    def _write_covered(self, sheet: Worksheet, reason: str) -> None:
        """Weights too wide to write out: cover up each factor in turn."""
        assert self._time is not None
        rates = [pole.rate for pole in self._lettered]
        if len(rates) == self._time.bottom.degree():
            top = (
                self._named(self._time.tail, "c") if self._coefficients else polynomial_terms(self._time.tail)
            )
            for pole in self._lettered:
                others = Factors(*(Terms(rate, -pole.rate) for rate in rates if rate != pole.rate))
                sheet.write(reason, pole.weights[0][0], Quotient(release(top).subs(s, -pole.rate), others))

    def point(self, values: Sample) -> Scope:
        """The time as the absorption of a chain of phases (Neuts, 1981), with no transform of the service.

        The roots are that chain's eigenvalues, and the weights are fitted to its resolvent.
        """
        at = partial(value_at, point=values)
        with mp.workdps(3 * mp.dps):
            phases = self._law.phases()
            assert phases is not None
            entry, moves = (mp.matrix([list(map(at, row)) for row in each.tolist()]) for each in phases)
            waiting = _waiting(entry, moves, at(self._rate))
            start, rates = _then(*waiting, entry, moves) if self._response else waiting
            unit = 1 / at(self._law.mean)
            point: Scope = {
                **values,
                **{letter: at(value) for letter, value in self._coefficients.items()},
                service_transform: lambda x: 1 - x * _area(entry, moves, x),
                self._transform: lambda x: 1 - x * _area(start, rates, x),
                _tail_transform: partial(_area, start, rates),
                self.tail: lambda x: mp.fsum(start * mp.expm(rates * x)),
            }
            if self._poles:
                point |= self._fitted(mp.eig(waiting[1])[0], partial(_area, start, rates), unit, values)
        return point | {s: [unit / 7, 5 * unit / 3], t: [1 / (3 * unit), 4 / unit]}

    def _fitted(self, eigenvalues: list[mpf], area: partial[mpf], unit: mpf, values: Sample) -> Scope:
        found: Scope = {}
        for letters, pole in zip(self._lettered, self._poles, strict=True):
            claimed = -value_at(pole.rate, values) + 1j * value_at(pole.frequency, values)
            root = min(eigenvalues, key=lambda each: abs(each - claimed))
            if pole.frequency != 0:
                found |= {letters.rate: -root.real, letters.frequency: root.imag}
            else:
                found[letters.rate] = -root if claimed.imag else -root.real
        weights = [each for each in self._values if each not in found]
        total = release(Terms(*(x for pole in self._lettered for x in pole.in_frequency())))
        places = [unit * (place + 2) for place in range(len(weights))]
        rows = [[value_at(total.diff(each), {**found, s: x}) for each in weights] for x in places]
        return found | dict(zip(weights, mpmath.lu_solve(rows, list(map(area, places))), strict=True))


@lru_cache(maxsize=32)
def partial_fractions(service: Law, rate: Expr, response: bool) -> PartialFractions:
    return PartialFractions(service, rate, response=response)


def _cleared(top: Poly, bottom: Poly) -> Expr:
    """A ratio of polynomials with no fractions among the coefficients."""
    coefficients = [*top.coeffs(), *bottom.coeffs()]
    scale = sympy.lcm([sympy.fraction(sympy.together(each))[1] for each in coefficients])
    above, below = (Poly([sympy.cancel(scale * x) for x in each.all_coeffs()], s) for each in (top, bottom))
    factorised = tidy(above.as_expr())
    return Quotient(polynomial_terms(above) if factorised.is_Add else factorised, polynomial_terms(below))


def _fits(line: Expr) -> bool:
    return not has_long_fraction(line) and line.count_ops() < 150 and width(line) <= ROOM - 3


def _area(start: mp.matrix, rates: mp.matrix, at: mpf) -> mpf:
    return (start * mp.lu_solve(at * mp.eye(rates.rows) - rates, mp.ones(rates.rows, 1)))[0]


def _exits(rates: mp.matrix) -> mp.matrix:
    return -rates * mp.ones(rates.rows, 1)


def _waiting(start: mp.matrix, rates: mp.matrix, arrivals: mpf) -> tuple[mp.matrix, mp.matrix]:
    """The wait starts in the phase that an arrival finds, and whenever it would end it may start again."""
    found = arrivals * start * (-rates) ** -1
    return found, rates + _exits(rates) * found


def _then(
    first: mp.matrix, early: mp.matrix, second: mp.matrix, late: mp.matrix
) -> tuple[mp.matrix, mp.matrix]:
    size = early.rows
    start, rates = mp.zeros(1, 2 * size), mp.zeros(2 * size)
    start[0, :size], start[0, size:] = first, (1 - mp.fsum(first)) * second
    rates[:size, :size], rates[:size, size:], rates[size:, size:] = early, _exits(early) * second, late
    return start, rates
