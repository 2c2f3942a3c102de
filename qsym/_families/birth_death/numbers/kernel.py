"""The kernel of a birth–death model."""

from qsym._base.arrays import Values
from qsym._families.birth_death.definition import ChainDefinition
from qsym._model.kernel import Kernel


class ChainKernel(Kernel):
    definition: ChainDefinition

    @property
    def functions(self) -> tuple[str, ...]:
        return (*self.definition.measures, "pi")

    def compute(self, measures: tuple[str, ...], values: Values) -> Values:
        from qsym._families.birth_death.numbers.steady_state import steady_state

        return steady_state(self.definition.chain, measures, values)
