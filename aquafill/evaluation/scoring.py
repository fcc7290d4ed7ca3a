"""Scoring estimates against hidden readings, in standard deviations of each parameter."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clr_core.base import Estimate
from clr_core.observations import ABOVE, BELOW, Floats, Mask, Observations

FEWEST_READINGS = 12  # a series with fewer left is input, but is not scored
MOST_CENSORED = 0.5
UNFILLED_MISS = 3.0
SKEWED = 1.0


@dataclass(frozen=True)
class ScoringScale:
    """The scale that each column is scored on. It comes from all the readings, and no model sees it.

    Attributes:
        knees: a skewed parameter is scored as asinh(value / knee); 0 where values are taken as they are.
        spreads: the parameter's standard deviation on that scale. NaN where it is constant or mostly censored.
        floors: 0 for a parameter that rests at zero, since a model's estimates below it are published as 0; else -inf.
    """

    knees: Floats
    spreads: Floats
    floors: Floats

    @classmethod
    def of(cls, data: Observations) -> Self:
        """Measure each parameter, over all its depths."""
        parameters = np.array(data.labels.parameters, dtype=str)
        knees, spreads = np.zeros(len(parameters)), np.full(len(parameters), np.nan)
        for parameter in np.unique(parameters):
            columns = parameters == parameter
            readings = data.values[:, columns]
            readings = readings[~np.isnan(readings)]
            censored = np.count_nonzero(data.censoring[:, columns])
            if not len(readings) or readings.min() == readings.max() or censored > MOST_CENSORED * len(readings):
                continue
            standard = (readings - readings.mean()) / readings.std()
            if np.mean(standard * standard * standard) > SKEWED and readings.max() > 0:
                knees[columns] = knee = np.quantile(readings[readings > 0], 0.05, method="nearest")
                readings = np.arcsinh(readings / knee)
            spreads[columns] = readings.std(ddof=1)
        # Such a parameter's zeros come as "0 or less".
        rests = ((data.values == 0) & (data.censoring == BELOW)).any(axis=(0, 2)) & ~(data.values < 0).any(axis=(0, 2))
        return cls(knees, spreads, np.where(rests, 0.0, -np.inf))

    def measure(self, values: Floats, columns: NDArray[np.intp] | int) -> Floats:
        """Values of the given columns, in standard deviations."""
        knees, values = self.knees[columns], np.maximum(values, self.floors[columns])
        bent = np.arcsinh(values / np.where(knees > 0, knees, 1))
        return np.asarray(np.where(knees > 0, bent, values) / self.spreads[columns])


@dataclass(frozen=True)
class Holdout:
    """A record with some readings hidden, and those of them that can fairly be scored.

    Attributes:
        given: what a model may see.
        cells: the station, column and slot of each scored reading.
        truth: those readings, on the scoring scale; the limit, where `sides` is BELOW or ABOVE.
    """

    given: Observations
    scale: ScoringScale
    cells: tuple[NDArray[np.intp], ...]
    truth: Floats
    sides: NDArray[np.int8]

    @classmethod
    def of(cls, data: Observations, hidden: Mask, scale: ScoringScale | None = None, among: Mask | None = None) -> Self:
        """Hide readings. Those are scored that lie between the first and last of a series with enough left.

        With `among`, only those of its cells are.
        """
        scale = scale or ScoringScale.of(data)
        given = data.hiding(hidden)
        left = given.seen
        scored = (hidden if among is None else among) & data.seen & np.isfinite(scale.spreads)[:, None]
        scored &= left.sum(axis=2, keepdims=True) >= FEWEST_READINGS
        scored &= np.logical_or.accumulate(left, axis=2)
        scored &= np.logical_or.accumulate(left[..., ::-1], axis=2)[..., ::-1]
        cells = np.nonzero(scored)
        return cls(given, scale, cells, scale.measure(data.values[cells], cells[1]), data.censoring[cells])

    @property
    def size(self) -> int:
        """How many readings are scored."""
        return len(self.truth)

    def pick(self, values: Floats) -> Floats:
        """An array's values at the scored cells, on the scoring scale."""
        return self.scale.measure(values[self.cells], self.cells[1])

    def squared_misses(self, guesses: Floats) -> Floats:
        """For guesses on the scoring scale. A censored reading counts only a miss on the wrong side of its limit."""
        misses = self.truth - np.maximum(guesses, self.scale.floors[self.cells[1]])
        misses[misses * self.sides < 0] = 0
        return np.where(np.isfinite(guesses), misses, UNFILLED_MISS) ** 2

    def covered(self, estimate: Estimate) -> Mask:
        """Whether each interval holds its reading, or reaches the right side of its limit."""
        return self.within(self.pick(estimate.lower), self.pick(estimate.upper))

    def within(self, lower: Floats, upper: Floats) -> Mask:
        """The same for the bounds of the scored cells alone, on the scoring scale."""
        return np.asarray(
            ((lower <= self.truth) | (self.sides == ABOVE)) & ((upper >= self.truth) | (self.sides == BELOW))
        )
