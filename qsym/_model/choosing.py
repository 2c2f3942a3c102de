"""The verbs that choose parameters: to meet targets, or to make a cost least."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from qsym._base.errors import QsymError
from qsym._base.locking import Exclusive
from qsym._model.definition import Definition
from qsym._model.solution import Solution

if TYPE_CHECKING:
    from qsym._model.optimising.optimum import Optimum


class Choosing(Exclusive, ABC):
    """The part of `Measurable` that searches. It loads NumPy only when it is used."""

    _definition: Definition

    @abstractmethod
    def _asking(self, *names: object, plain: Sequence[str] = ()) -> Solution: ...

    @abstractmethod
    def _at(
        self, names: Sequence[str], values: Mapping[str, object], plain: Sequence[str] = ()
    ) -> tuple[object, Solution]: ...

    def _targets(self, *bounds: object) -> Solution:
        return self._asking(*_names(*bounds))

    def smallest(
        self,
        parameter: str,
        /,
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Any:
        """The smallest value of a parameter at which the queue is stable and meets every target.

        Parameters
        ----------
        parameter : str
            What to choose, such as ``"c"``, ``"K"`` or ``"mu"``. A number that it already has is ignored.
        at_most, at_least : dict, optional
            Bounds on measures or quantities, such as ``{"p_wait": 0.01}``.
        service_level : (share, time), optional
            At least this share of the admitted customers must wait no longer than `time`.
        **values
            The other parameters. They, and the targets, may be arrays, which broadcast.

        Returns
        -------
        int, float or numpy.ndarray
            Whole numbers for a count. A rate is found to the last digit that the measures resolve.

        Raises
        ------
        QsymError
            If no value meets the targets. The message says how near they can be approached.

        Notes
        -----
        Each measure may rise or fall with the parameter, and may turn once. Counts are sought up to 10⁹,
        and rates within a factor of 10⁹ of the other rates.
        """
        from qsym._model.sizing import size

        return size(
            self._targets(at_most, at_least), "smallest", parameter, at_most, at_least, service_level, values
        )

    def largest(
        self,
        parameter: str,
        /,
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Any:
        """The largest value of a parameter at which the queue is stable and meets every target.

        Parameters
        ----------
        parameter : str
            What to choose, such as ``"lam"`` or ``"N"``.
        at_most, at_least, service_level, **values
            The targets and the other parameters, as for `smallest`.

        Returns
        -------
        int, float or numpy.ndarray

        Raises
        ------
        QsymError
            If no value meets the targets, or if they set no upper limit.
        """
        from qsym._model.sizing import size

        return size(
            self._targets(at_most, at_least), "largest", parameter, at_most, at_least, service_level, values
        )

    def minimize(
        self,
        cost: str,
        /,
        over: str | Sequence[str] | Mapping[str, object],
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Optimum:
        """The values of some parameters at which a cost is least, among those that give a steady state.

        Parameters
        ----------
        cost : str
            A measure or a quantity, such as ``"10 c + 25 Lq"``, or a formula in the parameters alone.
        over : str, list of str, or dict
            What to choose: counts, rates or both. A dict gives each its bounds, as ``{"x": (0, 1)}``, which
            may be taken, with None for no bound. A number that such a parameter already has is ignored.
        at_most, at_least, service_level : optional
            Targets that the choice must meet, as for `smallest`.
        **values
            The other parameters, and the cost's own letters. With some left open, the optimum over one rate
            is found as a formula, where calculus gives one.

        Returns
        -------
        Optimum
            With `at`, `value`, `derivation` and `plot`.

        Raises
        ------
        QsymError
            If no choice meets the targets, or if the least cost is only approached: at infinity, or at the
            edge of stability.

        Examples
        --------
        >>> import qsym
        >>> qsym.queue("M/M/c").minimize("10 c + 25 Lq", over="c", lam=12, mu=5).at
        {'c': 4}
        >>> qsym.queue("M/M/1").minimize("s mu + h L", over="mu").at["mu"]
        sqrt(h)*sqrt(lam)/sqrt(s) + lam
        """
        return self._optimum(cost, 1, over, at_most, at_least, service_level, values)

    def maximize(
        self,
        gain: str,
        /,
        over: str | Sequence[str] | Mapping[str, object],
        *,
        at_most: Mapping[str, object] | None = None,
        at_least: Mapping[str, object] | None = None,
        service_level: tuple[object, object] | None = None,
        **values: object,
    ) -> Optimum:
        """The values of some parameters at which a gain is greatest. See `minimize` for the arguments."""
        return self._optimum(gain, -1, over, at_most, at_least, service_level, values)

    def _optimum(
        self,
        cost: str,
        sign: int,
        over: object,
        at_most: Mapping[str, object] | None,
        at_least: Mapping[str, object] | None,
        service_level: object,
        values: Mapping[str, object],
    ) -> Optimum:
        from qsym._model.optimising.optimum import optimise
        from qsym._model.optimising.request import chosen, is_in_parameters, read_request

        definition = self._definition
        if not definition.measures:
            raise QsymError(definition.why_missing(""))
        names = chosen(definition, over, values)
        texts = [cost, *_names(at_most, at_least)]
        _, solution = self._at(
            texts, values, [each for each in texts if is_in_parameters(each, definition, names)]
        )
        return optimise(read_request(solution, cost, sign, names), at_most, at_least, service_level)


def _names(*bounds: object) -> list[str]:
    return [name for each in bounds if isinstance(each, Mapping) for name in each]
