"""The parts of a cycle that were never sampled, such as a lake's winters, and how little is known of them.

A smooth curve strays from the line between two known points by the product of the distances to them. So that product,
taken around the cycle, measures the ignorance: none within a month of samples on both sides, full in the middle of
half a year without any.
"""

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.scaling import Scales
from clr_core.observations import Floats, Mask

PHASES = 24
FEWEST_SHARE = 0.05  # of the readings in a series' best sampled phase; a stray one does not make a season known
NO_IGNORANCE, FULL_IGNORANCE = 1.0, 12.0  # products of two distances, each in twelfths of the cycle
# How far a season that no station sampled may lie from its guess, in standard deviations of what was sampled. The
# trough of a wave is over five of them from the mean of its upper half.
UNKNOWN_SEASON = 4.0
WIDEST_LOGARITHM = 2.0  # the same for a skewed parameter, at most, as a natural logarithm


def phases_of(slots: NDArray[np.int64], period: float) -> NDArray[np.int64]:
    """The phase of each slot, by its number from the epoch."""
    phases: NDArray[np.int64] = np.floor(slots * (PHASES / period) + 0.49).astype(np.int64) % PHASES
    return phases


def sampled_phases(used: Mask, first_slot: int, periods: tuple[float, ...]) -> Mask:
    """Period × station × column × phase."""
    slots, weights = first_slot + np.arange(used.shape[2]), used.astype(np.float32)
    counts = np.zeros((len(periods), *used.shape[:2], PHASES), np.float32)
    for own, period in zip(counts, periods, strict=True):
        np.matmul(weights, np.eye(PHASES, dtype=np.float32)[phases_of(slots, period)], out=own)
    sampled: Mask = counts > FEWEST_SHARE * counts.max(-1, keepdims=True)
    return sampled


def ignorance(sampled: Mask, most: float = 1) -> Floats:
    """From 0 to `most` for each phase, along the last axis."""
    places = np.arange(2 * PHASES)

    def since_sampled(known: Mask) -> NDArray[np.int64]:
        latest = np.maximum.accumulate(np.where(np.concatenate([known, known], -1), places, -PHASES), axis=-1)
        distances: NDArray[np.int64] = (places - latest)[..., PHASES:]
        return distances

    product = since_sampled(sampled) * since_sampled(sampled[..., ::-1])[..., ::-1] * (12 / PHASES) ** 2
    return ((product - NO_IGNORANCE) / (FULL_IGNORANCE - NO_IGNORANCE)).clip(0, most)


def season_variances(sampled: Mask, between: Floats, parameters: NDArray[np.intp], scales: Scales) -> Floats:
    """Station × column × phase: what one cycle leaves unknown, in variances of the parameter.

    Args:
        sampled: station × column × phase. A phase is known for all depths of a parameter if it is for one.
        between: station × column; the variance of a series' unsampled season around the other stations' guess.
        parameters: the number of each column's parameter.
    """
    at_station = (parameters[:, None] == parameters).astype(np.float32) @ sampled > 0
    widest = np.where(scales.knees > 0, WIDEST_LOGARITHM / scales.deviations, np.inf)
    nowhere = np.minimum(UNKNOWN_SEASON * ignorance(at_station.any(0), most=2), widest[:, None])
    variances: Floats = (ignorance(at_station) * between[..., None] + nowhere**2).astype(np.float32)
    return variances
