"""Little's law, L = λW, as a step in any family's derivation."""

from dataclasses import dataclass

from sympy import Expr, S

from qsym._algebra.held import Factors, Quotient
from qsym._derivation.worksheet import Worksheet


@dataclass(frozen=True)
class LittlesLaw:
    """The mean number in some part of a system is the rate through it times the mean time spent there.

    The step's reason names that `part`, or else says what the law `gives`.
    """

    number: Expr
    rate: Expr
    time: Expr
    part: str = ""
    gives: str = ""

    @property
    def reason(self) -> str:
        part, gives = self.part and f", for {self.part}", self.gives and f" gives {self.gives}"
        return f"Little's law{part}{gives}."

    @property
    def for_number(self) -> Expr:
        return Factors(*(self.rate.args if isinstance(self.rate, Factors) else [self.rate]), self.time)

    @property
    def for_time(self) -> Expr:
        return Quotient(self.number, self.rate)

    def write_number(self, sheet: Worksheet, *further: Expr, absent: bool = False) -> None:
        """Conclude number = rate × time = each further side; or 0, if the customers are `absent`."""
        sheet.conclude(self.reason, self.number, S.Zero if absent else self.for_number, *further)

    def write_time(self, sheet: Worksheet, *further: Expr, note: str = "") -> None:
        """Conclude time = number / rate = each further side."""
        sheet.conclude(self.reason, self.time, self.for_time, *further, note=note)


THE_QUEUE = "the queue alone"
