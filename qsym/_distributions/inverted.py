"""A law known by its transform."""

from abc import abstractmethod
from typing import Any

from qsym._distributions.base import Distribution


class Inverted(Distribution):
    """Probabilities by numerical inversion, to within `_error`; where that is not reached, an error.

    The transform is needed only for Re s > 0, so any law on [0, ∞) will do.
    """

    _error = 1e-8

    @abstractmethod
    def _transform(self, s: Any) -> Any:
        """E[exp(−sX)], at a flat complex array with Re s > 0."""

    def _laplace(self, s: Any) -> Any:
        return self._transform(s.astype(complex)).real

    def _sf(self, times: Any) -> Any:
        import numpy as np

        from qsym._numeric.inversion import euler

        tails = np.full(len(times), float(self._positive()))
        later = times > 0
        tails[later] = euler(lambda s: (1 - self._transform(s)) / s, times[later], self._error)
        return tails

    def _pdf(self, times: Any) -> Any:
        import numpy as np

        from qsym._numeric.inversion import euler

        mean = self.mean()
        scale = mean / float(self._positive()) if 0 < mean < np.inf else 1.0
        # Rounding grows like 1/t, so the earliest times are reached along a straight line from later ones.
        step, early = 1e-4 * scale, times < 1e-6 * scale
        at = np.concatenate([times[~early], [step, 2 * step] if early.any() else []])
        found = euler(lambda s: self._transform(s) - self.atom, at, 1e4 * self._error / scale)
        densities = np.empty(len(times))
        densities[~early] = found[: len(times) - early.sum()]
        if early.any():
            densities[early] = found[-2] + (found[-1] - found[-2]) * (times[early] / step - 1)
        return densities
