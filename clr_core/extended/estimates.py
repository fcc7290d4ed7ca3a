"""From a finished fit to medians and intervals in the readings' units."""

from functools import partial

import numpy as np

from clr_core.base import ConvergenceError, Estimate
from clr_core.censored import quantile_beyond
from clr_core.extended.calibration import NORMAL_REACH, TAIL, Calibration
from clr_core.extended.fitting import Fitting
from clr_core.extended.uncertainty import implied, uncertainty_of
from clr_core.observations import Floats

# No reading can check the model beyond a limit. A censored reading's variance grows by this many squared spreads,
# times the share of its series that is censored.
UNSEEN_SHAPE = 1.0


class Estimates:
    """The fill given every reading, those held for validation too."""

    def __init__(self, fitting: Fitting) -> None:
        self._fitting, self.record, self._fill = fitting, fitting.record, fitting.fill.copy()
        if self.record.held.any():
            fitting.approach(self.record.kinds, self._fill)
        self._posterior = fitting.settle(self.record.kinds, self._fill)
        self._bounded = cells = np.flatnonzero(self.record.data.censoring != 0)
        limits, sides = self.record.anomalies.take(cells), self.record.data.censoring.take(cells)
        farthest = self.record.farthest(cells, sides)
        self._beyond_limit = partial(quantile_beyond, limits=limits, sides=sides, farthest=farthest)

    def medians(self) -> Floats:
        """Measurements as they are, and the median of every other cell."""
        precision, cells, anomalies = self._fitting.precision, self._bounded, self._fill.copy()
        if len(cells):
            centres = implied(anomalies, cells, precision, self._fitting.scratch)
            deviations = precision.diagonal[cells // anomalies.shape[2]] ** -0.5
            anomalies.put(cells, self._beyond_limit(0.5, centres, deviations))
        return self._in_units(self.record.to_scaled(anomalies))

    def intervals(self, calibration: Calibration, seed: int) -> Estimate:
        """The medians with their bounds. A cell that is not wanted gets none."""
        record, data = self.record, self.record.data
        cells = np.flatnonzero(data.wanted & ~data.seen | (data.censoring != 0))
        uncertainty = uncertainty_of(self._fitting, self._posterior, record.kinds, self._fill, cells, seed)
        series, bounded = cells // data.values.shape[2], data.censoring.take(cells) != 0
        reaches = calibration.reach(uncertainty.features, series % data.values.shape[1], data.labels.parameters)
        censored_shares = (data.censoring != 0).sum(2) / np.maximum(data.seen.sum(2), 1)
        unseen = UNSEEN_SHAPE * censored_shares.take(series[bounded])
        deviations = np.sqrt((uncertainty.standard_errors * reaches.mean(0) / NORMAL_REACH)[bounded] ** 2 + unseen)

        value, middle, bounds = self.medians(), record.to_scaled(self._fill), []
        for sign, share, reach, order in ((-1, TAIL, reaches[0], np.minimum), (1, 1 - TAIL, reaches[1], np.maximum)):
            steps = sign * reach * uncertainty.standard_errors
            cut = self._beyond_limit(share, uncertainty.centres[bounded], deviations)
            steps[bounded] = cut - self._fill.take(cells[bounded])
            scaled = middle.copy()
            scaled.put(cells, middle.take(cells) + steps * record.season.spread.take(series))
            bounds.append(np.where(data.wanted, order(self._in_units(scaled), value), np.nan))
        return Estimate(value, *bounds)

    def _in_units(self, scaled: Floats) -> Floats:
        data = self.record.data
        values = self.record.scales.backward(scaled)
        if not np.isfinite(values).all():
            raise ConvergenceError("an estimate is not finite")
        np.clip(values, data.floor[:, None], data.ceiling[:, None], out=values)
        estimates, limits = values.take(self._bounded), data.values.take(self._bounded)
        np.copyto(values, data.values, where=data.seen)
        right_side = data.censoring.take(self._bounded) * (estimates - limits) > 0
        values.put(self._bounded, np.where(right_side, estimates, limits))
        return values
