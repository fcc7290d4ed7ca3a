"""How the errors of different series go together in one slot.

Two estimates err alike only as far as no measurement of that slot has told what they share: in a missed visit, a
station's depths err together, while a lone gap beside its measured neighbours errs by itself.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from clr_core.hashing import uniform
from clr_core.observations import Floats

ABSENT, MEASURED, ESTIMATED = 0, 1, 2  # the states of a cell
PRIOR_PAIRS = 5.0  # what the assumption of no correlation is worth
LEAST_EIGENVALUE = 0.02
KEPT_PATTERNS = 16  # a sensor's outage is one pattern for many slots


def white_noise(series: NDArray[np.uint64], slots: NDArray[np.int64], draws: range) -> Floats:
    """Standard normal numbers, cell × draw, that depend on a cell's series key, its slot and the draw alone."""
    noise: Floats = special.ndtri(uniform(series[:, None], slots[:, None], np.array(draws)) + 2.0**-54).clip(-8, 8)
    return noise


def correlation(anomalies: Floats) -> Floats:
    """Of series × slot anomalies with NaN in the gaps: each pair over the slots that it shares, made consistent."""
    present = (~np.isnan(anomalies)).astype(np.float64)
    values = np.nan_to_num(anomalies).astype(np.float64)
    squares, pairs = values**2 @ present.T, present @ present.T
    matrix = values @ values.T / np.maximum(np.sqrt(squares * squares.T), 1e-12) * pairs / (pairs + PRIOR_PAIRS)
    np.fill_diagonal(matrix, 1)
    sizes, directions = np.linalg.eigh(matrix)
    # Pairs from different slots can contradict each other. No direction is known better than the worst of that.
    return _unit_diagonal((directions * np.maximum(sizes, max(LEAST_EIGENVALUE, -sizes[0] / 2))) @ directions.T)


class Mixer:
    """Correlates the noise of some series, such as those of one station, and leaves each one's own noise white."""

    def __init__(self, anomalies: Floats) -> None:
        self._correlation = correlation(anomalies)
        self._root = lru_cache(KEPT_PATTERNS)(self._conditional_root)

    def mix(self, noise: Floats, states: NDArray[np.int8]) -> Floats:
        """Mix the noise of series × slot × draw in place, where the series × slot `states` are ESTIMATED."""
        patterns: dict[bytes, list[int]] = {}
        for slot in np.flatnonzero((states == ESTIMATED).sum(0) > 1):
            patterns.setdefault(states[:, slot].tobytes(), []).append(int(slot))
        for pattern, slots in patterns.items():
            cells = np.flatnonzero(states[:, slots[0]] == ESTIMATED)[:, None], slots
            own = noise[cells]
            noise[cells] = (self._root(pattern) @ own.reshape(len(own), -1)).reshape(own.shape)
        return noise

    def _conditional_root(self, pattern: bytes) -> Floats:
        """The symmetric square root of the estimated series' correlation, given the measured ones."""
        states = np.frombuffer(pattern, np.int8)
        unknown, known = self._correlation[states == ESTIMATED], self._correlation[states == MEASURED]
        shared = known[:, states == ESTIMATED]
        told = shared.T @ np.linalg.solve(known[:, states == MEASURED], shared)
        sizes, directions = np.linalg.eigh(_unit_diagonal(unknown[:, states == ESTIMATED] - told))
        root: Floats = (directions * np.sqrt(sizes.clip(0))) @ directions.T
        return root


def _unit_diagonal(covariance: Floats) -> Floats:
    deviations = np.sqrt(covariance.diagonal())
    return covariance / np.outer(deviations, deviations)
