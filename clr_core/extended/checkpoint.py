"""What one fit leaves to the next, and its form on disk."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from clr_core.base import State
from clr_core.extended.calibration import Calibration
from clr_core.extended.correction import Correction
from clr_core.extended.estimates import Estimates
from clr_core.extended.factors import Factors
from clr_core.extended.network import INPUTS
from clr_core.extended.record import Baseline
from clr_core.extended.scaling import Scales
from clr_core.extended.uncertainty import FEATURES
from clr_core.observations import Floats, Labels, Mask

FACTOR_KEYS = ("factors.stations", "factors.columns", "factors.quirks", "factors.log_power")  # as released


@dataclass(frozen=True)
class Checkpoint:
    """The factors with their labels, and the fill that the next solve starts from.

    Attributes:
        knots: the frequencies at which the spectra are held.
        fill: on `scales`, given the training cells. Only where `free` is it more than the reading.
        used: the training cells.
        cold_readings: how many of those the last cold fit had; 0 if they were too few to learn from.
        news: the share of them that came or went since the last sweep.
        validation_error: NaN if there were no validation cells.
        baseline: None in a file of the first release.
    """

    labels: Labels
    factors: Factors
    knots: Floats
    scales: Scales
    fill: Floats
    free: Mask
    used: Mask
    cold_readings: int
    news: float
    validation_error: float
    calibration: Calibration | None
    correction: Correction | None
    baseline: Baseline | None

    @classmethod
    def of(cls, estimates: Estimates, cold_readings: int, news: float, error: float) -> Self:
        """From a fit that is done, and not yet calibrated."""
        fitting, record = estimates.fitting, estimates.record
        return cls(
            labels=record.data.labels,
            factors=fitting.factors,
            knots=record.bands.knots,
            scales=record.scales,
            fill=record.to_scaled(fitting.fill),
            free=(fitting.fill != record.anomalies) | ~record.used,
            used=record.used,
            cold_readings=cold_readings,
            news=news,
            validation_error=error,
            calibration=None,
            correction=None,
            baseline=record.baseline(estimates.around.usual),
        )

    def to_state(self) -> State:
        """Plain arrays."""
        state = {
            **{f"labels.{name}": np.array(value) for name, value in vars(self.labels).items() if name != "depths"},
            **dict(zip(FACTOR_KEYS, vars(self.factors).values(), strict=True)),
            "knots": self.knots,
            "scales": np.array(self.scales),
            "shape": np.array(self.fill.shape),
            "fill": self.fill[self.free],
            "free": np.packbits(self.free),
            "used": np.packbits(self.used),
            "cold_readings": np.array(self.cold_readings),
            "news": np.array(self.news),
            "validation_error": np.array(self.validation_error),
        }
        for key, part in (("intervals", self.calibration), ("correction", self.correction)):
            state |= {f"{key}.{name}": np.array(value) for name, value in vars(part).items()} if part else {}
        if self.baseline:
            state |= {f"baseline.{name}": value for name, value in self.baseline._asdict().items()}
        return state

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Raises KeyError or ValueError if the arrays are not those of `to_state`."""
        shape = tuple(state["shape"])
        free, used = (
            np.unpackbits(state[key], count=np.prod(shape)).reshape(shape).view(bool) for key in ("free", "used")
        )
        fill = np.zeros(shape, np.float32)
        fill[free] = state["fill"]
        stations, columns, parameters = (
            tuple(state[f"labels.{name}"].tolist()) for name in ("stations", "columns", "parameters")
        )
        factors = Factors(*(state[key] for key in FACTOR_KEYS))
        if factors.log_power.shape != (len(stations), len(columns), len(state["knots"])):
            raise ValueError("its factors do not fit its labels")
        learned = (
            array for key, array in state.items() if key.startswith(("fill", "factors", "intervals", "correction"))
        )
        if not all(array.dtype.kind == "U" or np.isfinite(array).all() for array in learned):
            raise ValueError("it holds a number that is not finite")
        # The first release kept its calibration under other keys. It was for other features, and is made again.
        calibration = correction = baseline = None
        if "intervals.readings" in state and state["intervals.coefficients"].shape[2] == FEATURES:
            names = tuple(state["intervals.parameters"].tolist())
            calibration = Calibration(names, state["intervals.coefficients"], int(state["intervals.readings"]))
        if calibration and "correction.trust" in state:
            known, *layers = (state[f"correction.{field.name}"] for field in fields(Correction))
            correction = Correction(tuple(known.tolist()), *layers)
            if len(correction.first) != INPUTS:  # it read other features, and is trained again with the calibration
                calibration = correction = None
        if "baseline.usual" in state:
            baseline = Baseline._make(state[f"baseline.{name}"] for name in Baseline._fields)
        return cls(
            baseline=baseline,
            correction=correction,
            labels=Labels(stations, columns, parameters, int(state["labels.first_slot"])),
            factors=factors,
            knots=state["knots"],
            scales=Scales(*state["scales"]),
            fill=fill,
            free=free,
            used=used,
            cold_readings=int(state["cold_readings"]),
            news=float(state["news"]),
            validation_error=float(state["validation_error"]),
            calibration=calibration,
        )
