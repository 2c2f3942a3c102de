"""Numbers from a model: `evaluate` and `lambdify`."""

from qsym._models.core import ModelCore


class Numbers(ModelCore):
    pass
