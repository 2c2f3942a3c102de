"""The smallest or largest parameter that meets a target."""

from qsym._models.numbers import Numbers


class Sizing(Numbers):
    pass
