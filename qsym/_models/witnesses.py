"""Set a model's formulas beside a simulation and a generator matrix."""

from qsym._models.numbers import Numbers


class Witnesses(Numbers):
    pass
