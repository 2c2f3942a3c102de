"""Numbers for the delays that have a closed form or a transform. Each fits `Curves`."""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from qsym._base.errors import QsymError
from qsym._families.birth_death.times.moments import passage_moments, with_service
from qsym._families.birth_death.times.passage import Passage
from qsym._probability.inversion import Transform, talbot


@dataclass(frozen=True)
class ExponentialDelay:
    """The wait in M/M/c, first come first served, where `rate` is cμ − λ."""

    rate: float
    share: float = 1.0
    service: float | None = None

    def moment(self, order: int) -> float:
        waits = self.share * np.cumprod(np.arange(1, order + 1) / self.rate)
        return float(with_service([1, *waits], self.service))

    def laplace(self, s: np.ndarray) -> np.ndarray:
        wait = 1 - self.share + self.share * self.rate / (self.rate + s)
        return wait * self.service / (self.service + s) if self.service else wait

    def sf(self, times: np.ndarray) -> np.ndarray:
        if not self.service:
            return self.share * np.exp(-self.rate * times)
        return np.exp(-self.service * times) + self._overlap(times, self.service)

    def pdf(self, times: np.ndarray) -> np.ndarray:
        if not self.service:
            return self.rate * self.sf(times)
        at_once = (1 - self.share) * self.service * np.exp(-self.service * times)
        return at_once + self.rate * self._overlap(times, self.service)

    def rise(self, times: np.ndarray) -> np.ndarray:
        if not self.service:
            return -self.share * np.expm1(-self.rate * times)
        return -np.expm1(-self.service * times) - self._overlap(times, self.service)

    def _overlap(self, times: np.ndarray, service: float) -> np.ndarray:
        """share · μ(exp(−gt) − exp(−μt))/(μ − g), with no digit lost at or beside g = μ."""
        slower, gap = min(self.rate, service), abs(self.rate - service)
        return self.share * service * (times * np.exp(-slower * times)) * exprel(-gap * times)


@dataclass(frozen=True)
class PassageDelay:
    """A busy period or an LCFS wait. It is a mixture of exponentials, so Talbot's method inverts it well."""

    passage: Passage
    share: float = 1.0
    service: float | None = None

    def moment(self, order: int) -> float:
        levels = passage_moments(self.passage.birth.tolist(), self.passage.death.tolist(), order)
        waits = self.share * self.passage.start @ np.array(levels)
        return float(with_service([1, *waits[1:]], self.service))

    def laplace(self, s: np.ndarray) -> np.ndarray:
        return self._transforms(s)[0].real + (0 if self.service else 1 - self.share)

    def sf(self, times: np.ndarray) -> np.ndarray:
        return self._inverted(lambda s: self._transforms(s)[1], times, 1.0 if self.service else self.share)

    def pdf(self, times: np.ndarray) -> np.ndarray:
        first = float(self.passage.start @ self.passage.death)
        at_zero = (1 - self.share) * self.service if self.service else self.share * first
        early = times * first < 1
        values = np.empty(len(times))
        # The two transforms differ by a constant, which inverts to 0; the smaller loses fewer digits.
        values[early] = self._inverted(lambda s: self._transforms(s)[0], times[early], at_zero)
        values[~early] = self._inverted(lambda s: -s * self._transforms(s)[1], times[~early], at_zero)
        return values

    def rise(self, times: np.ndarray) -> np.ndarray:
        return self._inverted(lambda s: self._transforms(s)[0] / s, times, 0.0, shifted=False)

    def _transforms(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Laplace transforms of the density, without the atom, and of the survival function."""
        density, tail = self.share * self.passage.transforms(s)
        if not self.service:
            return density, tail
        last = 1 / (self.service + s)
        return (1 - self.share + density) * self.service * last, (1 + tail * self.service) * last

    def _inverted(
        self, transform: Transform, times: np.ndarray, at_zero: float, *, shifted: bool = True
    ) -> np.ndarray:
        """Invert with the asymptotic decay factored out, which keeps the relative accuracy of a far tail."""
        if self.passage.decay < 1e-290:
            raise QsymError("This busy period can last over 1e290, which is too long for floating point.")
        decay = min(self.passage.decay, self.service or np.inf)
        values, later = np.full(len(times), at_zero), times * self.passage.death.max() > 1e-100
        if later.any():
            at, shift = np.minimum(times[later], 800 / decay), decay * shifted
            values[later] = np.exp(-shift * at) * talbot(lambda s: transform(s - shift), at)
        return values
