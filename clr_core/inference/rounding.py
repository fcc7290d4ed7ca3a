"""Round draws as their series is reported.

Readings equal to a threshold do not exceed it. Unrounded draws never equal it, so they would exceed it too often.
"""

from typing import NamedTuple, Self

import numpy as np

from clr_core.observations import Floats

DECIMALS = np.arange(-6, 8)
SHARE = 0.75  # of a decade's readings that need no further digit; one in ten ends in a zero by chance
FEWEST_READINGS = 8  # in a decade
MOST_READINGS = 5_000  # more would not change the answer


class Resolution(NamedTuple):
    """The step in which readings are reported from each size on, which serves significant digits and decimals alike.

    Attributes:
        sizes: ascending. Below the first nothing is rounded, so a series that never reads 0 gets no 0.
        decimals: for each size; infinite where the readings show no step.
    """

    sizes: Floats
    decimals: Floats

    @classmethod
    def of(cls, readings: Floats) -> Self:
        """From single readings, as they were reported."""
        sizes = np.abs(readings[readings != 0][:: 1 + len(readings) // MOST_READINGS])
        shifted = sizes[:, None] * 10.0**DECIMALS
        whole = np.abs(shifted - np.rint(shifted)) <= 1e-12 * shifted
        needed = np.where(whole.any(1), DECIMALS[whole.argmax(1)], np.inf)
        decades = np.floor(np.log10(sizes))
        found, counts = np.unique(decades, return_counts=True)
        found = found[counts >= FEWEST_READINGS]
        decimals = np.array([np.quantile(needed[decades == decade], SHARE, method="higher") for decade in found])
        starts = 10.0**found
        if len(found) and (readings == 0).any():
            starts[0] = 0
        return cls(starts, decimals)

    def round(self, values: Floats) -> Floats:
        """The values as they would have been reported."""
        rounded, sizes = values, np.abs(values)
        for start, end, decimals in zip(self.sizes, [*self.sizes[1:], np.inf], self.decimals, strict=False):
            if np.isfinite(decimals):
                rounded = np.where((sizes >= start) & (sizes < end), np.round(values, int(decimals)), rounded)
        return rounded
