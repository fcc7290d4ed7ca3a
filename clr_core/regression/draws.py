"""Joint draws of a process's errors: a path from the prior, less what the samples would have told of it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clr_core.observations import Floats
from clr_core.regression.features import DAYS, autoregression
from clr_core.regression.kernel import Kernel, Term
from clr_core.regression.process import Process

WAVES = 128  # random Fourier features for each smooth term, each a sine and a cosine
NOISE_DAYS = 2.0  # samples weeks apart cannot tell how long the noise lasts; in daily records, about a storm long
SLOTS_AT_ONCE = 2048


class Paths:
    """`count` draws of a process. Each is the same whatever `count` is, and whichever slots are asked for."""

    def __init__(self, process: Process, count: int, seed: Sequence[int]) -> None:
        self._process, self._count, self._seed = process, count, list(seed)
        kernel, rng = process.kernel, self._generator(0)
        smooth = [term for term in kernel.terms if term.lengths]
        self._frequencies = np.hstack([_frequencies(kernel, term, rng) for term in smooth])
        waves = np.repeat([kernel.hyper[term.amplitude] / np.sqrt(WAVES) for term in smooth], WAVES)
        sizes = np.r_[1, np.sqrt(kernel.slope_variances), waves, waves]
        self._coefficients = (sizes * self._generator(1).standard_normal((count, len(sizes)))).astype(np.float32)

    def errors(self, start: int, stop: int) -> Floats:
        """Draw × slot: departures from the mean, given the drivers."""
        process, slots = self._process, self._process.samples.slots
        rough = self._rough(np.arange(start, stop), slots)
        errors, at_samples = rough[:, : stop - start], rough[:, stop - start :]
        for first in range(start, stop, SLOTS_AT_ONCE):
            rows = process.features.values[first : min(first + SLOTS_AT_ONCE, stop)]
            errors[:, first - start :][:, : len(rows)] += self._smooth(rows)
        at_samples += self._smooth(process.features.values[slots])
        shocks = self._generator(2).standard_normal(at_samples.shape)
        for window in process.windows:
            own = np.searchsorted(slots, window.slots)
            slack = window.posterior.slack + process.features.variances(window.slots) @ process.kernel.slope_variances
            slack += process.kernel.noise(process.features.values[window.slots])
            weights = (at_samples[:, own] + np.sqrt(slack) * shocks[:, own]) @ window.posterior.precision
            for piece in process.pieces(window, start, stop):
                told = weights @ process.with_samples(window, process.features.values[piece]).T
                errors[:, piece.start - start : piece.stop - start] -= told
        return np.asarray(errors * np.sqrt(process.inflation))

    def driver_scores(self, start: int, stop: int, stream: int) -> Floats:
        """Draw × slot: standard normal values with the first driver's memory. Each `stream` is independent."""
        features, rng = self._process.features, self._generator(4 + stream)
        length, memory = len(features.values), features.driver_memory
        return np.array([_wander(rng, length, memory)[start:stop].copy() for _ in range(self._count)])

    def _generator(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([stream, *self._seed])

    def _smooth(self, rows: Floats) -> Floats:
        phases = (rows @ self._frequencies).astype(np.float32)
        basis = np.hstack([np.ones((len(rows), 1)), rows, np.cos(phases), np.sin(phases)], dtype=np.float32)
        return np.asarray(self._coefficients @ basis.T)

    def _rough(self, wanted: NDArray[np.intp], sampled: NDArray[np.intp]) -> Floats:
        """The terms that only fade with time, in both sets of slots; and the noise, which a sample has to itself."""
        kernel, features, rng = self._process.kernel, self._process.features, self._generator(3)
        slots, noise = np.r_[wanted, sampled], np.r_[kernel.noise(features.values[wanted]), 0 * sampled]
        parts: list[tuple[float | Floats, float]] = [(np.sqrt(noise), NOISE_DAYS)]
        parts += [
            (kernel.hyper[term.amplitude], kernel.hyper[term.fading])
            for term in kernel.terms
            if term.fading and not term.lengths
        ]
        paths = np.zeros((self._count, len(slots)))
        for path in paths:
            for size, days in parts:
                path += size * _wander(rng, len(features.values), days / features.slot_days)[slots]
        return paths


def _frequencies(kernel: Kernel, term: Term, rng: np.random.Generator) -> Floats:
    """Column × wave, drawn from the term's spectrum."""
    frequencies = np.zeros((len(kernel.slope_variances), WAVES))
    for name, columns in term.lengths.items():
        frequencies[columns, :] = rng.standard_normal((len(columns), WAVES)) / kernel.hyper[name]
    if term.fading:
        evenly = (np.arange(WAVES) + rng.random()) / WAVES
        frequencies[DAYS] = np.tan(np.pi * (evenly - 0.5)) / kernel.hyper[term.fading]
    return frequencies


def _wander(rng: np.random.Generator, length: int, memory: float) -> Floats:
    """A stationary first-order autoregression of variance 1."""
    kept, shocks = float(np.exp(-1 / memory)), rng.standard_normal(length, dtype=np.float32)
    shocks[1:] *= np.sqrt(-np.expm1(-2 / memory))
    return autoregression(shocks, kept)
