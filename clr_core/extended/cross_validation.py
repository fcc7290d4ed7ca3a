"""Hide readings, fit without them, and see how far the fill misses: the evidence for the intervals.

The fit is a fresh one, because factors flatter the readings that they were learned from, on a short record by far.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from clr_core.censored import quantile_beyond
from clr_core.extended.calibration import Calibration
from clr_core.extended.fitting import Fitting
from clr_core.extended.record import Record
from clr_core.extended.uncertainty import FEATURES, uncertainty_of
from clr_core.hashing import hash_labels, uniform
from clr_core.observations import Floats, Mask, Observations

OWN_SHARE, OTHER_SHARE = 0.08, 0.01  # of the readings: hidden as the record's own gaps are, and in each stock shape
STRETCHES = 24  # no copied gap is longer than one of this many stretches of time
ENOUGH_READINGS, MOST_FOLDS = 80_000, 6  # a smaller record gets several folds
MOST_CELLS = 4_000_000  # in all folds but the last: a sparse array costs as much as a full one
MOST_CHECKED = 120_000


def cross_validate(record: Record, fit: Callable[[Observations], Fitting], seed: int) -> Calibration:
    """Calibrate the intervals of `record`, which `fit` fits from nothing."""
    features: list[Floats] = [np.zeros((0, FEATURES))]
    misses: list[Floats] = [np.zeros(0)]
    weights: list[Floats] = [np.zeros(0)]
    columns = [np.zeros(0, np.int64)]
    folds = min(MOST_FOLDS, ENOUGH_READINGS / (record.readings or 1), MOST_CELLS / record.used.size)
    for fold in range(math.ceil(folds)):
        hidden, rng = trial_gaps(record, f"rehearsal {seed} {fold}"), np.random.default_rng([seed, fold, 2])
        cells = np.flatnonzero(hidden)
        if 0 < len(cells) < record.readings:
            checked = rng.random(len(cells)) * len(cells) < MOST_CHECKED
            weights.append(_worth(cells)[checked])
            cells = cells[checked]
            found = _misses(fit(record.data.hiding(hidden)), record.data, cells, rng)
            features.append(found[0])
            misses.append(found[1])
            columns.append(np.unravel_index(cells, hidden.shape)[1])
    names = np.array(record.data.labels.parameters, dtype=str)[np.concatenate(columns)]
    return Calibration.fit(
        np.concatenate(features), np.concatenate(misses), np.concatenate(weights), names, record.readings
    )


def _worth(cells: NDArray[np.int64]) -> Floats:
    """The misses of one outage go together, so a run of n cells counts as the square root of n."""
    runs = np.cumsum(np.r_[0, np.diff(cells) != 1])
    worth: Floats = np.bincount(runs)[runs] ** -0.5
    return worth


def trial_gaps(record: Record, salt: str) -> Mask:
    """Readings to hide: the record's own gaps, moved in time, and some single cells, visits and outages."""
    data, lags = record.data, max(1, record.bands.lags)
    slots = np.arange(data.values.shape[2])
    stations = hash_labels(data.labels.stations, salt)[:, None, None]

    def chance(shape: str, length: int, names: tuple[str, ...] = ("",)) -> Floats:
        keys = hash_labels(names, shape)[:, None]
        return uniform(stations, keys, np.arange(len(slots) // length + 1)).astype(np.float32)[..., slots // length]

    own = np.roll(data.wanted & ~data.seen, len(slots) // 3 + 1, axis=2)
    share = OWN_SHARE * record.readings / (np.count_nonzero(own & record.used) or 1)
    # A station's gaps that begin together are taken or left together, so a missed visit stays whole.
    begins = ~np.roll(own, 1, axis=2) | (slots % (len(slots) // STRETCHES + 1) == 0)
    beginnings = np.maximum.accumulate(begins * slots.astype(np.int32), axis=2)
    hidden: Mask = own & np.take_along_axis(chance("own", 1) < min(share, 0.5), beginnings, axis=2)
    hidden |= chance("cell", 1, data.labels.columns) < OTHER_SHARE
    for times in (1, 3):
        visit, outage = times * lags // 12 or 1, min(times * lags, len(slots) // 6 + 1)
        hidden |= chance(f"visit {times}", visit) < OTHER_SHARE
        hidden |= chance(f"outage {times}", outage, data.labels.parameters) < OTHER_SHARE
    hidden &= record.used
    return hidden


def _misses(
    fitting: Fitting, whole: Observations, cells: NDArray[np.int64], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The features of the hidden `cells`, and the fill's misses there in standard deviations."""
    kinds, fill = fitting.record.kinds, fitting.fill
    fitting.approach(kinds, fill)
    uncertainty = uncertainty_of(fitting, fitting.settle(kinds, fill), kinds, fill, cells, int(rng.integers(2**32)))
    truths, sides = fitting.record.to_anomalies(whole.values).take(cells), whole.censoring.take(cells)
    # Where a hidden bound's true value lies is unknown, so one is drawn from the model.
    bounded = sides != 0
    shares = rng.uniform(1e-6, 1 - 1e-6, np.count_nonzero(bounded))
    truths[bounded] = quantile_beyond(
        shares,
        uncertainty.centres[bounded],
        uncertainty.standard_errors[bounded],
        limits=truths[bounded],
        sides=sides[bounded],
        farthest=fitting.record.farthest(cells[bounded], sides[bounded]),
    )
    return uncertainty.features, (truths - fill.take(cells)) / uncertainty.standard_errors
