"""Tell the times of day at which a series is surely zero, as light is at night.

The model's daily cycle is smooth, so on its own it lets a little light into the first hour of darkness.
"""

import numpy as np
from numpy.typing import NDArray

from clr_core.observations import Floats, Mask

# A series goes out every night if it is zero on this share of days at one time of day, and above it at another.
DARK_SHARE, LIT_SHARE = 0.98, 0.9
# The sun rises a little earlier or later each day, so only so many readings on either side, within so many days, count.
NEAREST, REACH_DAYS = 5, 15


def surely_dark(known: NDArray[np.int64], values: Floats, slots: NDArray[np.int64], slots_a_day: int) -> Mask:
    """Which `slots` lie at a time of day that was zero on all the days around them."""
    lit, times = values > 0, known % slots_a_day
    counts = np.bincount(times)
    shares = np.bincount(times, lit)[counts >= NEAREST] / counts[counts >= NEAREST]
    if not len(shares) or shares.min() > 1 - DARK_SHARE or shares.max() < LIT_SHARE:
        return np.zeros(len(slots), bool)

    # One ascending number for time of day and day, with room between two times of day.
    origin = min(known.min(), slots.min()) // slots_a_day
    days = max(known.max(), slots.max()) // slots_a_day - origin + 2 * REACH_DAYS
    theirs, own = (at % slots_a_day * days + at // slots_a_day - origin for at in (known, slots))
    order = np.argsort(theirs)
    theirs, lit_before = theirs[order], np.r_[0, np.cumsum(lit[order])]
    middle = np.searchsorted(theirs, own)
    first = np.maximum(np.searchsorted(theirs, own - REACH_DAYS), middle - NEAREST)
    end = np.minimum(np.searchsorted(theirs, own + REACH_DAYS, "right"), middle + NEAREST)
    dark: Mask = (end - first >= NEAREST) & (lit_before[end] == lit_before[first])
    return dark
