"""Find measurements that cannot all be right, even allowing for the rounding of their typed digits."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

import sympy
from sympy import Expr, Rational, S

from qsym._algebra.held import Terms
from qsym._base.errors import QsymError, listing
from qsym._base.tables import number
from qsym._derivation.printing import to_text
from qsym._families.networks.operational.deduction import Deduction
from qsym._families.networks.operational.laws import Law, Letter, Limit, limits

_FLOAT_ERROR = Rational(1, 10**12)
_MOST_NAMED = 3
_INCOMPLETE = ' If jobs visit other devices too, add "others": {} to devices.'


def rounding(typed: object, value: Expr) -> Expr:
    """Half a unit in the last digit of a decimal. Whole numbers, fractions and symbols are exact."""
    if not value.is_Float:
        return S.Zero
    digits = Decimal(repr(float(value)) if isinstance(typed, Expr) else str(typed))
    return max(Rational(10) ** digits.as_tuple().exponent / 2, _FLOAT_ERROR * abs(Rational(value)))


def said(value: Expr, decimals: bool) -> str:
    """A value for a table or a message."""
    if value.is_number and value.is_finite:
        return number(float(value)) if decimals or len(str(value)) > 11 else str(value)
    return to_text(sympy.nfloat(value, 6) if decimals else value)


class _Fault(NamedTuple):
    involved: frozenset[Letter]
    """The measurements that lead to it."""
    sentence: str
    grave: bool = False
    """Whether no rounding of the measurements, and no value of their symbols, can explain it."""


def _distinct(faults: Iterable[_Fault]) -> list[str]:
    """One wrong measurement breaks several laws, so name each smallest set of measurements once."""
    kept: list[_Fault] = []
    for fault in sorted(faults, key=lambda each: len(each.involved)):
        if not any(earlier.involved <= fault.involved for earlier in kept):
            kept.append(fault)
    return [fault.sentence for fault in kept]


class Audit:
    """Tests every law and limit. Each measurement may be out by its `margins` entry, either way."""

    def __init__(self, deduction: Deduction, margins: Mapping[Letter, Expr], decimals: bool) -> None:
        self._deduction, self._margins, self._decimals = deduction, margins, decimals

    def remarks(self) -> list[str]:
        """What holds only to within rounding, or for some values of the symbols. Anything worse raises."""
        deduction = self._deduction
        signs = [Limit((), letter, "it cannot be negative") for letter in deduction.facts]
        found = [
            *map(self._against_limit, (*signs, *limits(deduction.devices))),
            *map(self._against_law, deduction.laws),
        ]
        faults = [fault for fault in found if fault]
        if grave := _distinct(fault for fault in faults if fault.grave):
            raise QsymError("\n".join(grave[:_MOST_NAMED]))
        return _distinct(faults)

    def _against_law(self, law: Law) -> _Fault | None:
        deduction = self._deduction
        left, right = deduction.value(law.left), deduction.value(law.right)
        if (left - right).has(Letter) or (gap := sympy.cancel(left - right)).is_zero:
            return None
        known = law.quantities.intersection(deduction.facts)
        involved, given = self._measurements(known)
        sides = f"{law.left} is {self._said(left)} but {to_text(law.right)} is {self._said(right)}"
        if gap.is_zero is None:
            return _Fault(involved, f"By {law.name}, {self._said(left)} must equal {self._said(right)}.")
        if not self._stays_positive((law.left - law.right) * (-1 if gap.is_negative else 1)):
            return _Fault(involved, f"Within rounding: by {law.name}, {sides}.")
        advice = _INCOMPLETE * (law.over_all_devices or deduction.need_all_devices(known))
        return _Fault(involved, f"{given} contradict each other: by {law.name}, {sides}.{advice}", grave=True)

    def _against_limit(self, limit: Limit) -> _Fault | None:
        deduction = self._deduction
        total = Terms(*(part for part in limit.parts if part.free_symbols <= deduction.facts.keys()))
        low, high = deduction.value(total), deduction.value(limit.whole)
        if high.has(Letter) or not (low - high).is_positive:
            return None
        known = total.free_symbols | limit.whole.free_symbols
        involved, given = self._measurements(known)
        sides = f"{limit.whole} is {self._said(high)}"
        if total != 0:
            ceiling = f"{limit.whole} = " * (not limit.whole.is_number) + self._said(high)
            sides = f"{to_text(total)} is {self._said(low)}, above {ceiling}"
        if len(involved) == 1:
            return _Fault(involved, f"{given} is impossible: {limit.why}.", grave=True)
        if not self._stays_positive(total - limit.whole):
            return _Fault(involved, f"Within rounding: {sides}, though {limit.why}.")
        advice = _INCOMPLETE * deduction.need_all_devices(known)
        return _Fault(
            involved, f"{given} are impossible together: {sides}, but {limit.why}.{advice}", grave=True
        )

    def _measurements(self, quantities: Iterable[Letter]) -> tuple[frozenset[Letter], str]:
        measured = self._deduction.measured
        used = [each for each in self._deduction.support(quantities) if each in measured]
        return frozenset(used), listing(f"{each} = {self._said(measured[each])}" for each in used)

    def _said(self, value: Expr) -> str:
        return said(value, self._decimals)

    def _stays_positive(self, excess: Expr) -> bool:
        """Whether an amount that is positive as measured stays so however the measurements were rounded.

        The amount is monotone in each measurement, so it is least at a corner of their intervals. The walk
        moves one measurement at a time to the end of its interval that lowers it.
        """
        formula, measured = self._deduction.formula(excess), self._deduction.measured
        rounded = [each for each in measured if self._margins[each] and formula.has(each)]
        point = dict(measured)
        least, moved = formula.xreplace(point), bool(rounded)
        while moved and least.is_positive:
            moved = False
            for letter in rounded:
                for way in (-1, 1):
                    trial = point | {letter: max(measured[letter] + way * self._margins[letter], S.Zero)}
                    if ((value := formula.xreplace(trial)) - least).is_negative:
                        point, least, moved = trial, value, True
        return not rounded or bool(least.is_positive)
