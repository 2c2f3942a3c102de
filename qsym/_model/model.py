"""The public face of every model: what is measurable, and can also be simulated and verified."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from qsym._base.locking import LOCK
from qsym._model.measurable import Measurable
from qsym._model.solution import Solution
from qsym._model.witnesses import Witnesses

# The modules that load NumPy are imported by the methods that need them.
if TYPE_CHECKING:
    from qsym._witnesses.simulation.results import Simulation
    from qsym._witnesses.simulation.samples import SamplePath
    from qsym._witnesses.verification import Verification


class Model(Measurable):
    """A queueing model. Make one with `queue`, `BirthDeath` or one of the other constructors.

    Models are immutable. Their measures, such as `L` and `Wq`, are SymPy expressions in the parameters
    that have no value yet, and every method that needs numbers takes the missing ones as keywords.
    """

    _solution_class: ClassVar[type[Solution]]
    _witnesses_class: ClassVar[type[Witnesses]]

    _concurrent = ("simulate", "verify")

    @abstractmethod
    def __init__(self) -> None:
        """A family reads its own arguments into `_definition`."""

    @cached_property
    def _solution(self) -> Solution:
        return self._solution_class(self._definition)

    @cached_property
    def _witnesses(self) -> Witnesses:
        return self._witnesses_class(self._definition)

    def simulate(
        self,
        *,
        customers: int | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        warmup: int | None = None,
        keep: str | Iterable[str] = (),
        progress: bool | None = None,
        quantities: str | Iterable[str] = (),
        **values: object,
    ) -> Simulation:
        """Estimate the measures, with confidence intervals, from one long run that uses no formula.

        Parameters
        ----------
        customers : int, optional
            The arrivals to measure after the warm-up, counting those turned away. The default is 100,000,
            or more if the load calls for it.
        seed : int, optional
            The same seed gives the same result.
        confidence : float
            The level of each interval.
        warmup : int, optional
            The arrivals to discard first. The default suits the model and its load.
        keep : str or iterable of str
            Samples to keep: any of "arrival_times", "waits", "response_times", "path", "busy_periods" and
            "batches". Without them, memory does not grow with the length of the run.
        progress : bool, optional
            Whether to show a progress bar. By default only a long run does.
        quantities : str or iterable of str
            Quantities to estimate beside the measures, such as ``"P(n > 3)"``; see `formula`.
        **values
            A number for each parameter that has none yet.
        """
        from qsym._witnesses.simulation.run import simulate

        with LOCK:
            solution, witnesses = self._observing(quantities, values, "simulate")
            solution.require_stable()
            system, title = witnesses.system(), witnesses.title
        return simulate(
            system,
            customers=customers,
            seed=seed,
            confidence=confidence,
            warmup=warmup,
            keep=keep,
            progress=progress,
            title=title,
        )

    def sample_path(
        self, duration: float, *, start: int = 0, seed: int | None = None, **values: object
    ) -> SamplePath:
        """Simulate the number present from time 0 to `duration`, beginning with `start` customers.

        There is no warm-up, and the model need not be stable.
        """
        from qsym._witnesses.simulation.run import sample_path

        system = self._complete(values, "sample_path")._witnesses.system()
        return sample_path(system, duration=duration, start=start, seed=seed)

    def verify(
        self, *, seed: int | None = None, quantities: str | Iterable[str] = (), **values: object
    ) -> Verification:
        """Set each formula beside the fast numbers, the generator matrix if there is one, and a simulation.

        The formula is the symbolic result, evaluated at high precision. The text of `latex` is read back and
        evaluated too. The table says which of them could not be, as when a sum has millions of terms.
        Each of the `quantities`, such as ``"P(n > 3)"``, gets a row of its own.
        The run is long enough to expose an error of 3% in L, Lq, W or Wq at loads up to 0.9. A row that
        simulation cannot settle, such as a blocking probability of 1e-9, is shown as unsettled.

        Raises
        ------
        VerificationError
            If they disagree. Chance alone does that for fewer than 1 seed in 1,000.
        """
        from qsym._model.verifying import verify

        with LOCK:
            solution, witnesses = self._observing(quantities, values, "verify")
        return verify(solution, witnesses, seed)

    def _observing(
        self, quantities: str | Iterable[str], values: Mapping[str, object], method: str
    ) -> tuple[Solution, Witnesses]:
        """The solution and the witnesses, extended by the quantities, with a number for every parameter."""
        from qsym._model.quantities.definition import ExtendedDefinition
        from qsym._model.quantities.witnesses import ExtendedWitnesses

        names = [quantities] if isinstance(quantities, str) else list(quantities)
        model, solution = self._at(names, values)
        solution.definition.require_numbers(method)
        for name in names:
            solution.definition.require(name, tuple(solution.definition.measures))
        if isinstance(solution.definition, ExtendedDefinition):
            return solution, ExtendedWitnesses(solution.definition, model._witnesses)
        return solution, model._witnesses
