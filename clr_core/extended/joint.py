"""A stronger preconditioner for sensors, which takes the columns of a station together.

A sonde reports conductivity, salinity and dissolved solids that are all but one series. When they are lost together,
a solver that takes each series alone needs hundreds of steps to find how far they can wander together.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from clr_core.extended.fill import Posterior, scatter
from clr_core.extended.free_cells import FreeCells
from clr_core.extended.precision import Precision
from clr_core.observations import Floats

TWINS = 0.15  # the least eigenvalue of the columns' partial correlations, below which this is worth its cost
LARGEST_BAND = 60_000_000  # entries, of eight bytes


def sensor_posterior(precision: Precision, free: FreeCells, slots: int) -> Posterior:
    """The joint solver where some columns are twins and its band is small enough to hold, or else the plain one."""
    same_slot = precision.nearby_columns[:, 0]
    if 0 < 3 * same_slot.shape[1] * len(free.cells) <= LARGEST_BAND:
        sizes = np.sqrt(np.einsum("ijj->ij", same_slot))
        with suppress(linalg.LinAlgError):  # the plain solver names what is wrong with such factors
            if np.linalg.eigvalsh(same_slot / sizes[:, None] / sizes[..., None]).min() < TWINS:
                return JointPosterior(precision, free, slots)
    return Posterior(precision, free, slots)


class JointPosterior(Posterior):
    """The same Gaussian. In the order station, slot, column, the free cells' nearby precision is a band."""

    def _prepare(self, slots: int) -> Floats:
        near = np.pad(self.precision.nearby_columns, ((0, 0), (0, 1), (0, 0), (0, 0)))
        station, column, slot = np.unravel_index(self.free.cells, (len(near), near.shape[2], slots))
        moment = station * (slots + 3) + slot
        self._order = np.argsort(moment, kind="stable")
        station, column, moment = station[self._order], column[self._order], moment[self._order]
        count = len(moment)
        band = np.zeros((count, (np.searchsorted(moment, moment + 3) - np.arange(count)).max())).T
        for offset, entries in enumerate(band):
            end = count - offset
            apart = np.minimum(moment[offset:] - moment[:end], 3)
            entries[:end] = near[station[:end], apart, column[:end], column[offset:]]
        band[0] = band[0] * (1 + 1e-9) + self.free.weights[self._order]
        cholesky: Floats = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        return cholesky

    def _advance(
        self, length: float, direction: Floats, pushed: Floats, values: Floats, residual: Floats, eased: Floats
    ) -> float:
        values += length * direction
        residual -= length * pushed
        ordered = residual[self._order].astype(np.float64)
        eased[self._order] = solved = linalg.cho_solve_banded((self._cholesky, True), ordered, check_finite=False)
        return float(ordered @ solved)

    def _redirect(self, keep: float, eased: Floats, direction: Floats, cells: NDArray[np.int64], array: Floats) -> None:
        direction *= keep
        direction += eased
        scatter(direction, cells, array)
