"""The extended CLR: station factors, parameter factors, and a causal kernel for each pair."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from clr_core.base import ConvergenceError, Estimate, FitReport, Imputer, State, as_observations
from clr_core.extended.checkpoint import Checkpoint
from clr_core.extended.cross_validation import cross_validate
from clr_core.extended.estimates import Estimates
from clr_core.extended.fitting import Fitting
from clr_core.extended.record import Record
from clr_core.extended.spectra import SMOOTH
from clr_core.extended.threads import single_blas
from clr_core.extended.warm import WarmStart
from clr_core.extended.window import margin_of, solve_window
from clr_core.observations import Floats, Observations

COLD_SWEEPS = 5  # one more for a smooth record, whose spectra start farther from the truth
MOST_SWEEPS, READINGS_FOR_MORE_SWEEPS = 12, 5000
CHEAP_WORK = 3_000_000  # cells times sweeps that take about a second
READINGS_AGAINST_OVERFIT = 1_000_000  # with so many, a fold that stops early errs only toward wider intervals
FEWEST_READINGS = 200
FEWEST_EACH, SPARSEST = 3, 20  # nothing is learned from under so few readings a series, with over so many cells to each
# A warm sweep's step grows with the share of readings that are new, so that nights of little news add up to no drift.
# A step shorter than SLOWEST_PACE is not worth its cost, and is saved up.
PACE_BY_NEWS, SLOWEST_PACE = 10.0, 0.1
LEAST_NEWS = 0.002  # what a night counts for even if its only news is corrected values
RECALIBRATE = 0.05  # the change in the number of readings at which intervals are calibrated again


class CLR(Imputer):
    """Fills gaps with the conditional median of a Gaussian model that is learned by stochastic EM.

    Args:
        seed: of the random draws.
        shrinkage: multiplies the priors that pull spectra and factors toward those of all stations.
        band_width: multiplies the width of the bands of frequency in which the kernels are learned.
    """

    name = "clr"

    def __init__(self, seed: int = 0, shrinkage: float = 1.0, band_width: float = 1.0) -> None:
        if not (shrinkage > 0 and band_width > 0):
            raise ValueError("shrinkage and band_width must be positive")
        self.seed, self.shrinkage, self.band_width = seed, shrinkage, band_width
        self._checkpoint: Checkpoint | None = None
        self._estimates: Estimates | None = None

    def get_params(self) -> dict[str, Any]:
        return {"seed": self.seed, "shrinkage": self.shrinkage, "band_width": self.band_width}

    def fit(self, data: Observations | ArrayLike) -> Self:
        with single_blas():
            self._fit_cold(self._begin(data))
        return self

    def partial_fit(self, data: Observations | ArrayLike) -> Self:
        if self._checkpoint is None:
            return self.fit(data)
        observations = self._begin(data)
        with single_blas():
            sweeps, reason = self._fit_warm(observations, self._checkpoint)
            if reason:
                self._fit_cold(observations)
                self.report_ = replace(self.report_, passes=self.report_.passes + sweeps, reason=reason)
        return self

    def predict(self) -> Floats:
        with single_blas():
            checkpoint, estimates = self._calibrated() if self.second_stage else self._fitted()
            return estimates.medians(checkpoint.correction)

    def predict_interval(self) -> Estimate:
        with single_blas():
            checkpoint, estimates = self._calibrated()
            assert checkpoint.calibration
            return estimates.intervals(checkpoint.calibration, checkpoint.correction, self.seed)

    @property
    def window_margin(self) -> int | None:
        return margin_of(self._checkpoint) if self._checkpoint else None

    def predict_window(self, window: Observations) -> Estimate | None:
        with single_blas():
            return solve_window(window, self._checkpoint, self.band_width, self.seed) if self._checkpoint else None

    def _begin(self, data: Observations | ArrayLike) -> Observations:
        observations = as_observations(data)
        if not observations.seen.any():
            raise ValueError("there is no reading to fit: every value is NaN")
        self._estimates = self.held_out_ = None
        return observations

    def _fit_cold(self, data: Observations) -> None:
        record = Record(data, self.band_width)
        sweeps = _cold_sweeps(record)
        note = (
            f"With {record.readings} usable readings there is too little to learn from: each series is filled "
            "from its own level, season and nearest readings, and its intervals are rough."
        )

        def fit() -> Estimates:
            fitting = Fitting.cold(record, sweeps, self.seed, self.shrinkage)
            fitting.settle(record.training_kinds, fitting.fill)
            return self._finish(fitting, None, FitReport(False, sweeps, notes=() if sweeps else (note,)))

        if self.second_stage:
            self._calibrate(record, fit)
        else:
            fit()

    def _fit_warm(self, data: Observations, checkpoint: Checkpoint) -> tuple[int, str | None]:
        """The sweeps spent, and the reason if the attempt was given up."""
        record = Record(data, self.band_width)
        start = WarmStart(checkpoint, record)
        if obstacle := start.obstacle():
            return 0, obstacle
        news = checkpoint.news + max(start.news, LEAST_NEWS)
        pace = 1.0 if start.relabelled else min(PACE_BY_NEWS * news, 1.0)
        sweeps = 2 if pace == 1 else int(pace >= SLOWEST_PACE)
        rng = np.random.default_rng([self.seed, record.readings])
        try:
            fitting = Fitting(record, start.factors(self.shrinkage), start.fill())
            fitting.learn(sweeps, rng, shrinkage=self.shrinkage, pace=pace, cold=False)
            fitting.settle(record.training_kinds, fitting.fill)
            fault = start.fault(fitting.fill)
            if not fault:
                self._finish(fitting, replace(checkpoint, news=0.0 if sweeps else news), FitReport(True, sweeps))
        except (ConvergenceError, np.linalg.LinAlgError) as error:
            fault = f"the warm fit failed ({error})"
        return sweeps, fault

    def _finish(self, fitting: Fitting, parent: Checkpoint | None, report: FitReport) -> Estimates:
        record = fitting.record
        squares, readings = record.squared_misses(fitting.fill, record.held), record.readings
        error = math.sqrt(squares.mean()) if len(squares) else None
        history = (parent.cold_readings, parent.news) if parent else (readings * bool(report.passes), 0.0)
        estimates = Estimates(fitting)
        checkpoint = Checkpoint.of(estimates, *history, math.nan if error is None else error)
        if (
            parent
            and (earlier := parent.calibration)
            and abs(readings - earlier.readings) <= RECALIBRATE * earlier.readings
        ):
            checkpoint = replace(checkpoint, calibration=earlier, correction=parent.correction)
        self._estimates, self._checkpoint, self.report_ = estimates, checkpoint, replace(report, validation_error=error)
        return estimates

    def _calibrate(self, record: Record, whole: Callable[[], Estimates]) -> None:
        """Cross-validate, beside the fit of the `whole` record."""
        sweeps = _cold_sweeps(record)
        if record.readings >= READINGS_AGAINST_OVERFIT:
            sweeps = min(sweeps, COLD_SWEEPS - 1)

        def fit(data: Observations) -> Fitting:
            return Fitting.cold(Record(data, self.band_width), sweeps, self.seed, self.shrinkage)

        lessons = cross_validate(record, whole, fit, self.seed, corrects=self.second_stage)
        self._checkpoint = replace(self._fitted()[0], calibration=lessons.calibration, correction=lessons.correction)
        self.held_out_ = lessons.held_out

    def _calibrated(self) -> tuple[Checkpoint, Estimates]:
        checkpoint, estimates = self._fitted()
        if not checkpoint.calibration:
            self._calibrate(estimates.record, lambda: estimates)
        return self._fitted()

    def _fitted(self) -> tuple[Checkpoint, Estimates]:
        if self._checkpoint is None or self._estimates is None:
            raise RuntimeError("there is nothing to predict yet: call fit or partial_fit with the readings")
        return self._checkpoint, self._estimates

    def _get_state(self) -> State:
        if self._checkpoint is None:
            raise RuntimeError("there is nothing to save yet: call fit first")
        return self._checkpoint.to_state()

    def _set_state(self, state: State) -> None:
        self._checkpoint = Checkpoint.from_state(state)


def _cold_sweeps(record: Record) -> int:
    """EM gains less in a sweep the more of the array is gaps, so a ragged record gets more of them."""
    cells, each = record.used.size, record.readings / int(np.count_nonzero(record.counts))
    if record.readings < FEWEST_READINGS or (each < FEWEST_EACH and cells > SPARSEST * record.readings):
        return 0
    fewest = COLD_SWEEPS + (record.roughness < SMOOTH)
    if record.readings < READINGS_FOR_MORE_SWEEPS:
        return fewest
    return min(max(fewest, round(4 * cells / record.readings), CHEAP_WORK // cells), MOST_SWEEPS)
