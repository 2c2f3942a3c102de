"""What the worksheets of single servers with a general law share."""

from collections.abc import Callable, Iterable
from typing import ClassVar

import sympy
from sympy import Basic, Expr

from qsym._algebra.held import release
from qsym._algebra.letters import FREQUENCY
from qsym._algebra.measures import SYMBOLS
from qsym._derivation.functions import Transform
from qsym._derivation.residual_time import moment_symbol
from qsym._derivation.steps import Step, displayed
from qsym._derivation.worksheet import Worksheet
from qsym.symbols import lam

MEAN, SECOND, THIRD = MOMENTS = tuple(moment_symbol(order) for order in (1, 2, 3))
s = FREQUENCY
z = sympy.Symbol("z", nonnegative=True)
i = sympy.Symbol("i", integer=True, nonnegative=True)
j = sympy.Symbol("j", integer=True, nonnegative=True)


class service_transform(Transform):
    """E[exp(−sS)]."""

    text, latex = "S*", "S^{*}"


class StationSheet(Worksheet):
    """Each topic is a method whose name is an underscore and the topic's."""

    symbols: ClassVar[dict[str, Expr]] = SYMBOLS
    order: ClassVar[tuple[str, ...]]
    """The topics of the whole derivation."""

    def __init__(self) -> None:
        super().__init__()
        self.solvers = _Methods(self)

    def conclude(self, measure: str, reason: str, *sides: Expr, note: str = "") -> None:
        """Write a measure's line, and define it by the last side."""
        self.write(reason, self.symbols[measure], *sides, note=note)
        self.define(self.symbols[measure], release(sides[-1]))

    def formula(self, measure: str) -> Expr:
        self.need(measure)
        return self.plain(self.symbols[measure])

    def for_the_law(self, measures: Iterable[str]) -> tuple[Step, ...]:
        """The steps that take general results to those of a particular law."""
        return ()

    def textbook(self, topic: str) -> Basic:
        return displayed(self.steps([topic])[-1])

    def _lam_eff(self) -> None:
        self.conclude("lam_eff", "Every arrival is admitted.", lam)

    def _throughput(self) -> None:
        self.conclude("throughput", "In the long run, what comes in goes out.", lam)

    def _p_block(self) -> None:
        self.conclude("p_block", "There is room for everyone.", sympy.S.Zero)

    def _p_abandon(self) -> None:
        self.conclude("p_abandon", "Nobody gives up.", sympy.S.Zero)


class _Methods(dict[str, Callable[[], None]]):
    def __init__(self, sheet: StationSheet) -> None:
        self._sheet = sheet

    def __missing__(self, topic: str) -> Callable[[], None]:
        return getattr(self._sheet, f"_{topic}")
