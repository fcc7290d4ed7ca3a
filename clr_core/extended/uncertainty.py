"""How unsure the fill is of each free cell, and what else tells how far it may miss."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from clr_core.extended import threads
from clr_core.extended.fill import Effort, Posterior, toss
from clr_core.extended.fitting import Fitting
from clr_core.extended.free_cells import GAP, MEASURED
from clr_core.extended.precision import Precision, Scratch
from clr_core.observations import Floats

FEATURES = 14  # a stored calibration has a coefficient for each, so a change needs a new model format
DRAWS = 12
EFFORT = Effort(tolerance=0.03, most_steps=10)
CALM_PRIOR = 3.0  # readings' worth of trust that a stretch is as calm as its series


class Uncertainty(NamedTuple):
    """For some cells, in anomalies: what all other cells imply of each, with its standard error and features."""

    centres: Floats
    standard_errors: Floats
    features: Floats


def implied(array: Floats, cells: NDArray[np.int64], precision: Precision, scratch: Scratch) -> Floats:
    """The mean of each of `cells` given all others as they stand in `array`."""
    force = precision.times(array, scratch).take(cells)
    means: Floats = array.take(cells) - force / precision.diagonal[cells // array.shape[2]]
    return means


def uncertainty_of(
    fitting: Fitting, posterior: Posterior, kinds: NDArray[np.int8], fill: Floats, cells: NDArray[np.int64], seed: int
) -> Uncertainty:
    """A cell's variance is the one it has given all others, which is known exactly, plus what their errors pass on.

    Only the second part is left to the draws, so a few suffice.
    """
    halves = [
        partial(_passed_on, posterior, scratch, cells, np.random.default_rng([seed, half, 1]))
        for half, scratch in enumerate((fitting.scratch, fitting.spare))
    ]
    passed = sum(threads.run(halves)) / DRAWS
    series, season = cells // fill.shape[2], fitting.record.season
    own = 1 / fitting.precision.diagonal[series]
    variances = own + passed * (1 + 2 * season.level_variance.take(series)) + own * season.level_variance.take(series)
    centres = implied(fill, cells, fitting.precision, fitting.scratch)
    spreads = np.log(season.spread / np.median(season.spread, axis=0)).take(series)
    levels = fitting.record.to_scaled(fill).take(cells)
    depth = np.log(variances / own) / 2
    features = [
        np.ones_like(own),
        depth - 0.5,
        np.minimum(depth, 0.5),
        spreads,
        centres.clip(-3, 3) / 2,
        np.abs(centres).clip(0, 3) - 0.5,
        levels.clip(-3, 3) / 2,
        *_volatility(fitting, kinds, fill, cells),
        np.log(_distances(kinds, cells, 3 * fitting.record.bands.lags + 1)) / 2,
    ]
    return Uncertainty(centres, np.sqrt(variances), np.array(features, np.float32).T)


def _passed_on(posterior: Posterior, scratch: Scratch, cells: NDArray[np.int64], rng: np.random.Generator) -> Floats:
    total, draw = np.zeros(len(cells), np.float32), np.empty_like(scratch.first)
    for _ in range(DRAWS // 2):
        draw.fill(0)
        posterior.move_to_draw(draw, toss(rng, draw.size), scratch, EFFORT)
        total += implied(draw, cells, posterior.precision, scratch) ** 2
    return total


def _distances(kinds: NDArray[np.int8], cells: NDArray[np.int64], most: int) -> NDArray[np.int64]:
    """The slots from each cell to its series' nearest reading, from 1 to `most`.

    A twin can pin a cell down by the model, though their relation drifts in a long outage.
    """
    slots = kinds.shape[2]
    readings = np.r_[-1, np.flatnonzero(kinds != GAP), kinds.size]
    after = np.searchsorted(readings, cells)
    around = readings[np.stack([after - 1, after])]
    distances: NDArray[np.int64] = np.where(around // slots == cells // slots, np.abs(around - cells), most).min(0)
    return distances.clip(1, most)


def _volatility(fitting: Fitting, kinds: NDArray[np.int8], fill: Floats, cells: NDArray[np.int64]) -> list[Floats]:
    """How much the measurements around each cell surprise the model, as logarithms of ratios.

    They are taken over its series, three windows in time, the rest of its visit, and the other stations.
    """
    known = (kinds == MEASURED).astype(np.float32)
    surprise = np.abs(fitting.precision.times(fill, fitting.scratch)) * known
    surprise /= np.sqrt(fitting.precision.diagonal).reshape(*fill.shape[:2], 1)
    overall = (surprise.sum() + 1) / (known.sum() + 1)
    usual = (surprise.sum(2, keepdims=True) / overall + 10) / (known.sum(2, keepdims=True) + 10)
    surprise /= usual * overall

    def ratio(sums: Floats, counts: Floats) -> Floats:
        return np.log((sums + CALM_PRIOR) / (counts + CALM_PRIOR))

    station, column, slot = np.unravel_index(cells, fill.shape)
    found = [np.log(usual[station, column, 0])]
    lags = fitting.record.bands.lags
    for window in (7, 2 * lags + 1, 10 * lags + 1):
        sums, counts = (ndimage.uniform_filter1d(array, window, mode="constant") for array in (surprise, known))
        found.append(ratio(sums.take(cells) * window, counts.take(cells) * window))
    found.append(ratio(surprise.sum(1), known.sum(1))[station, slot])
    found.append(ratio(surprise.sum(0), known.sum(0))[column, slot])
    return found
