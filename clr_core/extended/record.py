"""Observations as the factors see them: anomalies from each series' season, in units of its spread."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.free_cells import GAP
from clr_core.extended.scaling import Scales
from clr_core.extended.season import Season, SeasonFit, find_periods
from clr_core.extended.spectra import SMOOTH, Bands, kernel_lags
from clr_core.extended.truncated import moments
from clr_core.extended.unsampled import PHASES, phases_of, sampled_phases, season_variances
from clr_core.hashing import hash_labels, uniform
from clr_core.observations import Floats, Mask, Observations

VALIDATION_SHARE = 0.02
FEWEST_TO_VALIDATE = 1000
FEWEST_TO_BE_CONSTANT = 8
FARTHEST_START = 5.0


class Baseline(NamedTuple):
    """What takes a record's readings to anomalies. With it and the factors, any run of slots can be solved alone.

    Attributes:
        coefficients, spread, level_variance: of the season.
        constants: station × column; the scaled value of a series that never varies, else NaN.
        counts: station × column; the readings of each series.
        usual: how far each series' measurements lie from what the others imply; see `Surroundings`.
    """

    periods: Floats
    coefficients: Floats
    spread: Floats
    level_variance: Floats
    constants: Floats
    counts: NDArray[np.int64]
    roughness: Floats
    cycles: Floats
    sampled: Mask
    between: Floats
    usual: Floats


class Record:
    """One night's readings, scaled.

    Attributes:
        held: the validation cells. Nothing is learned from them, but the final fill uses them.
        used, readings: the cells that are learned from, and their number.
        kinds, training_kinds: what each cell is (see `free_cells`), with and without the validation cells.
        constants: station × column; the value of a series that has only one, and says nothing of others; else NaN.
        periods, cycles: the lengths of the cycles that are fitted, and of all that the data may have.
        sampled, between: for each of the latter, the phases that each series has seen, and how far stations differ.
        anomalies: each reading, or its limit.
    """

    season: Season

    def __init__(self, data: Observations, band_width: float) -> None:
        self.data, seen = data, data.seen
        self.counts = seen.sum(2)
        trusted = seen & ~data.suspect
        # A series that is suspect throughout has nothing better to go by than its own readings.
        trusted |= data.suspect & ~trusted.any(2, keepdims=True)
        self.held = validation_cells(data, trusted)
        used = trusted & ~self.held
        self.scales = Scales.estimate(data, used)
        scaled = self.scales.forward(data.values)
        highest, lowest = np.fmax.reduce(scaled, axis=2), np.fmin.reduce(scaled, axis=2)
        constant = (highest == lowest) & (trusted.sum(2) >= FEWEST_TO_BE_CONSTANT) & ~data.censoring.any(2)
        self.constants: Floats = np.where(constant, lowest, np.nan)
        np.nan_to_num(scaled, copy=False)

        self.periods = find_periods(scaled * trusted, trusted, data.periods)
        self.season = self._season_fit = SeasonFit(scaled, used, data.censoring, self.periods, data.labels)
        self.cycles = tuple(period for period in data.periods if period >= 2) or self.periods
        self.sampled = sampled_phases(trusted, data.labels.first_slot, self.cycles)
        fitted = dict(zip(self.periods, self._season_fit.between_stations(), strict=True))
        self.between = np.array([fitted.get(cycle, np.zeros(scaled.shape[:2])) for cycle in self.cycles])
        self._take_readings(scaled)
        slots = scaled.shape[2]
        self.bands = Bands(slots, kernel_lags(slots, self.periods), band_width)
        self.roughness = roughness_of(scaled.clip(-FARTHEST_START, FARTHEST_START), self.training_kinds == 0)

    def _take_readings(self, scaled: Floats) -> None:
        """Turn `scaled`, which is 0 in the gaps, into the anomalies, and sort the cells into their kinds."""
        scaled -= self.season.curve()
        scaled /= self.season.spread
        self.anomalies = scaled
        informative = self.data.seen & ~self.data.suspect & np.isnan(self.constants)[..., None]
        self.held &= informative
        self.used = informative & ~self.held
        self.readings = int(np.count_nonzero(self.used))
        self.kinds, self.training_kinds = self._kinds_of(informative), self._kinds_of(self.used)

    def baseline(self, usual: Floats) -> Baseline:
        """As it stands now."""
        season = self.season
        parts = season.coefficients, season.spread, season.level_variance, self.constants, self.counts
        return Baseline(
            np.array(self.periods),
            *parts,
            np.array(self.roughness),
            np.array(self.cycles),
            self.sampled,
            self.between,
            usual,
        )

    def season_variances(self, cells: NDArray[np.int64], distances: NDArray[np.int64]) -> Floats:
        """What unsampled seasons leave unknown of `cells`, in squared spreads. Near a reading it is little."""
        series, slots = np.divmod(cells, self.anomalies.shape[2])
        labels, variances = self.data.labels, np.zeros(len(cells), np.float32)
        for period, sampled, between in zip(self.cycles, self.sampled, self.between, strict=True):
            phases = phases_of(labels.first_slot + np.arange(self.anomalies.shape[2]), period)[slots]
            unknown = season_variances(sampled, between, labels.parameter_numbers, self.scales).take(
                series * PHASES + phases
            )
            variances += unknown * np.minimum(distances * np.float32(12 / period), 1, dtype=np.float32) ** 2
        return variances / self.season.spread.take(series) ** 2

    def _kinds_of(self, readings: Mask) -> NDArray[np.int8]:
        """The kinds of cell if only `readings` were known."""
        return self.data.censoring * readings + np.int8(GAP) * ~readings

    def first_fill(self) -> Floats:
        """Training readings as they are, bounds at their mean by the season alone, and gaps at the season."""
        fill: Floats = self.anomalies.clip(-FARTHEST_START, FARTHEST_START) * self.used
        bounded = np.flatnonzero(self.used & (self.data.censoring != 0))
        limits = fill.take(bounded)
        fill.put(bounded, moments(np.zeros_like(limits), np.ones_like(limits), limits, self.kinds.take(bounded))[0])
        return fill

    def bridged(self, fill: Floats, hidden: Mask | None = None) -> Floats:
        """In a smooth record, draw lines across the gaps of `fill`, or its `hidden` cells, to start a solve from."""
        if self.roughness < SMOOTH:
            known = self.used if hidden is None else ~hidden
            for series in zip(*np.nonzero(known.any(2)), strict=True):
                readings, gaps = np.flatnonzero(known[series]), np.flatnonzero(~known[series])
                fill[series][gaps] = np.interp(gaps, readings, fill[series][readings])
        return fill

    def squared_misses(self, fill: Floats, cells: Mask) -> Floats:
        """In standard deviations of the parameter. A bound is missed only from its wrong side."""
        at = np.flatnonzero(cells)
        misses = (fill.take(at) - self.anomalies.take(at)) * self.season.spread.take(at // fill.shape[2])
        return np.where(self.kinds.take(at) * misses > 0, 0, misses).astype(np.float64) ** 2

    def refit_season(self, fill: Floats) -> None:
        """Refit the season to `fill`, and keep that and the anomalies true to it."""
        change = self._season_fit.refit(fill)
        fill -= change
        self.anomalies -= change

    def to_anomalies(self, values: Floats) -> Floats:
        """From the readings' units."""
        return (self.scales.forward(values) - self.season.curve()) / self.season.spread

    def farthest(self, cells: NDArray[np.int64], sides: NDArray[np.int8]) -> Floats:
        """The anomaly at which each of `cells` stops being possible, on the given side."""
        possible = self.scales.forward(np.stack([self.data.floor, self.data.ceiling], axis=1)[None])[0]
        series = cells // self.anomalies.shape[2]
        ends = possible[series % len(possible), (sides > 0).astype(int)]
        anomalies: Floats = (ends - self.season.curve().take(cells)) / self.season.spread.take(series)
        return anomalies

    def to_scaled(self, anomalies: Floats) -> Floats:
        """To standard deviations of the parameter."""
        scaled = self.season.curve() + self.season.spread * anomalies
        constant = ~np.isnan(self.constants)
        scaled[constant] = self.constants[constant, None]
        return scaled


def roughness_of(anomalies: Floats, used: Mask) -> float:
    """Half the mean square step between neighbouring readings: 1 for noise, near 0 for a sensor."""
    both = used[..., 1:] & used[..., :-1]
    steps = np.diff(anomalies).ravel() * both.ravel()
    return float(np.clip((steps @ steps + 2) / (2 * np.count_nonzero(both) + 2), 1e-3, 1))


def validation_cells(data: Observations, trusted: Mask) -> Mask:
    """One slot in each stretch of every series, by a hash of the labels, so the choice holds from night to night."""
    held = np.zeros(trusted.shape, bool)
    if np.count_nonzero(trusted) >= FEWEST_TO_VALIDATE:
        labels, stretch = data.labels, round(1 / VALIDATION_SHARE)
        slots = trusted.shape[2]
        stretches = np.arange(labels.first_slot // stretch, (labels.first_slot + slots - 1) // stretch + 1)
        keys = hash_labels(labels.stations, "station")[:, None, None], hash_labels(labels.columns, "column")[:, None]
        chosen = stretches * stretch + (uniform(*keys, stretches) * stretch).astype(int) - labels.first_slot
        inside = (chosen >= 0) & (chosen < slots)
        stations, columns, _ = np.nonzero(inside)
        held[stations, columns, chosen[inside]] = True
    return held & trusted
