"""Which readings a cross-validation hides."""

import numpy as np

from clr_core.extended.record import Record
from clr_core.hashing import hash_labels, uniform
from clr_core.observations import Floats, Mask

OWN_SHARE, OTHER_SHARE = 0.08, 0.01  # of the readings: hidden as the record's own gaps are, and in each stock shape
STRETCHES = 24  # no copied gap is longer than one of this many stretches of time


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
