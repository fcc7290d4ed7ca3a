"""Each parameter's way from its own unit to the range of the output sigmoid, and back."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from clr_core.observations import BELOW, Floats, Mask, Observations

MIDDLE = 0.5
DEVIATION = 1 / 6  # one standard deviation, so that three on either side fill the sigmoid's range
SKEWED = 1.0


class Scales(NamedTuple):
    """One entry for each column; the columns of a parameter have equal entries.

    Attributes:
        knees: a skewed parameter is modelled as asinh(value / knee); 0 where values are used as they are.
        centres, spreads: the mean and the standard deviation after that.
        varies: false for a parameter with no two different readings, from which there is nothing to learn.
    """

    knees: Floats
    centres: Floats
    spreads: Floats
    varies: Mask

    @classmethod
    def estimate(cls, data: Observations) -> Self:
        """From the readings that are not suspect, or from all where a parameter has no others."""
        numbers = data.labels.parameter_numbers
        table = np.zeros((4, len(numbers)))
        for number in np.unique(numbers):
            columns = numbers == number
            values, suspect = data.values[:, columns], data.suspect[:, columns]
            seen = ~np.isnan(values)
            used = seen & ~suspect if (seen & ~suspect).any() else seen
            table[:, columns] = np.array(_describe(values[used], data.censoring[:, columns][used]))[:, None]
        return cls(table[0], table[1], table[2], table[3] > 0)

    def forward(self, values: Floats) -> Floats:
        """Readings, with columns on the last axis but one, as the model sees them."""
        bent = self.knees > 0
        scaled = np.array(values, dtype=np.float64)
        scaled[..., bent, :] = np.arcsinh(scaled[..., bent, :] / self.knees[bent, None])
        scaled -= self.centres[:, None]
        scaled *= DEVIATION / self.spreads[:, None]
        scaled += MIDDLE
        return scaled

    def backward(self, scaled: Floats) -> Floats:
        """The inverse of `forward`."""
        bent = self.knees > 0
        values = (scaled.astype(np.float64) - MIDDLE) * (self.spreads[:, None] / DEVIATION) + self.centres[:, None]
        values[..., bent, :] = np.sinh(values[..., bent, :]) * self.knees[bent, None]
        return values


def _describe(readings: Floats, censoring: NDArray[np.int8]) -> tuple[float, float, float, bool]:
    """One parameter's knee, centre and spread, and whether it varies."""
    if not len(readings):
        return 0.0, 0.0, 1.0, False
    # Half the limit only places the scale. In the fit a non-detect is a bound.
    readings = np.where((censoring == BELOW) & (readings > 0), readings / 2, readings)
    if readings.min() == readings.max():
        spread = (abs(readings[0]) or 1.0) / (1 + np.count_nonzero(censoring == 0))
        return 0.0, readings[0], spread, False
    knee = 0.0
    standard = (readings - readings.mean()) / readings.std()
    if np.mean(standard * standard * standard) > SKEWED and readings.max() > 0:
        knee = float(np.quantile(readings[readings > 0], 0.05))
        readings = np.arcsinh(readings / knee)
    return knee, float(readings.mean()), float(readings.std()), True
