"""Which readings a cross-validation hides."""

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.record import Record
from clr_core.hashing import hash_labels, uniform
from clr_core.observations import Floats, Mask

SHARE, OWN_SHARE = 0.13, 0.08  # of the readings: hidden in all, and at most as the record's own gaps are
STOCK_SHAPES = 5
TURNS = 8  # in which every reading is hidden once as a single cell
STRETCHES = 24  # no copied gap is longer than one of this many stretches of time


def stretches_of(slots: NDArray[np.int64], record: Record) -> NDArray[np.int64]:
    """The stretch of time that each slot lies in."""
    stretches: NDArray[np.int64] = slots // (record.used.shape[2] // STRETCHES + 1)
    return stretches


def single_cells(record: Record, salt: str, turn: int) -> Mask:
    """Readings to hide in one of `TURNS` turns, each chosen on its own."""
    labels = record.data.labels
    keys = hash_labels(labels.stations, salt)[:, None, None], hash_labels(labels.columns, "single")[:, None]
    chosen: Mask = (uniform(*keys, np.arange(record.used.shape[2])) * TURNS).astype(np.int8) == turn
    return chosen & record.used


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
    each = (SHARE - min(np.count_nonzero(hidden & record.used) / (record.readings or 1), OWN_SHARE)) / STOCK_SHAPES
    hidden |= chance("cell", 1, data.labels.columns) < each
    # Beside a year, the shorter cycle is a day. A fast logger's outages are measured in those, not in kernels.
    usual = max(lags, round(min(record.cycles))) if len(record.cycles) > 1 else lags
    for times in (1, 3):
        visit, outage = times * usual // 12 or 1, min(times * usual, len(slots) // 6 + 1)
        hidden |= chance(f"visit {times}", min(visit, outage)) < each
        hidden |= chance(f"outage {times}", outage, data.labels.parameters) < each
    # Validation cells go too, or they would cut every long outage into short ones.
    hidden &= record.used | record.held
    return hidden
