"""Each parameter's way from its own unit to a scale on which it is near normal, and back."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from clr_core.extended.truncated import moments
from clr_core.observations import BELOW, Floats, Mask, Observations

SKEWED = 1.0
KNEE_SHARE = 0.05
KNEE_DEVIATIONS = 1.645  # where a normal distribution has that share
RESTING_SHARE = 0.3  # of readings at "0 or less", from which a parameter is like rain: no log-normal near its zeros
MOST_READINGS = 200_000  # of one parameter; more would not change its scale
LARGEST_EXPONENT = 200.0
FARTHEST = 1e4  # deviations; keeps the square of a wild reading within single precision


class Scales(NamedTuple):
    """One entry for each column; the columns of a parameter have equal entries.

    Attributes:
        knees: a skewed parameter is modelled as asinh(value / knee); 0 where values are used as they are.
        centres, deviations: the mean and the standard deviation after that, with censored readings as bounds.
    """

    knees: Floats
    centres: Floats
    deviations: Floats

    @classmethod
    def estimate(cls, data: Observations, used: Mask) -> Self:
        """From the readings in `used`, or from all of a parameter's if it has none there."""
        numbers = data.labels.parameter_numbers
        table = np.empty((3, len(numbers)))
        for number in np.unique(numbers):
            columns = np.flatnonzero(numbers == number)
            values, chosen = data.values[:, columns], used[:, columns]
            chosen = chosen if chosen.any() else ~np.isnan(values)
            every = 1 + np.count_nonzero(chosen) // MOST_READINGS
            scale = _describe(values[chosen][::every], data.censoring[:, columns][chosen][::every])
            table[:, columns] = np.array(scale)[:, None]
        return cls(*table)

    def forward(self, values: Floats) -> Floats:
        """Station × column × slot readings in standard deviations of their parameter, in single precision."""
        scaled = np.empty(values.shape, np.float32)
        for column, (knee, centre, deviation) in enumerate(zip(*self, strict=True)):
            bent = np.arcsinh(values[:, column] / knee) if knee else values[:, column]
            scaled[:, column] = ((bent - centre) / deviation).clip(-FARTHEST, FARTHEST)
        return scaled

    def backward(self, scaled: Floats) -> Floats:
        """The inverse of `forward`."""
        values = np.empty(scaled.shape)
        for column, (knee, centre, deviation) in enumerate(zip(*self, strict=True)):
            bent = scaled[:, column] * np.float64(deviation) + centre
            values[:, column] = knee * np.sinh(bent.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)) if knee else bent
        return values

    def backward_at(self, scaled: Floats, columns: NDArray[np.int64]) -> Floats:
        """The same for single cells of the given columns."""
        knees, bent = self.knees[columns], scaled * self.deviations[columns] + self.centres[columns]
        return np.where(knees != 0, knees * np.sinh(bent.clip(-LARGEST_EXPONENT, LARGEST_EXPONENT)), bent)


def _describe(readings: Floats, sides: NDArray[np.int8]) -> tuple[float, float, float]:
    """One parameter's knee, centre and deviation."""
    if not len(readings):
        return 0.0, 0.0, 1.0
    if readings.min() == readings.max() and not sides.any():
        return 0.0, readings[0], (abs(readings[0]) or 1.0) / np.sqrt(len(readings))
    knee = _knee(readings, sides)
    if not knee:
        return 0.0, *censored_normal(readings, sides, readings.std() or abs(readings[0]) / 4 or 1.0)
    bent = np.arcsinh(readings / knee)
    return knee, *censored_normal(bent, sides, 1.0 if sides.any() else bent.std())


def _knee(readings: Floats, sides: NDArray[np.int8]) -> float:
    """Where the scale turns from linear to logarithmic: at the low end of the positive values, censored ones too."""
    positive, below = readings > 0, np.mean(sides == BELOW)
    odd = readings - readings.mean()
    odd /= np.abs(odd).max() or 1.0
    skewed = np.mean(odd * odd * odd) > SKEWED * np.mean(odd * odd) ** 1.5
    if not positive.any() or not (skewed or below > 0.5):
        return 0.0
    if np.mean((readings == 0) & (sides == BELOW)) >= RESTING_SHARE:
        return float(readings[positive].mean())
    knee = float(np.quantile(readings[positive], KNEE_SHARE))
    if below < KNEE_SHARE:
        return knee
    centre, deviation = censored_normal(np.log(readings[positive]), sides[positive], 1.0)
    return float(np.clip(np.exp(centre - KNEE_DEVIATIONS * deviation), knee / 100, knee))


def censored_normal(readings: Floats, sides: NDArray[np.int8], guess: float, rounds: int = 40) -> tuple[float, float]:
    """The mean and standard deviation by EM. The `guess` at the latter counts as one reading."""
    exact = readings[sides == 0]
    exact_mean = exact.mean() if len(exact) else 0.0
    exact_squares = np.sum((exact - exact_mean) ** 2) + guess**2
    (lows, low_counts), (highs, high_counts) = (np.unique(readings[sides == s], return_counts=True) for s in (-1, 1))
    limits, counts = np.concatenate([lows, highs]), np.concatenate([low_counts, high_counts])
    limit_sides = np.repeat(np.array([-1, 1], np.int8), [len(lows), len(highs)])
    centre, deviation = readings.mean(), guess
    for _ in range(rounds if len(limits) else 1):
        means, variances = moments(np.full(len(limits), centre), np.full(len(limits), deviation), limits, limit_sides)
        centre = (len(exact) * exact_mean + counts @ means) / len(readings)
        squares = exact_squares + len(exact) * (exact_mean - centre) ** 2 + counts @ ((means - centre) ** 2 + variances)
        deviation = np.sqrt(squares / (len(readings) + 1))
    return float(centre), float(deviation)
