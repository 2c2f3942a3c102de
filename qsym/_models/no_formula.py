"""Queues that can only be simulated or approximated."""

from typing import NoReturn

from sympy import S

from qsym._base.errors import QsymError
from qsym._models.station import StationModel


class NoFormula(StationModel):
    """A queue for which qsym has no exact formula, such as G/G/c or M/G/c/K. Use `simulate`."""

    @property
    def measures(self) -> tuple[str, ...]:
        return ()

    def _why_missing(self, measure: str) -> str:
        waits = self._notation.counts[1:] == (S.Infinity, S.Infinity) and self._notation.servers != S.Infinity
        plain = waits and self._notation.discipline != "PS" and not self._notation.abandonment
        return (
            f"qsym has no exact formula for {self.name}. simulate() estimates every measure"
            + (', and approximate("allen-cunneen") gives rough means' if plain else "")
            + "."
        )

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        """There is no formula, so this raises an error that offers `simulate`."""
        raise QsymError(self._why_missing(""))

    _formula = _textbook = _derive = _compute = _size = _refuse
    evaluate = verify = pi = waiting_time = response_time = busy_period = _refuse

    def _description(self) -> list[str]:
        return [*super()._description(), "There is no exact formula; use simulate()."]
