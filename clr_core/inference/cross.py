"""How the errors of different series go together in one slot.

Two estimates err alike only as far as no measurement of that slot has told what they share: in a missed visit, a
station's depths err together, while a lone gap beside its measured neighbours errs by itself.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from clr_core.extended.compiled import compiled
from clr_core.hashing import uniform
from clr_core.observations import Floats

ABSENT, MEASURED, ESTIMATED = 0, 1, 2  # the states of a cell
PRIOR_PAIRS = 5.0  # what the assumption of no correlation is worth
LEAST_EIGENVALUE = 0.02
KEPT_PATTERNS = 16  # a sensor's outage is one pattern for many slots
QUANTILE_BITS = 16  # noise is looked up in so fine a table, which reaches 4.3 standard deviations
MOST_LIKENESS = 0.95


def white_noise(series: NDArray[np.uint64], slots: NDArray[np.int64], draws: range) -> Floats:
    """Standard normal numbers, cell × draw, that depend on a cell's series key, its slot and the draw alone."""
    cells = (uniform(series, slots) * 2.0**53).astype(np.uint64)
    return _looked_up(cells, draws.start, len(draws), _quantiles())


@cache
def _quantiles() -> Floats:
    return np.asarray(special.ndtri((np.arange(2**QUANTILE_BITS) + 0.5) / 2**QUANTILE_BITS))


@compiled
def _looked_up(cells: NDArray[np.uint64], first: int, count: int, quantiles: Floats) -> Floats:
    """Each cell seeds a SplitMix64 generator, which can start at any draw."""
    noise = np.empty((len(cells), count))
    for cell in range(len(cells)):
        for draw in range(count):
            state = cells[cell] + np.uint64(first + draw + 1) * np.uint64(0x9E3779B97F4A7C15)
            state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            noise[cell, draw] = quantiles[state >> np.uint64(64 - QUANTILE_BITS)]
    return noise


class Region:
    """One parameter at the stations of a network, which are taken to be equally alike.

    It keeps only sums by slot, so the stations can be added one by one.
    """

    def __init__(self) -> None:
        self._slots: NDArray[np.int64] = np.zeros(0, np.int64)
        self._counts: Floats = np.zeros(0)
        self._sums: Floats = np.zeros(0)
        self._products = self._pairs = 0.0

    def add(self, slots: NDArray[np.int64], anomalies: Floats) -> None:
        """One station's measurements, in ascending slots."""
        merged = np.union1d(self._slots, slots)
        counts, sums = np.zeros((2, len(merged)))
        earlier, own = np.searchsorted(merged, self._slots), np.searchsorted(merged, slots)
        counts[earlier], sums[earlier] = self._counts, self._sums
        self._products += float(sums[own] @ anomalies)
        self._pairs += float(counts[own].sum())
        counts[own] += 1
        sums[own] += anomalies
        self._slots, self._counts, self._sums = merged, counts, sums

    def shares(self, slots: NDArray[np.int64]) -> Floats:
        """The correlation between the errors of two stations in these slots, given those that were measured."""
        likeness = min(self._products / (self._pairs + PRIOR_PAIRS), MOST_LIKENESS)
        if likeness <= 0:
            return np.zeros(len(slots))
        at = np.searchsorted(self._slots, slots).clip(max=len(self._slots) - 1)
        return np.asarray(likeness / (1 + likeness * self._counts[at] * (self._slots[at] == slots)))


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
    return np.asarray(covariance / np.outer(deviations, deviations))
