"""Solve a run of slots alone, with all that was learned held fixed. Its cost does not grow with the record."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clr_core.base import Estimate
from clr_core.extended.checkpoint import Checkpoint
from clr_core.extended.estimates import Estimates
from clr_core.extended.fitting import Fitting
from clr_core.extended.record import Baseline, Record
from clr_core.extended.season import Season, harmonics
from clr_core.extended.spectra import SMOOTH, Bands, kernel_lags
from clr_core.extended.unsampled import sampled_phases
from clr_core.extended.warm import places_in
from clr_core.observations import Observations

ROUGH_MARGIN, SMOOTH_MARGIN = 2, 4  # lengths of a kernel
APPROACHES = 3  # rounds in which bounds and surprises find their place before the full solve


class Window(Record):
    """Readings on the scales and seasons of an earlier fit. None is held for validation."""

    def __init__(self, data: Observations, checkpoint: Checkpoint, baseline: Baseline, band_width: float) -> None:
        self.data, self.scales, self.constants = data, checkpoint.scales, baseline.constants
        self.periods, self.roughness = tuple(baseline.periods), float(baseline.roughness)
        basis = harmonics(data.labels.first_slot + np.arange(data.values.shape[2]), self.periods)
        self.season = Season(basis, baseline.coefficients, baseline.spread, baseline.level_variance)
        slots = checkpoint.used.shape[2]
        self.bands = Bands(slots, kernel_lags(slots, self.periods), band_width)
        self.cycles, self.between, self.counts = tuple(baseline.cycles), baseline.between, baseline.counts
        self.sampled = baseline.sampled | sampled_phases(data.seen & ~data.suspect, data.labels.first_slot, self.cycles)
        self.held = np.zeros(data.values.shape, bool)
        scaled = self.scales.forward(data.values)
        stirred = np.abs(scaled - self.constants[..., None]) > 0
        self.foreseen = not (stirred.any() or data.seen[baseline.counts == 0].any())
        self._take_readings(np.nan_to_num(scaled, copy=False))


def margin_of(checkpoint: Checkpoint) -> int | None:
    """The slots of context that a window needs, or None if the checkpoint cannot solve one."""
    baseline = checkpoint.baseline
    if not (baseline and checkpoint.calibration and checkpoint.cold_readings):
        return None
    lags = kernel_lags(checkpoint.used.shape[2], tuple(baseline.periods))
    return max(1, lags) * (SMOOTH_MARGIN if baseline.roughness < SMOOTH else ROUGH_MARGIN)


def solve_window(data: Observations, checkpoint: Checkpoint, band_width: float, seed: int) -> Estimate | None:
    """None if a series is new, or one that was constant has moved."""
    baseline, calibration, labels = checkpoint.baseline, checkpoint.calibration, checkpoint.labels
    places = places_in(labels.stations, data.labels.stations), places_in(labels.columns, data.labels.columns)
    if not (baseline and calibration and checkpoint.cold_readings) or any((each < 0).any() for each in places):
        return None
    # A kernel reads its own length of mirror image beyond each end, so a shorter window is made up with gaps.
    slots = data.values.shape[2]
    shape = (*checkpoint.used.shape[:2], max(slots, kernel_lags(checkpoint.used.shape[2], tuple(baseline.periods))))
    inside: Any = (*np.ix_(*places), slice(slots))
    whole = Observations(
        values=_placed(data.values, inside, shape, np.nan),
        censoring=_placed(data.censoring, inside, shape, 0),
        suspect=_placed(data.suspect, inside, shape, False),
        wanted=_placed(data.wanted, inside, shape, False),
        floor=_placed(data.floor, places[1], shape[1:2], -np.inf),
        ceiling=_placed(data.ceiling, places[1], shape[1:2], np.inf),
        labels=replace(labels, first_slot=data.labels.first_slot),
        periods=data.periods,
    )
    window = Window(whole, checkpoint, baseline, band_width)
    if not window.foreseen:
        return None
    fitting = Fitting(window, checkpoint.factors, window.bridged(window.first_fill()))
    for _ in range(APPROACHES):
        fitting.approach(window.kinds, fitting.fill)
    estimate = Estimates(fitting, baseline.usual).intervals(calibration, checkpoint.correction, seed)
    return Estimate._make(figure[inside] for figure in estimate)


def _placed(array: NDArray[Any], index: Any, shape: tuple[int, ...], elsewhere: float) -> NDArray[Any]:
    placed = np.full(shape, elsewhere, array.dtype)
    placed[index] = array
    return placed
