"""Stochastic EM on one record: fill, draw once, refit the factors, and again."""

from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from clr_core.base import ConvergenceError
from clr_core.extended import threads
from clr_core.extended.factors import Factors
from clr_core.extended.fill import Effort, Posterior, toss
from clr_core.extended.free_cells import find_free_cells
from clr_core.extended.joint import sensor_posterior
from clr_core.extended.learning import Moments, first_factors, improve
from clr_core.extended.precision import Precision, Scratch
from clr_core.extended.record import Record
from clr_core.extended.spectra import SMOOTH
from clr_core.observations import Floats

# Within a sweep a solve need only improve on the last sweep's. What is published is solved in full.
LOOSE = Effort(tolerance=0.008, most_steps=6)
DRAW = Effort(tolerance=0.03, most_steps=10)
FULL = Effort(tolerance=0.007, most_steps=1000)
SWEEPS_BEFORE_DEVIATIONS = 2
LAST_PACE = 0.5


class Fitting:
    """The factors and the fill of a record, as they improve together.

    Attributes:
        fill: every cell's anomaly as the model now has it, given the training cells.
    """

    def __init__(self, record: Record, factors: Factors, fill: Floats) -> None:
        self.record, self.factors, self.fill = record, factors, fill
        self.precision = Precision(factors, record.bands)
        self.scratch = Scratch(fill.shape)

    @classmethod
    def cold(cls, record: Record, sweeps: int, seed: int, shrinkage: float) -> Self:
        """Fit from nothing. With no sweeps, every series stands alone."""
        fitting = cls(record, first_factors(record, shrinkage, related=sweeps > 0), record.bridged(record.first_fill()))
        fitting.learn(sweeps, np.random.default_rng(seed), shrinkage=shrinkage, pace=1.0, cold=True)
        for _ in range(1 if sweeps else 3):
            fitting.approach(record.training_kinds, fitting.fill)
        return fitting

    def learn(self, sweeps: int, rng: np.random.Generator, *, shrinkage: float, pace: float, cold: bool) -> None:
        """Sweep over the training cells."""
        draw, coins = np.zeros_like(self.fill), toss(rng, self.fill.size)
        workers = threads.worth(self.fill.size)
        spare = Scratch(draw.shape) if workers > 1 else self.scratch
        for sweep in range(sweeps):
            posterior = self.posterior(self.record.training_kinds, self.fill)
            seen, drawn = threads.run(
                [partial(self._of_fill, posterior), partial(self._of_draw, posterior, draw, coins, spare)], workers
            )
            deviations_too = sweep >= SWEEPS_BEFORE_DEVIATIONS or not cold
            # The last long step would leave the noise of its one draw in the factors.
            share = LAST_PACE if sweep == sweeps - 1 and cold else pace
            self.factors = improve(
                self.factors, seen + drawn, self.record, shrinkage=shrinkage, pace=share, deviations_too=deviations_too
            )
            self.precision = Precision(self.factors, self.record.bands)
            # With a quarter of the coins turned, the next draw is half like this one and starts from it.
            coins ^= toss(rng, draw.size) & toss(rng, draw.size)
            draw /= 2

    def posterior(self, kinds: NDArray[np.int8], fill: Floats) -> Posterior:
        """Given the readings in `kinds`, with bounds and surprises judged by `fill`."""
        force = self.precision.times(fill, self.scratch)
        free = find_free_cells(self.record.anomalies, kinds, fill, force, self.precision.diagonal)
        solver = sensor_posterior if self.record.roughness < SMOOTH else Posterior
        return solver(self.precision, free, fill.shape[2])

    def approach(self, kinds: NDArray[np.int8], fill: Floats) -> None:
        """Bring `fill` near its mean."""
        self.posterior(kinds, fill).move_to_mean(fill, self.scratch, LOOSE)

    def settle(self, kinds: NDArray[np.int8], fill: Floats) -> Posterior:
        """Bring `fill` to its mean, or raise ConvergenceError."""
        posterior = self.posterior(kinds, fill)
        posterior.move_to_mean(fill, self.scratch, FULL)
        # Rounding can flatter the solver's running residual, so it is worked out afresh.
        residual = posterior.move_to_mean(fill, self.scratch, FULL._replace(most_steps=0))
        if residual > 2 * FULL.tolerance:
            raise ConvergenceError(f"the fill did not converge (residual {residual:.2g})")
        return posterior

    def _of_fill(self, posterior: Posterior) -> Moments:
        posterior.move_to_mean(self.fill, self.scratch, LOOSE)
        self.record.refit_season(self.fill)
        return Moments.of(self.fill, self.precision, self.record.bands, self.scratch)

    def _of_draw(self, posterior: Posterior, draw: Floats, coins: NDArray[np.uint8], scratch: Scratch) -> Moments:
        posterior.move_to_draw(draw, coins, scratch, DRAW)
        return Moments.of(draw, self.precision, self.record.bands, scratch)
