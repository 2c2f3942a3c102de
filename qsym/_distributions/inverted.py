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
        # The density at 0 is its limit from the right.
        times = np.where(times > 0, times, 1e-7 * scale)
        return euler(lambda s: self._transform(s) - self.atom, times, 1e4 * self._error / scale)
