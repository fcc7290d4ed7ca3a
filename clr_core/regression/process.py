"""One sampled series in every slot, given its samples and its drivers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from clr_core.observations import Floats
from clr_core.regression.features import Features
from clr_core.regression.kernel import Kernel
from clr_core.regression.posterior import Posterior
from clr_core.regression.samples import Samples, Scale

WINDOW, MARGIN = 500, 150  # samples: a longer record is solved in windows that overlap, so its cost stays linear
PAIRS_AT_ONCE = 100_000  # of a slot and a sample; few enough to stay in the processor's cache
UNLEARNED = 8.0  # hyperparameters from n samples are unsure themselves, which adds this / n to each variance


class Window(NamedTuple):
    """The slots from `start` to before `stop`, and the samples that inform them."""

    start: int
    stop: int
    slots: NDArray[np.intp]
    posterior: Posterior


class Moments(NamedTuple):
    """The normal distribution of each slot on the series' scale.

    Attributes:
        variances: given the drivers.
        pulls: how far one standard error of the first driver's level moves the mean.
        rest: the variance that gaps in the drivers add besides.
    """

    means: Floats
    variances: Floats
    pulls: Floats
    rest: Floats

    @property
    def deviations(self) -> Floats:
        """With all of these counted."""
        return np.asarray(np.sqrt(self.variances + self.pulls**2 + self.rest))


@dataclass(frozen=True)
class Process:
    """A Gaussian process whose hyperparameters are known."""

    samples: Samples
    features: Features
    kernel: Kernel

    @cached_property
    def scale(self) -> Scale:
        """The scale that it is normal on."""
        return Scale.of(self.samples.values, self.kernel.hyper["shift"])

    @property
    def inflation(self) -> float:
        """What the variances are multiplied by."""
        return 1 + UNLEARNED / int(np.count_nonzero(self.samples.sides == 0))

    @cached_property
    def windows(self) -> list[Window]:
        """They cover every slot once."""
        count = len(self.samples.slots)
        cuts = np.linspace(0, count, 1 + max(1, -(-(count - 2 * MARGIN) // WINDOW))).astype(np.intp)
        edges = [0, *self.samples.slots[cuts[1:-1]].tolist(), len(self.features.values)]
        windows = []
        for (first, last), (start, stop) in zip(pairwise(cuts), pairwise(edges), strict=True):
            slots, values, sides = self.samples.take(slice(max(first - MARGIN, 0), last + MARGIN))
            covariance = self.kernel.of_samples(self.features.values[slots], self.features.variances(slots))
            windows.append(Window(start, stop, slots, Posterior.of(covariance, self.scale.forward(values), sides)))
        return windows

    def left_out(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each sample, given all the others."""
        parts = [
            np.array(window.posterior.left_out())[:, (window.start <= window.slots) & (window.slots < window.stop)]
            for window in self.windows
        ]
        means, variances = np.concatenate(parts, axis=1)
        return means, np.sqrt(variances * self.inflation)

    def pieces(self, window: Window, start: int, stop: int) -> Iterator[slice]:
        """The slots that a window shares with a range, a few at a time."""
        size, stop = PAIRS_AT_ONCE // len(window.slots), min(stop, window.stop)
        return (slice(first, min(first + size, stop)) for first in range(max(start, window.start), stop, size))

    def with_samples(self, window: Window, rows: Floats) -> Floats:
        """The covariances of rows of features with a window's samples."""
        return self.kernel.between(rows, self.features.values[window.slots])

    def moments(self, start: int, stop: int) -> Moments:
        """For the slots from `start` to before `stop`. Those with a sample come out as if it were a replicate."""
        parts = []
        for window in self.windows:
            root = linalg.cholesky(window.posterior.precision, lower=True, check_finite=False)
            parts += [np.array(self._moments(window, root, piece)) for piece in self.pieces(window, start, stop)]
        return Moments(*np.concatenate(parts, axis=1))

    def moments_at(self, slots: NDArray[np.intp]) -> Moments:
        """The same, for a few slots in any order."""
        found = np.empty((len(Moments._fields), len(slots)))
        for window in self.windows:
            if (inside := (window.start <= slots) & (slots < window.stop)).any():
                root = linalg.cholesky(window.posterior.precision, lower=True, check_finite=False)
                found[:, inside] = self._moments(window, root, slots[inside])
        return Moments(*found)

    def _moments(self, window: Window, root: Floats, piece: slice | NDArray[np.intp]) -> Moments:
        rows, weights = self.features.values[piece], window.posterior.weights
        cross = self.with_samples(window, rows)
        explained = linalg.blas.dtrmm(1.0, root, cross.T, lower=1, trans_a=1)
        variances = (self.kernel.variance(rows) - np.einsum("ij,ij->j", explained, explained)).clip(0)
        centres = cross @ weights
        moments = Moments(centres.copy(), variances + self.kernel.noise(rows), *np.zeros((2, len(rows))))
        for number, errors in enumerate(self.features.errors):
            if len(unsure := np.flatnonzero(errors[piece].any(axis=1))):
                # Gauss-Hermite quadrature on three points: the centre, and √3 standard errors to either side.
                step = np.sqrt(3) * errors[piece][unsure]
                up, down = (self.with_samples(window, rows[unsure] + sign * step) @ weights for sign in (1, -1))
                pulls, bends = (up - down) / (2 * np.sqrt(3)), (up + down - 2 * centres[unsure]) / 6
                moments.means[unsure] += bends
                moments.rest[unsure] += 2 * bends**2 + (pulls**2 if number else 0)
                moments.pulls[unsure] += 0 if number else pulls
        return moments._replace(variances=moments.variances * self.inflation)
