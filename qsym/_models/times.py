"""Waiting times, busy periods and transients of a birth–death model."""

from qsym._models.wait_numbers import WaitNumbers


class Times(WaitNumbers):
    pass
