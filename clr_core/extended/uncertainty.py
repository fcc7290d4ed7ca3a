"""How unsure the fill is of each free cell, and what else tells how far it may miss."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clr_core.extended import threads
from clr_core.extended.fill import Effort, Posterior, toss
from clr_core.extended.precision import Scratch
from clr_core.extended.surroundings import Surroundings
from clr_core.observations import Floats

FEATURES = 18  # a stored calibration has a coefficient for each, and is dropped if it has another number
# How an interval is widened, in logarithms, for each unit of caution: a little always, and more far from a reading.
CAUTION = np.r_[0.5, np.zeros(FEATURES - 2), 0.6]
# All cells of a long outage share the luck of the same draws, so an array gets as many as it can afford.
FEWEST_DRAWS, MOST_DRAWS, CELLS_DRAWN = 8, 48, 1_000_000
EFFORT = Effort(tolerance=0.04, most_steps=7)


class Uncertainty(NamedTuple):
    """For some cells, in anomalies.

    Attributes:
        centres: what all other cells imply of each.
        standard_errors: if the season is right.
        season_errors: those of a season that was never sampled.
    """

    centres: Floats
    standard_errors: Floats
    season_errors: Floats
    features: Floats


def uncertainty_of(around: Surroundings, posterior: Posterior, cells: NDArray[np.int64], seed: int) -> Uncertainty:
    """A cell's variance is the one it has given all others, which is known exactly, plus what their errors pass on.

    Only the second part is left to the draws, so a few suffice. All `cells` must be free.
    """
    record, fill = around.record, around.fill
    places = np.searchsorted(posterior.free.cells, cells).clip(max=len(posterior.free.cells) - 1)
    count = min(max(CELLS_DRAWN // fill.size, FEWEST_DRAWS), MOST_DRAWS)
    draws = [partial(_passed_on, posterior, fill.shape, places, [seed, draw, 1]) for draw in range(count)]
    passed = sum(threads.run(draws, threads.worth(fill.size))) / count
    series, season = cells // fill.shape[2], record.season
    own = around.units.take(series) ** 2
    variances = own + passed * (1 + 2 * season.level_variance.take(series)) + own * season.level_variance.take(series)
    centres, levels = around.implied.take(cells), around.levels.take(cells)
    distances = around.distances(cells)
    nearest = distances.min(0)
    depth = np.log(variances / own) / 2
    features = [
        np.ones_like(own),
        depth - 0.5,
        np.minimum(depth, 0.5),
        np.log(season.spread / np.median(season.spread, axis=0)).take(series),
        centres.clip(-3, 3) / 2,
        np.abs(centres).clip(0, 3) - 0.5,
        levels.clip(-3, 3) / 2,
        (levels - 0.5).clip(0, 2),
        *around.volatility(cells),
        *around.company(cells),
        # Deep in an outage its two ends say no more of the spread than of the level.
        (np.log1p(around.change_across(cells, distances) / np.sqrt(variances)) - 0.7) * (1 - variances).clip(0),
        # A twin can pin a cell down by the model, though their relation drifts in a long outage.
        np.log(nearest.clip(1, 3 * record.bands.lags + 1)) / 2,
    ]
    season_errors = np.sqrt(record.season_variances(cells, nearest))
    return Uncertainty(centres, np.sqrt(variances), season_errors, np.array(features, np.float32).T)


def _passed_on(posterior: Posterior, shape: tuple[int, ...], places: NDArray[np.int64], seed: list[int]) -> Floats:
    scratch = Scratch(shape)
    coins = toss(np.random.default_rng(seed), scratch.first.size)
    return posterior.implied_by_draw(coins, scratch, EFFORT).take(places) ** 2
