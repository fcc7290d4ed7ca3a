"""Each series' level, cycles and spread. The factors model what these leave."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from clr_core.extended.depths import between_depths, profiles
from clr_core.extended.truncated import moments
from clr_core.extended.unsampled import PHASES, ignorance, phases_of, sampled_phases
from clr_core.observations import Floats, Labels, Mask

HARMONICS = 2
FEWEST_CYCLES = 1.5
LINE_HEIGHT = 12.0  # of a cycle in the periodogram, over the frequencies around it
SPREAD_PRIOR = 150.0  # readings' worth of trust that a series varies as its column does
CYCLE_PRIOR = (3.0, 100.0)  # the same for its cycles, at least and at most
SHARED_CYCLE_PRIOR = 3.0
FARTHEST = 6.0  # spreads; a reading counts as no farther from its season than this
ROUNDS = 3
# Where a series was never sampled, its cycle is held to that of all stations, and theirs to a flat one. These are the
# weights, as shares of the readings: harmonics that are left free swing far off.
OWN_HOLD, SHARED_HOLD = 0.3, 0.003
DEPTH_PRIOR = 10.0  # readings' worth of trust that a thinly sampled depth has the season of those around it
WELL_SAMPLED = 30
# Until stations show otherwise, the variance between their cycles is these shares of the cycle's and of the rest's.
UNLIKE_CYCLES, UNLIKE_SPREAD = 0.25, 0.1
CONTRAST = 5.4  # the squared distance of a wave's trough from the mean of its upper half, in variances of the wave
MOST_ODD = 20.0


def find_periods(scaled: Floats, seen: Mask, candidates: tuple[float, ...]) -> tuple[float, ...]:
    """The candidates that the record is long enough to show. With none given, the strongest clear cycle, if any."""
    slots = scaled.shape[2]
    if candidates or slots < 24:
        return tuple(period for period in candidates if period >= 2 and period * FEWEST_CYCLES <= slots)
    levels = scaled.sum(2, keepdims=True) / np.maximum(seen.sum(2, keepdims=True), 1)
    fine = 8
    power = np.zeros(slots * fine // 2 + 1)
    for station in (scaled - levels).clip(-4, 4) * seen:
        power += (np.abs(fft.rfft(station, slots * fine)) ** 2).sum(0)
    around = np.repeat(ndimage.median_filter(power[::fine], 15, mode="nearest"), fine)[: len(power)]
    clear = (power > LINE_HEIGHT * around) & (np.arange(len(power)) >= 3 * fine)
    return (slots * fine / float(np.argmax(power * clear)),) if clear.any() else ()


def harmonics(slots: NDArray[Any], periods: tuple[float, ...]) -> Floats:
    """A constant, then the sine and cosine of each harmonic that the slots can resolve; one row each."""
    lengths = [period / order for period in periods for order in range(1, HARMONICS + 1) if period >= 2 * order]
    angles = [2 * np.pi * slots / length for length in lengths]
    return np.array([np.ones(len(slots)), *(wave(angle) for angle in angles for wave in (np.sin, np.cos))], np.float32)


@dataclass
class Season:
    """The level and cycles of every series, over some slots.

    Attributes:
        basis: harmonic × slot.
        coefficients: station × column × harmonic.
        spread: station × column × 1, the standard deviation of what is left.
        level_variance: station × column × 1, the variance of the level, in squared spreads.
    """

    basis: Floats
    coefficients: Floats
    spread: Floats
    level_variance: Floats

    def curve(self) -> Floats:
        """The level and cycles of every series, at every slot."""
        return self.coefficients.astype(np.float32) @ self.basis


class SeasonFit(Season):
    """Ridge regression of every series on the harmonics, shrunk toward the other stations' result."""

    def __init__(
        self, scaled: Floats, used: Mask, censoring: NDArray[np.int8], periods: tuple[float, ...], labels: Labels
    ) -> None:
        """Fit to `scaled` where `used`. Censored readings count as bounds, by EM."""
        self.basis = harmonics(labels.first_slot + np.arange(scaled.shape[2]), periods)
        self._periods, self._profiles = periods, profiles(labels)
        terms, slots = self.basis.shape
        weights = used.astype(np.float32)
        gram = self._gram(weights)
        self._counts = counts = gram[..., 0, :1]
        self._prior = np.broadcast_to(np.r_[0.1, np.full(terms - 1, CYCLE_PRIOR[0])], (used.shape[1], terms))
        self._mean_basis = gram[..., 0, :] / counts.clip(1)
        self._sampled = sampled = sampled_phases(used, labels.first_slot, periods)
        self._own_hold = OWN_HOLD * counts[..., None] * self._hold(sampled, labels.first_slot)
        self._shared_hold = SHARED_HOLD * counts.sum(0)[..., None] * self._hold(sampled.sum(1) > 0, labels.first_slot)
        self.spread = np.ones(counts.shape, np.float32)

        bounded = np.flatnonzero(used & (censoring != 0))
        series, limits, sides = bounded // slots, scaled.ravel()[bounded], censoring.ravel()[bounded]
        curve, odd = np.zeros_like(scaled), np.empty_like(scaled)
        self.coefficients = np.zeros(gram.shape[:3])
        for done in range(ROUNDS + 3 * bool(len(bounded))):
            means, variances = moments(curve.ravel()[bounded], self.spread.ravel()[series], limits, sides)
            np.copyto(odd, scaled)
            odd.ravel()[bounded] = means
            odd -= curve
            odd *= used
            if done and len(bounded):
                # Newton's method: a bound counts as a reading only as far as it narrows the value down.
                weights.ravel()[bounded] = 1 - variances / self.spread.ravel()[series] ** 2
                gram = self._gram(weights)
            if done:
                np.clip(odd, -FARTHEST * self.spread, FARTHEST * self.spread, out=odd)
            earlier, pulls = self.coefficients, odd @ self.basis.T
            self._solve(gram, pulls + _times(gram, earlier))
            moved = self.coefficients - earlier
            squares = np.einsum("ijk,ijk->ij", odd, odd) + (moved * (_times(gram, moved) - 2 * pulls)).sum(2)
            squares += np.bincount(series, variances, squares.size).reshape(squares.shape)
            self._set_spread(squares.clip(0)[..., None])
            if not done:
                self._set_prior(gram)
            np.matmul(self.coefficients.astype(np.float32), self.basis, out=curve)
        self.level_variance = (1 / (counts + self._prior[:, :1])).astype(np.float32)

    def refit(self, anomalies: Floats) -> Floats:
        """Refit to series whose gaps are filled, which knows what the gaps hid. Returns the change, in spreads."""
        gram = np.broadcast_to(
            (self.basis @ self.basis.T).astype(np.float64), (*self.coefficients.shape, len(self.basis))
        )
        earlier = self.coefficients
        self._solve(gram, self.spread * (anomalies @ self.basis.T) + _times(gram, earlier))
        return ((self.coefficients - earlier) / self.spread).astype(np.float32) @ self.basis

    def between_stations(self) -> Floats:
        """Period × station × column: the variance of a series' unsampled season around the guess that others give.

        It comes from how the cycles of well sampled stations differ. A station that is unlike those where it was
        sampled, in level or in spread, is taken to be so elsewhere too.
        """
        between = np.zeros((len(self._periods), *self.spread.shape[:2]))
        squares = self.spread[..., 0] ** 2
        usual = np.median(squares, axis=0)
        for own, terms, sampled in zip(between, self._terms(), self._sampled, strict=True):
            trust = self._counts / (self._counts + WELL_SAMPLED) * (1.01 - ignorance(sampled).max(2, keepdims=True))
            shared = (trust * self.coefficients).sum(0) / (trust.sum(0) + 1e-9)
            apart, freedom = self.coefficients - shared, (trust.sum((0, 2)) - 1).clip(0) + 2
            assumed = UNLIKE_CYCLES * (shared[:, terms] ** 2).sum(1) / 2 + UNLIKE_SPREAD * usual
            cycles = ((trust * apart[..., terms] ** 2).sum((0, 2)) / 2 + 2 * assumed) / freedom
            levels = ((trust * apart[..., :1] ** 2).sum((0, 2)) + 2 * usual) / freedom
            oddness = (self._mean_basis * apart).sum(2) ** 2 / levels + squares / usual
            own[:] = CONTRAST * cycles * (1 + oddness.clip(max=MOST_ODD)) / 3
        return between

    def _terms(self) -> list[slice]:
        """The rows of the basis that belong to each period."""
        ends = np.cumsum([1] + [len(harmonics(np.zeros(1), (period,))) - 1 for period in self._periods])
        return [slice(*pair) for pair in pairwise(ends)]

    def _hold(self, sampled: Mask, first_slot: int) -> Floats:
        """The quadratic form of how far a curve's unsampled phases lie from the mean of its sampled ones."""
        hold = np.zeros((*sampled.shape[1:-1], len(self.basis), len(self.basis)))
        for period, terms, known in zip(self._periods, self._terms(), sampled, strict=True):
            waves = harmonics(np.arange(PHASES) * period / PHASES, (period,))[1:].T
            occur = np.isin(np.arange(PHASES), phases_of(first_slot + np.arange(self.basis.shape[1]), period))
            apart = waves - (known @ waves / known.sum(-1, keepdims=True).clip(1))[..., None, :]
            apart *= (ignorance(known) * occur)[..., None]
            hold[..., terms, terms] = apart.mT @ apart / occur.sum()
        return hold

    def _from_depths(self, gram: Floats, pulls: Floats) -> tuple[Floats, Floats]:
        """Add readings that say of each thinly sampled depth what the well sampled ones around it show."""
        if not self._profiles or not self.coefficients.any():
            return gram, pulls
        gram, pulls, terms = gram.copy(), pulls.copy(), len(self.basis)
        for columns, depths in self._profiles:
            own, counts = self.coefficients[:, columns], self._counts[:, columns]
            known = np.broadcast_to(counts >= np.minimum(WELL_SAMPLED, counts.max(1, keepdims=True) / 2), own.shape)
            line, likeness = between_depths(own, known & (counts > 0), depths)
            weights = DEPTH_PRIOR * likeness * ~known
            gram[:, columns] += weights[..., None] * np.eye(terms)
            pulls[:, columns] += weights * line
        return gram, pulls

    def _gram(self, weights: Floats) -> Floats:
        terms, slots = self.basis.shape
        products = (self.basis[:, None] * self.basis).reshape(-1, slots)
        return (weights.reshape(-1, slots) @ products.T).reshape(*weights.shape[:2], terms, terms).astype(np.float64)

    def _solve(self, gram: Floats, pulls: Floats) -> None:
        """Each column's shared coefficients and each series' own, together, by eliminating the latter."""
        gram, pulls = self._from_depths(gram, pulls)
        prior = self._prior[..., None] * np.eye(gram.shape[-1]) + self._own_hold
        inverse = np.linalg.inv(gram + prior)
        passed = prior @ inverse * (self._counts > 0)[..., None]
        toward_zero = np.diag(np.r_[1e-3, np.full(gram.shape[-1] - 1, SHARED_CYCLE_PRIOR)]) + self._shared_hold
        shared = np.linalg.solve((passed @ gram).sum(0) + toward_zero, _times(passed, pulls).sum(0)[..., None])
        self.coefficients = _times(inverse, pulls + _times(prior, shared[..., 0]))

    def _set_spread(self, squares: Floats) -> None:
        freedom = (self._counts - 1).clip(0)
        usual = (squares.sum(0) + 1) / (freedom.sum(0) + 1)
        self.spread = np.sqrt((squares + SPREAD_PRIOR * usual) / (freedom + SPREAD_PRIOR)).astype(np.float32)

    def _set_prior(self, gram: Floats) -> None:
        """Empirical Bayes: the less a column's stations differ beyond chance, the harder they are pulled together."""
        trust = self._counts / (self._counts + WELL_SAMPLED)
        stations = trust.sum(0) + 1e-9
        usual = (trust * self.spread**2).sum(0) / stations + 1e-9
        mean = (trust * self.coefficients).sum(0) / stations
        between = (trust * (self.coefficients - mean) ** 2).sum(0) / np.maximum(stations - 1, 0.5)
        information = np.einsum("ijkk->ijk", gram)
        chance = (trust * self.spread**2 * information / (information + self._prior) ** 2).sum(0) / stations
        prior = np.empty(self._prior.shape)
        prior[:, :1] = (usual / (between[:, :1] + 1 / (stations + 1))).clip(0.01, 1)
        for start in range(1, len(self.basis), 2):
            real = (between - chance)[:, start : start + 2].mean(1, keepdims=True)
            prior[:, start : start + 2] = (usual / real.clip(1e-12)).clip(*CYCLE_PRIOR)
        self._prior = prior


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]
