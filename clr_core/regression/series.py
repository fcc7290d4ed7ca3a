"""A regressed series in its own unit: medians, intervals, expected values and draws."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from clr_core.base import Estimate
from clr_core.censored import quantile_beyond
from clr_core.observations import ABOVE, Floats
from clr_core.regression.choice import FEWEST_VALUES
from clr_core.regression.draws import Paths
from clr_core.regression.process import Moments, Process
from clr_core.regression.samples import Samples

NODES = 21  # of the quadrature for an expected value
SUREST = 6.0  # the largest standard score that keeps its precision as a probability


class Hints(NamedTuple):
    """What the other series of a visit tell of slots without a sample: the mean and spread of their standard scores."""

    slots: NDArray[np.intp]
    shifts: Floats
    spreads: Floats


def _no_hints() -> Hints:
    return Hints(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Regression:
    """A sampled series, given its drivers. Each method takes the slots from `start` to before `stop`.

    Attributes:
        drivers: their labels, the first of which gives its past as well as its level.
        learned_from: how many samples there were when the hyperparameters were last learned.
        readings: all of them. The process has seen only those that are not suspect.
        loading: the correlation of its errors with those that the series of its station share.
    """

    process: Process
    drivers: tuple[str, ...]
    learned_from: int
    readings: Samples
    floor: float = -np.inf
    ceiling: float = np.inf
    hints: Hints = field(default_factory=_no_hints)
    loading: float = 0.0

    def predict(self, start: int, stop: int) -> tuple[Estimate, Floats]:
        """The median and 90% interval, and the expected value."""
        moments = self.process.moments(start, stop)
        nodes, weights = special.roots_hermitenorm(NODES)
        scores = np.r_[special.ndtri([0.5, 0.05, 0.95]), nodes]
        values = self._values(np.broadcast_to(scores[:, None], (len(scores), stop - start)), moments, start)
        means = values[0] + weights / weights.sum() @ (values[3:] - values[0])
        return Estimate(values[0], values[1], values[2]), means

    def draw(
        self,
        start: int,
        stop: int,
        count: int,
        seed: Sequence[int],
        driver_scores: Floats | None = None,
        *,
        station_seed: Sequence[int] | None = None,
        antithetic: bool = False,
    ) -> Floats:
        """Draw × slot.

        Args:
            driver_scores: of the same shape: the standard scores of draws of the first driver.
            station_seed: series that are given the same one err together, as far as their samples show.
            antithetic: the second half of the draws mirrors the first, which halves the work.
        """
        made = -(-count // 2) if antithetic else count
        paths, moments = Paths(self.process, made, seed), self.process.moments(start, stop)

        def mirrored(normal: Floats) -> Floats:
            return np.vstack([normal, -normal[: count - made]]) if antithetic else normal

        errors = paths.errors(start, stop)
        if station_seed is not None and self.loading:
            shared = Paths(self.process, made, station_seed).errors(start, stop)
            errors = np.sqrt(1 - self.loading**2) * errors + self.loading * shared
        errors = mirrored(errors)
        if moments.rest.any() or moments.pulls.any():
            own = mirrored(paths.driver_scores(start, stop, 0)) if driver_scores is None else driver_scores
            errors += moments.pulls * own + np.sqrt(moments.rest) * mirrored(paths.driver_scores(start, stop, 1))
        scores = errors / moments.deviations
        # A path passes through the stand-in of a bound, so it has next to no spread of its own there.
        bounds = self.readings.slots[self.readings.sides != 0]
        inside = (start <= bounds) & (bounds < stop)
        fresh = np.random.default_rng([*seed, len(bounds)]).standard_normal((count, len(bounds)))
        scores[:, bounds[inside] - start] = fresh[:, inside]
        return self._values(scores, moments, start)

    def without(self, slots: NDArray[np.intp]) -> Floats:
        """The median, lower and upper end × slot, had there been no sample in these slots; NaN if too few are left."""
        samples = self.process.samples
        kept = samples.take(np.flatnonzero(~np.isin(samples.slots, slots)))
        if len(np.unique(kept.values[kept.sides == 0])) < FEWEST_VALUES:
            return np.full((3, len(slots)), np.nan)
        process = replace(self.process, samples=kept)
        moments = process.moments_at(slots)
        scaled = moments.means + moments.deviations * special.ndtri([[0.5], [0.05], [0.95]])
        return process.scale.back(scaled).clip(self.floor, self.ceiling)

    @cached_property
    def left_out(self) -> tuple[Floats, Floats]:
        """The mean and standard deviation of each sample of the process, given the others."""
        return self.process.left_out()

    def _values(self, scores: Floats, moments: Moments, start: int) -> Floats:
        """The values that have these standard scores, whose last axis is the slots from `start`."""
        scale, means, deviations = self.process.scale, moments.means.copy(), moments.deviations
        for slots, centres, spreads in self._known_better(moments, start):
            means[slots], deviations[slots] = centres, spreads
        values = scale.back(means + deviations * scores).clip(self.floor, self.ceiling)

        own = self.readings.take(slice(*np.searchsorted(self.readings.slots, [start, start + len(means)])))
        values[:, own.slots - start] = own.values
        slots, limits, sides = own.take(np.flatnonzero(own.sides))
        if len(at := slots - start):
            beyond = quantile_beyond(
                special.ndtr(scores[:, at].clip(-SUREST, SUREST)),
                means[at],
                deviations[at],
                limits=scale.forward(limits),
                sides=sides,
                farthest=scale.forward(np.where(sides == ABOVE, self.ceiling, self.floor)),
            )
            possible = scale.back(beyond).clip(self.floor, self.ceiling)
            values[:, at] = np.where(sides == ABOVE, np.maximum(possible, limits), np.minimum(possible, limits))
        return values

    def _known_better(self, moments: Moments, start: int) -> list[tuple[NDArray[np.intp], Floats, Floats]]:
        """Slots with a hint; and those with a sample, whose own bound must not be counted twice."""
        hinted, sampled = self.hints.slots - start, self.process.samples.slots - start
        with_hint, with_sample = ((slots >= 0) & (slots < len(moments.means)) for slots in (hinted, sampled))
        at = hinted[with_hint]
        deviations = moments.deviations[at]
        return [
            (
                at,
                moments.means[at] + deviations * self.hints.shifts[with_hint],
                deviations * self.hints.spreads[with_hint],
            ),
            (sampled[with_sample], self.left_out[0][with_sample], self.left_out[1][with_sample]),
        ]
