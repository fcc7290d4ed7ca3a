"""Which cells the fill may move, and how firmly each is held.

A gap is free. A censored reading is a bound, and a reading far from what all others imply is held only loosely.
Both become a Gaussian pull toward a target, worked out afresh from the present fill.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.compiled import compiled
from clr_core.extended.truncated import tail
from clr_core.observations import Floats

GAP, MEASURED = 2, 0  # the other kinds of cell are BELOW and ABOVE
SURPRISE = 2.5  # standard deviations; a reading pulls on others no harder than one this far off (Huber's rule)
FIRMEST_BOUND = 0.98


class FreeCells(NamedTuple):
    """The free cells by flat index, in order, with the precision of the pull on each and its target."""

    cells: NDArray[np.int64]
    weights: Floats
    targets: Floats


def find_free_cells(
    readings: Floats, kinds: NDArray[np.int8], fill: Floats, force: Floats, diagonal: Floats
) -> FreeCells:
    """`force` is the precision times `fill`. Cells that are not free get their reading back in `fill`."""
    readings, fill, force = (array.reshape(len(diagonal), -1) for array in (readings, fill, force))
    return FreeCells(*_find(readings, kinds.reshape(fill.shape), fill, force, diagonal, SURPRISE))


@compiled
def _find(
    readings: Floats, kinds: NDArray[np.int8], fill: Floats, force: Floats, diagonal: Floats, surprise: float
) -> tuple[NDArray[np.int64], Floats, Floats]:
    cells = np.empty(fill.size, np.int64)
    weights, targets = np.empty(fill.size, np.float32), np.empty(fill.size, np.float32)
    count, slots = 0, fill.shape[1]
    for series in range(len(fill)):
        variance = 1 / diagonal[series]
        deviation = math.sqrt(variance)
        for slot in range(slots):
            kind, reading = kinds[series, slot], readings[series, slot]
            weight = target = 0.0
            if kind != GAP:
                expected = fill[series, slot] - force[series, slot] * variance
                miss = (reading - expected) / deviation
                if kind == MEASURED and abs(miss) <= surprise:
                    fill[series, slot] = reading
                    continue
                if kind == MEASURED:
                    share, target = min(surprise / abs(miss), 0.9999), reading
                else:
                    mean, share = tail(max(kind * miss, -5.0))
                    share = min(share, FIRMEST_BOUND)
                    target = expected + kind * deviation * min(mean, 2 * surprise) / share
                weight = share / (1 - share) / variance
            cells[count], weights[count], targets[count] = series * slots + slot, weight, target
            count += 1
    return cells[:count], weights[:count], targets[:count]
