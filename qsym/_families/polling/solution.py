"""The stability of a polling system, and its worksheet."""

from sympy import Basic

from qsym._base.tables import number
from qsym._families.polling.definition import Ring
from qsym._families.polling.derivation import PollingSheet
from qsym._families.polling.numbers import PollingKernel
from qsym._model.composite.solution import CompositeSolution


class PollingSolution(CompositeSolution[Ring]):
    kernel_class, sheet_class = PollingKernel, PollingSheet

    def stable_when(self, inputs: Ring) -> Basic:
        return inputs.demand < 1

    def instability(self) -> str:
        ring, load = self.definition.filled, "the load ρ = NλE[S]"
        if ring.policy == "limited":
            load = "ρ + Nλw, which counts a walk for each message,"
        value = number(float(ring.demand)) if ring.demand.is_number else ring.demand
        return f"{self.definition.heading} has no steady state: {load} is {value}, and must be below 1."
