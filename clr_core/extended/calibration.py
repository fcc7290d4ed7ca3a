"""From the model's standard deviations to 90% intervals, by quantile regression on readings that were hidden."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clr_core.observations import Floats

TAIL = 0.05
NORMAL_REACH = 1.645
UNCHECKED_REACH = 1.8  # standard deviations, until hidden readings say otherwise
SHARED_RIDGE, PARAMETER_RIDGE = 10.0, 50.0
SOFTNESS = 0.08  # of the step in the quantile loss, in logarithms
CURVATURE = 0.2  # a little over the density of log misses at the quantile, so that Newton's steps never overshoot
FARTHEST_REACH = 2.5  # spreads of the series, or standard errors if those are larger; its season alone does better
WIDEST_CHANGE = 2.5  # in logarithms


@dataclass(frozen=True)
class Calibration:
    """How many standard deviations an interval reaches down and up: exp(features · coefficients).

    Attributes:
        parameters: the labels of those that have coefficients of their own.
        coefficients: (parameters, then any other) × (down, up) × feature.
        readings: the size of the record that they were fitted on.
    """

    parameters: tuple[str, ...]
    coefficients: Floats
    readings: int

    @classmethod
    def fit(cls, features: Floats, misses: Floats, weights: Floats, names: NDArray[np.str_], readings: int) -> Self:
        """From hidden readings: their `misses` in standard deviations, their `weights`, and their parameters."""
        design, weights = features.astype(np.float32), weights.astype(np.float32)
        heights = np.log(np.maximum(np.stack([-misses, misses], axis=1), 1e-9)).astype(np.float32)
        start = np.zeros((design.shape[1], 2))
        start[0] = np.log(UNCHECKED_REACH)
        shared, parameters = _quantile_regression(design, heights, weights, start, SHARED_RIDGE), np.unique(names)
        tables = [
            _quantile_regression(design[own], heights[own], weights[own], shared, PARAMETER_RIDGE)
            for own in (names == name for name in parameters)
        ]
        return cls(tuple(parameters.tolist()), np.array([*tables, shared]).mT, readings)

    def reach(self, features: Floats, columns: NDArray[np.int64], parameters: tuple[str, ...]) -> Floats:
        """Down and up, for cells in the given `columns`; `parameters` names that of each column."""
        rows = [self.parameters.index(name) if name in self.parameters else -1 for name in parameters]
        exponents = np.zeros((2, len(columns)), np.float32)
        for feature, table in zip(features.T, self.coefficients[rows].T.astype(np.float32), strict=True):
            exponents += table[:, columns] * feature
        reach: Floats = np.exp(exponents.clip(-WIDEST_CHANGE, WIDEST_CHANGE))
        return reach


def widths(reaches: Floats, standard_errors: Floats, season_errors: Floats, spreads: Floats | float) -> Floats:
    """How far an interval reaches down and up, with the error of an unsampled season added to the calibrated one."""
    farthest = FARTHEST_REACH * np.maximum(standard_errors, spreads)
    both: Floats = np.hypot(np.minimum(reaches * standard_errors, farthest), NORMAL_REACH * season_errors)
    return both


def _quantile_regression(design: Floats, heights: Floats, weights: Floats, start: Floats, ridge: float) -> Floats:
    """Coefficients whose prediction a share TAIL of each column of `heights` exceeds, pulled toward `start`."""
    by_feature, heights = design.T.copy(), heights.T.copy()
    weighted = by_feature * weights
    inverse = np.linalg.inv(CURVATURE * weighted @ design + ridge * np.eye(len(start)))
    coefficients = start
    for _ in range(25):
        above = [
            height - own @ by_feature for height, own in zip(heights, coefficients.T.astype(np.float32), strict=True)
        ]
        pulls = [weighted @ (np.tanh(each / (2 * SOFTNESS)) / 2 + (0.5 - TAIL)) for each in above]
        coefficients = coefficients + inverse @ (np.transpose(pulls) - ridge * (coefficients - start))
    return coefficients
