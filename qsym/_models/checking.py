"""Judge a student's formula against the model's."""

from qsym._models.core import ModelCore


class Checking(ModelCore):
    pass
