"""The first factors, and the M step: better ones from the filled array and one draw of its error."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clr_core.extended.depths import depth_correlation
from clr_core.extended.factors import Factors, correlation, deviation_step, mix_stations, principal_rows, products, turn
from clr_core.extended.precision import Precision, Scratch
from clr_core.extended.record import Record
from clr_core.extended.spectra import SMOOTH, Bands, first_log_power, power_step
from clr_core.observations import Floats

DEVIATION_PRIOR = 600.0  # slots' worth of trust that a station's columns go together as all stations' do
DEVIATION_PACE = 0.8
LONGEST_STRIDE = 1.7  # Newton steps
TURN_PRIOR = 4.0  # readings that a station or column needs for each other one, before half a turn is trusted
LEAST_INDEPENDENCE = (0.2, 0.1)  # of the first correlations between stations, and between columns
JITTER = 0.015  # times the roughness: noise that every reading is taken to have, so that no pair is ever certain


@dataclass(frozen=True)
class Moments:
    """What the M step needs of one array. Those of the fill and of a draw add up to the expected ones.

    Attributes:
        energy: station factor × column factor × cell of frequency.
        stations: the gradient for the station factors.
        columns: the gradient for the column factors, at each station.
    """

    energy: Floats
    stations: Floats
    columns: Floats

    @classmethod
    def of(cls, array: Floats, precision: Precision, bands: Bands, scratch: Scratch) -> Self:
        """Overwrites `scratch`."""
        local = np.matmul(precision.columns, array, out=scratch.first)
        pairs = mix_stations(precision.stations, local, scratch.second)
        weighted = precision.weighted(pairs, scratch.third)
        stations, energy = products(weighted, pairs, 0), bands.energy(pairs)
        return cls(energy, stations, mix_stations(precision.stations.T, weighted, scratch.second) @ local.mT)

    def __add__(self, other: Self) -> Self:
        return type(self)(self.energy + other.energy, self.stations + other.stations, self.columns + other.columns)


def evidence(record: Record, axis: int, shrinkage: float) -> float:
    """From 0 to 1: how far the readings suffice to relate every station (axis 0) or column (1) to every other."""
    size: int = record.used.shape[axis]
    each = record.readings / size
    return each / (each + TURN_PRIOR * shrinkage * size)


def first_correlation(record: Record, axis: int, shrinkage: float) -> Floats:
    """Between stations or between columns; of the steps from slot to slot if the record is smooth."""
    anomalies, used = record.first_fill(), record.used
    if record.roughness < SMOOTH:
        used = used[..., 1:] & used[..., :-1]
        anomalies = np.diff(anomalies) / np.float32(np.sqrt(2 * record.roughness))
    seen = used.astype(np.float32)
    independence = max(LEAST_INDEPENDENCE[axis], (1 - evidence(record, axis, shrinkage)) / 2)
    prior, assumed = (20, depth_correlation(record.data.labels)) if axis else (3 * seen.shape[1], np.zeros(1))
    return correlation(anomalies.clip(-4, 4) * seen, seen, axis, prior, independence, assumed)


def first_factors(record: Record, shrinkage: float, *, related: bool) -> Factors:
    """With one spectrum for all pairs. Unless `related`, every series stands alone."""
    shape = record.used.shape[:2]
    stations, columns = (
        principal_rows(first_correlation(record, axis, shrinkage) if related else np.eye(size))
        for axis, size in enumerate(shape)
    )
    log_power = np.tile(first_log_power(record.bands, record.roughness), (*shape, 1))
    return Factors(stations, columns, np.zeros((shape[0], *columns.shape), np.float32), log_power)


def improve(
    factors: Factors, moments: Moments, record: Record, *, shrinkage: float, pace: float, deviations_too: bool
) -> Factors:
    """One step for each part; `pace` is the share of it to take."""
    bands, slots = record.bands, record.bands.slots
    gains = factors.stations**2 @ (factors.columns_by_station() ** 2).sum(2)
    energy = moments.energy + JITTER * record.roughness * gains[..., None] * (bands.shares * slots)
    log_power = factors.log_power + pace * power_step(factors.log_power, energy, bands, shrinkage)

    weight = (bands.sums(bands.shares / bands.on_grid(factors.log_power)) * (slots / bands.counts)).astype(np.float32)
    variance = (bands.sums(energy) / slots).astype(np.float32)
    gradient = moments.columns / slots
    # The filled gaps agree with the old factors, and hold EM back by their share of the cells.
    # In a rough record, a longer step would only carry more of the draw's noise.
    held_back = record.used.size / max(record.readings, 1) if record.roughness < SMOOTH else 1
    turns, stride = [], pace * min(held_back, LONGEST_STRIDE)
    for axis, slope in enumerate((moments.stations / slots, gradient.sum(0))):
        # The gradients were taken under the old spectra: rescale them as if each factor's size were already right.
        curvature = products(weight, variance, axis)
        size = np.diag(curvature)[:, None]
        turns.append(turn(slope / size, curvature / size, stride * evidence(record, axis, shrinkage)))

    deviations = factors.deviations
    if deviations_too and len(deviations) > 1:
        loadings = np.linalg.inv(factors.stations)
        curvature = mix_stations(factors.stations.T**2, weight) @ mix_stations(loadings**2, variance).mT
        deviations = deviations + DEVIATION_PACE * stride * deviation_step(
            deviations, gradient, curvature, shrinkage * DEVIATION_PRIOR / slots
        )
    deviations = turns[1] @ deviations @ np.linalg.inv(turns[1])
    return Factors(turns[0] @ factors.stations, turns[1] @ factors.columns, deviations, log_power)
