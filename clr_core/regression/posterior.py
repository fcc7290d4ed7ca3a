"""A Gaussian process given its samples, of which some may be only bounds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from clr_core.observations import Floats

SWEEPS, DAMPING, SETTLED = 25, 0.6, 0.01
WEAKEST = 1e-4  # the least share of a variance that a bound is taken to remove


@dataclass(frozen=True)
class Posterior:
    """Each bound is replaced by the noisy reading that tells the same, by expectation propagation.

    Attributes:
        targets: the scaled readings, and those that stand in for the bounds.
        slack: the variance of each stand-in; 0 for a measurement.
        precision: the inverse of the covariance with that slack.
    """

    targets: Floats
    slack: Floats
    precision: Floats
    log_determinant: float

    @classmethod
    def exact(cls, covariance: Floats, targets: Floats, slack: Floats) -> Self:
        """With the stand-ins given."""
        root = linalg.cholesky(covariance + np.diag(slack), lower=True, check_finite=False)
        half = np.tril(linalg.lapack.dpotri(root, lower=1)[0])
        return cls(targets, slack, half + np.tril(half, -1).T, 2 * float(np.log(np.diag(root)).sum()))

    @classmethod
    def of(cls, covariance: Floats, scaled: Floats, sides: NDArray[np.int8]) -> Self:
        """Where `sides` is not 0, the truth lies on that side of `scaled`."""
        bounds = sides != 0
        posterior = cls.exact(covariance, scaled + sides / 2, bounds * 1.0)
        for _ in range(SWEEPS if bounds.any() else 0):
            means, variances = (part[bounds] for part in posterior.left_out())
            wanted, loose = _stand_ins(means, variances, scaled[bounds], sides[bounds])
            targets, slack = posterior.targets.copy(), posterior.slack.copy()
            old, new = (1 - DAMPING) / slack[bounds], DAMPING / loose
            targets[bounds], slack[bounds] = (old * targets[bounds] + new * wanted) / (old + new), 1 / (old + new)
            earlier, posterior = posterior, cls.exact(covariance, targets, slack)
            if np.abs(covariance @ (posterior.weights - earlier.weights)).max() < SETTLED:
                break
        return posterior

    @property
    def weights(self) -> Floats:
        """What a slot's covariances with the samples are multiplied by to give its mean."""
        return np.asarray(self.precision @ self.targets)

    def left_out(self) -> tuple[Floats, Floats]:
        """The mean and variance of each sample, given all the others."""
        diagonal = np.diag(self.precision)
        return self.targets - self.weights / diagonal, np.maximum(1 / diagonal - self.slack, 1e-9)


def _stand_ins(means: Floats, variances: Floats, limits: Floats, sides: NDArray[np.int8]) -> tuple[Floats, Floats]:
    """The readings, and their variances, that move normal distributions as cutting them at their limits does."""
    deviations = np.sqrt(variances)
    short = (sides * (limits - means) / deviations).clip(-3.9, 30)
    moved = np.sqrt(2 / np.pi) / special.erfcx(short / np.sqrt(2))
    removed = (moved * (moved - short)).clip(WEAKEST, 1 - WEAKEST)
    return means + sides * deviations * moved / removed, variances * (1 / removed - 1)
