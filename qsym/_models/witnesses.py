"""Set a model's formulas beside a simulation and a generator matrix."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from qsym._models.numbers import Numbers

if TYPE_CHECKING:
    from qsym._witnesses.simulation.results import Simulation
    from qsym._witnesses.simulation.samples import SamplePath
    from qsym._witnesses.verification import Verification


class Witnesses(Numbers):
    @abstractmethod
    def _system(self) -> object:
        """What the simulator runs, once every parameter has a number."""

    def _matrix(self) -> tuple[Mapping[str, float] | None, str]:
        """The measures from a generator matrix, if the model has one, and a note on how they were found."""
        return None, ""

    def _claims(self) -> Mapping[str, float]:
        """The values that `verify` tests; those of a node or class are named like ``nodes[0].L``."""
        claims = dict(self.evaluate())
        for kind, parts in self._parts().items():
            for place, part in enumerate(parts):
                claims |= {f"{kind}[{place}].{name}": value for name, value in part.items()}
        return claims

    def _title(self) -> str:
        """What a simulation's table is headed with."""
        return self._heading()

    def simulate(
        self,
        *,
        customers: int | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        warmup: int | None = None,
        keep: str | Iterable[str] = (),
        progress: bool | None = None,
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
        **values
            A number for each parameter that has none yet.
        """
        from qsym._witnesses.simulation.run import simulate

        model = self._complete(values, "simulate")
        model._require_stable()
        return simulate(
            model._system(),
            customers=customers,
            seed=seed,
            confidence=confidence,
            warmup=warmup,
            keep=keep,
            progress=progress,
            title=model._title(),
        )

    def sample_path(
        self, duration: float, *, start: int = 0, seed: int | None = None, **values: object
    ) -> SamplePath:
        """Simulate the number present from time 0 to `duration`, beginning with `start` customers.

        There is no warm-up, and the model need not be stable.
        """
        from qsym._witnesses.simulation.run import sample_path

        return sample_path(
            self._complete(values, "sample_path")._system(), duration=duration, start=start, seed=seed
        )

    def verify(self, *, seed: int | None = None, **values: object) -> Verification:
        """Set the formulas beside the generator matrix, where there is one, and a simulation.

        The run is long enough to expose an error of 3% in L, Lq, W or Wq at loads up to 0.9. A row that
        simulation cannot settle, such as a blocking probability of 1e-9, is shown as unsettled.

        Raises
        ------
        VerificationError
            If they disagree. Chance alone does that for fewer than 1 seed in 1,000.
        """
        from qsym._witnesses.verification import verify

        model = self._complete(values, "verify")
        claims = model._claims()
        matrix, note = model._matrix()
        return verify(
            claims, model._system(), matrix=matrix, matrix_note=note, seed=seed, title=model._title()
        )
