"""From a finished fit to medians and intervals in the readings' units."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from clr_core.base import ConvergenceError, Estimate
from clr_core.censored import quantile_beyond
from clr_core.extended import threads
from clr_core.extended.calibration import NORMAL_REACH, TAIL, Calibration, widths
from clr_core.extended.correction import Correction
from clr_core.extended.fitting import Fitting
from clr_core.extended.surroundings import Surroundings
from clr_core.extended.uncertainty import uncertainty_of
from clr_core.observations import Floats

# No reading can check the model beyond a limit. A censored reading's variance grows by this many squared spreads,
# times the share of its series that is censored.
UNSEEN_SHAPE = 1.0
CHUNK = 16_384  # gaps that are corrected at a time


class Estimates:
    """The fill given every reading, those held for validation too."""

    def __init__(self, fitting: Fitting, usual: Floats | None = None) -> None:
        self.fitting, self.record, self._fill = fitting, fitting.record, fitting.fill.copy()
        if self.record.held.any():
            fitting.approach(self.record.kinds, self._fill)
        self._posterior = fitting.settle(self.record.kinds, self._fill)
        self.around = Surroundings(fitting, self.record.kinds, self._fill, usual)
        self._bounded = cells = np.flatnonzero(self.record.data.censoring != 0)
        limits, sides = self.record.anomalies.take(cells), self.record.data.censoring.take(cells)
        farthest = self.record.farthest(cells, sides)
        self._beyond_limit = partial(quantile_beyond, limits=limits, sides=sides, farthest=farthest)

    def medians(self, correction: Correction | None) -> Floats:
        """Measurements as they are, and the median of every other cell."""
        return self._in_units(self._middle(correction))

    def intervals(self, calibration: Calibration, correction: Correction | None, seed: int) -> Estimate:
        """The medians with their bounds. A cell that is not wanted gets none."""
        record, data, middle = self.record, self.record.data, self._middle(correction)
        cells = np.flatnonzero(data.wanted & ~data.seen | (data.censoring != 0))
        uncertainty = uncertainty_of(self.around, self._posterior, cells, seed)
        series, bounded = cells // data.values.shape[2], data.censoring.take(cells) != 0
        reaches = calibration.reach(uncertainty.features, series % data.values.shape[1], data.labels.parameters)
        reaches = widths(reaches, uncertainty.standard_errors, uncertainty.season_errors, 1.0)
        censored_shares = (data.censoring != 0).sum(2) / np.maximum(data.seen.sum(2), 1)
        unseen = UNSEEN_SHAPE * censored_shares.take(series[bounded])
        deviations = np.sqrt((reaches[:, bounded].mean(0) / NORMAL_REACH) ** 2 + unseen)
        value, spreads = self._in_units(middle), record.season.spread.take(series)
        seasons = record.season.curve().take(self._bounded)

        def bound(side: int) -> Floats:
            scaled, ends = middle.copy(), middle.take(cells) + (2 * side - 1) * reaches[side] * spreads
            cut = self._beyond_limit((TAIL, 1 - TAIL)[side], uncertainty.centres[bounded], deviations)
            ends[bounded] = seasons + cut * spreads[bounded]
            scaled.put(cells, ends)
            return np.where(data.wanted, (np.minimum, np.maximum)[side](self._in_units(scaled), value), np.nan)

        return Estimate(value, *threads.run([partial(bound, 0), partial(bound, 1)], threads.worth(value.size)))

    def _middle(self, correction: Correction | None) -> Floats:
        """The medians, in standard deviations of their parameters."""
        data, anomalies = self.record.data, self._fill.copy()
        deviations = self.around.units.take(self._bounded // anomalies.shape[2])
        anomalies.put(self._bounded, self._beyond_limit(0.5, self.around.implied.take(self._bounded), deviations))

        def correct(stage: Correction, gaps: NDArray[np.int64]) -> None:
            columns = gaps // anomalies.shape[2] % anomalies.shape[1]
            anomalies.put(
                gaps, anomalies.take(gaps) + stage.of(self.around.features(gaps), columns, data.labels.parameters)
            )

        if correction:
            gaps = np.flatnonzero(data.wanted & ~data.seen)
            chunks = [partial(correct, correction, gaps[start : start + CHUNK]) for start in range(0, len(gaps), CHUNK)]
            threads.run(chunks, threads.worth(anomalies.size))
        return self.record.to_scaled(anomalies)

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
