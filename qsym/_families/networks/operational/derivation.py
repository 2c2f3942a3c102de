"""The steps from measurements to one quantity: each law as it is stated, rearranged, and in numbers."""

from collections.abc import Iterator
from functools import partial

import sympy
from sympy import Expr, Rational

from qsym._derivation.derivation import Derivation
from qsym._derivation.line_checks import TopicPoint
from qsym._derivation.number_steps import readable
from qsym._derivation.steps import say
from qsym._derivation.worksheet import Worksheet
from qsym._families.networks.operational.deduction import Deduction
from qsym._families.networks.operational.laws import Law, Letter
from qsym._families.networks.operational.witnesses import counted

_MEASUREMENTS = "measurements"
_DIGITS = 50
"""Decimals are held to more digits than a line is tested to, so that a difference of two stays exact."""


class OperationalSheet(Worksheet):
    """Has a topic for each deduced quantity that `wanted` rests on, and one for the measurements."""

    def __init__(self, deduction: Deduction, wanted: Letter, decimals: bool) -> None:
        super().__init__()
        deduction.require(wanted)
        self._deduction, self._wanted, self._decimals = deduction, wanted, decimals
        used = deduction.support([wanted])
        self._measured = [letter for letter in used if letter in deduction.measured]
        self._laws = {letter: law for letter in used if (law := deduction.facts[letter].law)}
        self.solvers = {letter.name: partial(self._deduce, letter, law) for letter, law in self._laws.items()}
        self.solvers[_MEASUREMENTS] = self._state_measurements

    def derivation(self) -> Derivation:
        title = say("{} ({}) from measurements", self._wanted, self._wanted.meaning)
        return Derivation(
            title, self.steps([_MEASUREMENTS, *(each.name for each in self._laws)]), self._points
        )

    def _state_measurements(self) -> None:
        for letter in self._measured:
            self.conclude("The measurements that are needed.", letter, self._exact(letter))

    def _deduce(self, letter: Letter, law: Law) -> None:
        reason, solved = f"{law.name[0].upper()}{law.name[1:]}.", law.solved_for(letter)
        explained = any(line.note == law.why for topic in self._topics.values() for line in topic.steps)
        note = "" if explained else law.why
        if letter not in (law.left, law.right):
            self.write(reason, law.left, law.right, note=note)
        inputs = {each: self._exact(each) for each in solved.free_symbols}
        value, sides = self._exact(letter), [solved]
        if not any(map(_is_unwieldy, inputs.values())):
            sides.append(solved.xreplace(inputs))
        if value.is_number:
            rounded = readable(sympy.Float(value.evalf(_DIGITS), _DIGITS))
            sides += [rounded] if _is_unwieldy(value) else [value]
            sides += [rounded] * (self._decimals and value.is_Rational and not value.is_Integer)
        elif len(sides) == 1 or not _is_unwieldy(value):
            sides.append(value)
        self.conclude(reason, letter, *sides, note=note)

    def _exact(self, letter: Letter) -> Expr:
        """A value without rounding: in decimals if decimals were typed and a few digits hold it."""
        value = self._deduction.facts[letter].value
        fractions = (each for each in value.atoms(Rational) if each.q > 1 and 10**10 % each.q == 0)
        decimals = {each: sympy.Float(each, _DIGITS) for each in fractions}
        return value.xreplace(decimals) if self._decimals else value

    def _points(self) -> Iterator[TopicPoint]:
        """A point for each step, at which its result comes from raw counts and not from its law."""
        deduction = self._deduction
        given = sympy.Tuple(*(deduction.measured[letter] for letter in self._measured))
        symbols = list(sympy.ordered(given.free_symbols))
        for trial in range(2 if symbols else 1):
            primes = (sympy.prime(3 * place + trial + 4) for place in range(len(symbols)))
            at = {
                symbol: Rational(prime, 1 if symbol.is_integer else 97)
                for symbol, prime in zip(symbols, primes, strict=True)
            }
            values = dict(zip(self._measured, given.xreplace(at), strict=True))
            yield TopicPoint([_MEASUREMENTS], at | values)
            for letter, law in self._laws.items():
                inputs = {each: values[each] for each in law.quantities - {letter}}
                values[letter] = counted(letter, inputs, deduction.devices, deduction.terminals)
                yield TopicPoint([letter.name], at | values)


def _is_unwieldy(value: Expr) -> bool:
    return bool(
        max(abs(value.p), value.q) >= 10**4 and value.q > 1 if value.is_Rational else value.count_ops() > 8
    )
