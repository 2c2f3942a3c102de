"""Apply whichever law has a single unknown until nothing new follows, and remember what rests on what."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations, islice

import sympy
from sympy import Expr

from qsym._algebra.held import release
from qsym._base.errors import QsymError, listing
from qsym._families.networks.operational.laws import Law, Letter, Z, laws, letters

_MOST_SUGGESTED = 8


@dataclass(frozen=True)
class Fact:
    """A quantity's exact value, and the law that gave it, unless it was measured."""

    value: Expr
    formula: Expr
    """The quantity in terms of the measured ones."""
    law: Law | None = None
    rests_on: frozenset[Letter] = frozenset()
    """Every quantity, measured or deduced, that was used on the way."""


class Deduction:
    """All that follows from exact `measured` values. `facts` lists each after those that it rests on."""

    def __init__(self, measured: Mapping[Letter, Expr], devices: Sequence[str]) -> None:
        self.measured, self.devices = measured, devices
        self.terminals = measured.get(Z) != 0
        self.laws = list(laws(devices, terminals=self.terminals))
        self.quantities = [letter for device in ("", *devices) for letter in letters(device)]
        self.facts = {letter: Fact(value, letter) for letter, value in measured.items()}
        waiting = list(self.laws)
        while ready := [law for law in waiting if len(law.quantities - self.facts.keys()) == 1]:
            law = min(ready, key=self._effort)
            waiting.remove(law)
            self._apply(law)

    def _basis(self, law: Law) -> frozenset[Letter]:
        known = law.quantities.intersection(self.facts)
        return known.union(*(self.facts[each].rests_on for each in known))

    def _effort(self, law: Law) -> tuple[bool, int]:
        """The shortest argument comes first, and one that needs the list of devices to be complete last."""
        basis = self._basis(law)
        return law.over_all_devices or self.need_all_devices(basis), len(basis - self.measured.keys())

    def _apply(self, law: Law) -> None:
        (unknown,) = law.quantities - self.facts.keys()
        solved = law.solved_for(unknown)
        value = self.value(solved)
        # A law that divides by zero says nothing about its unknown.
        if not value.has(sympy.nan, sympy.zoo):
            self.facts[unknown] = Fact(value, self.formula(solved), law, self._basis(law))

    def value(self, expression: Expr) -> Expr:
        """The expression with every known value put in."""
        value = self._with(expression, "value")
        return value if value.is_number else min(value, sympy.factor(value), key=sympy.count_ops)

    def formula(self, expression: Expr) -> Expr:
        """The expression with measured quantities in place of deduced ones."""
        return self._with(expression, "formula")

    def _with(self, expression: Expr, field: str) -> Expr:
        known = expression.free_symbols & self.facts.keys()
        return release(expression).xreplace({each: getattr(self.facts[each], field) for each in known})

    def support(self, quantities: Iterable[Letter]) -> list[Letter]:
        """These known quantities and all that they rest on, in the order in which they were found."""
        used = {each for letter in quantities for each in (letter, *self.facts[letter].rests_on)}
        return [letter for letter in self.facts if letter in used]

    def need_all_devices(self, quantities: Iterable[Letter]) -> bool:
        """Whether any of these known quantities holds only if no device is missing from the list."""
        used = (
            self.facts[each].law for letter in quantities for each in (letter, *self.facts[letter].rests_on)
        )
        return any(law and law.over_all_devices for law in used)

    def require(self, wanted: Letter) -> Fact:
        """The fact, or else an error that names the smallest sets of further measurements that give it."""
        if wanted in self.facts:
            return self.facts[wanted]
        sets = list(islice(self.sufficient(wanted), _MOST_SUGGESTED + 1))
        options = [listing(each.name for each in further) for further in sets[:_MOST_SUGGESTED]]
        options += ["others"] * (len(sets) > _MOST_SUGGESTED)
        sentences = [f"No law gives {wanted} ({wanted.meaning}) from these measurements."]
        if sets:
            choice = listing(options, "or") if len(sets[0]) == 1 else "; or ".join(options)
            sentences.append(f"It would follow if you also gave {choice}.")
        if Z not in self.facts and (wanted == Z or any(Z in further for further in sets)):
            sentences.append("For a system without terminals, give Z=0.")
        raise QsymError(" ".join(sentences))

    def sufficient(self, wanted: Letter) -> Iterator[tuple[Letter, ...]]:
        """The smallest sets of other quantities from which an unknown one would follow, the nearest first."""
        unknown = [each for each in self.quantities if each not in self.facts and each != wanted]
        unknown.sort(key=lambda each: (each.device != wanted.device, bool(each.device)))
        # A law with a factor of zero, or that has already divided by one, will give nothing more.
        gaps = [law.quantities - self.facts.keys() for law in self.laws if self.value(law.right) != 0]
        gaps = [gap for gap in gaps if len(gap) > 1]
        for size in (1, 2, 3):
            found = (each for each in combinations(unknown, size) if wanted in _closure(each, gaps))
            if first := next(found, None):
                return chain([first], found)
        return iter(())


def _closure(given: Iterable[Letter], gaps: Sequence[frozenset[Letter]]) -> set[Letter]:
    """What becomes known with `given`, where each gap holds the unknowns of one law."""
    known = set(given)
    while new := {each for gap in gaps if len(left := gap - known) == 1 for each in left}:
        known |= new
    return known
