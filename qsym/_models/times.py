"""Waiting times, busy periods and transients of a birth–death model."""

from qsym._models.chain_model import ChainModel


class Times(ChainModel):
    pass
