"""The formulas and derivations of a passage."""

from functools import cached_property

import sympy
from sympy import Basic, Expr

from qsym._derivation.derivation import Derivation
from qsym._derivation.steps import say
from qsym._families.chains.passage.definition import PassageDefinition
from qsym._families.chains.passage.derivation import PassageSheet
from qsym._families.chains.passage.numbers import PassageKernel
from qsym._families.chains.solution import BoardSolution


class PassageSolution(BoardSolution):
    definition: PassageDefinition
    kernel_class = PassageKernel

    @cached_property
    def sheet(self) -> PassageSheet:
        self.require_small()
        return PassageSheet(self.definition)

    def _is_infinite(self, measure: str) -> bool:
        return measure != "probability" and bool(self.sheet.trapped)

    def unrounded(self, measure: str) -> Expr:
        return sympy.oo if self._is_infinite(measure) else super().unrounded(measure)

    def textbook(self, topic: str) -> Basic:
        infinite = sympy.Eq(self.symbol(topic), sympy.oo, evaluate=False)
        return infinite if self._is_infinite(topic) else super().textbook(topic)

    def derive(self, topic: str | None) -> Derivation:
        title = (
            say("{}: {}", self.definition.heading, self.symbol(topic)) if topic else self.definition.heading
        )
        return Derivation(title, self.sheet.steps([topic] if topic else self.topics), self.sheet.points)
