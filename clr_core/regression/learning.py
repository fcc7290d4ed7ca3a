"""The hyperparameters that are most probable, given the samples."""

import numpy as np
from scipy import optimize

from clr_core.observations import Floats
from clr_core.regression.features import Features
from clr_core.regression.kernel import PRIOR_SPREAD, SHIFT_SPREAD, Kernel, prior
from clr_core.regression.posterior import Posterior
from clr_core.regression.samples import Samples, Scale

MOST_SAMPLES, RUNS = 400, 8
STEPS, CENSORED_ROUNDS = 25, 4
FARTHEST = 5.0  # from the prior, in its standard deviations
NUDGE = 1e-5


class Objective:
    """Minus the log posterior, of hyperparameters that are counted in standard deviations from their priors."""

    def __init__(self, samples: Samples, features: Features, drivers: int) -> None:
        medians = prior(drivers)
        self._names, self._centres = list(medians), np.log(list(medians.values()))
        self._spreads = np.array([SHIFT_SPREAD if name == "shift" else PRIOR_SPREAD for name in medians])
        self._all_values = samples.values
        self._samples = _thinned(samples)
        self._rows, self._unsure = features.values[self._samples.slots], features.variances(self._samples.slots)
        self._offsets: Floats = np.zeros(len(self._rows))
        self._slack: Floats = np.zeros(len(self._rows))

    def position(self, hyper: dict[str, float]) -> Floats:
        """The inverse of `hyper`."""
        return np.asarray((np.log([hyper[name] for name in self._names]) - self._centres) / self._spreads)

    def hyper(self, position: Floats) -> dict[str, float]:
        """The hyperparameters by name."""
        return dict(zip(self._names, np.exp(self._centres + self._spreads * position).tolist(), strict=True))

    def settle_bounds(self, position: Floats) -> None:
        """Find the stand-ins of the censored samples, which then keep their distance from their limits."""
        hyper = self.hyper(position)
        scaled = self._scaled(hyper["shift"])[0]
        posterior = Posterior.of(Kernel(hyper).of_samples(self._rows, self._unsure), scaled, self._samples.sides)
        self._offsets, self._slack = posterior.targets - scaled, posterior.slack

    def __call__(self, position: Floats) -> tuple[float, Floats]:
        """The value and the gradient."""
        kernel = Kernel(self.hyper(position))
        scaled, stretch = self._scaled(kernel.hyper["shift"])
        posterior = Posterior.exact(kernel.of_samples(self._rows, self._unsure), scaled + self._offsets, self._slack)
        weights = posterior.weights
        gradient = kernel.gradient(self._rows, self._unsure, (posterior.precision - np.outer(weights, weights)) / 2)
        nudged, nudged_stretch = self._scaled(kernel.hyper["shift"] * np.exp(NUDGE))
        gradient["shift"] = float(weights @ (nudged - scaled) + nudged_stretch - stretch) / NUDGE
        value = (weights @ posterior.targets + posterior.log_determinant + position @ position) / 2 + stretch
        return float(value), np.array([gradient[name] for name in self._names]) * self._spreads + position

    def _scaled(self, shift: float) -> tuple[Floats, float]:
        scale, (_, values, sides) = Scale.of(self._all_values, shift), self._samples
        # In units of the largest reading, so that the optimiser's tolerance does not depend on the unit.
        unit = np.count_nonzero(sides == 0) * np.log(np.abs(self._all_values).max())
        return scale.forward(values), scale.log_stretch(values[sides == 0]) - unit


def learn(samples: Samples, features: Features, drivers: int, start: dict[str, float] | None = None) -> Kernel:
    """Search from `start`, or from the prior."""
    objective = Objective(samples, features, drivers)
    position = objective.position(start or prior(drivers))
    rounds = CENSORED_ROUNDS if samples.sides.any() else 1
    for _ in range(rounds):
        if rounds > 1:
            objective.settle_bounds(position)
        position = optimize.minimize(
            objective,
            position,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-FARTHEST, FARTHEST)] * len(position),
            options={"maxiter": STEPS if rounds == 1 else STEPS // 3, "gtol": 0.1},
        ).x
    return Kernel(objective.hyper(position))


def _thinned(samples: Samples) -> Samples:
    """Runs of neighbours from all over a long record: they show its short memory as well as its trend."""
    if len(samples.slots) <= MOST_SAMPLES:
        return samples
    length = MOST_SAMPLES // RUNS
    starts = np.linspace(0, len(samples.slots) - length, RUNS).astype(np.intp)
    return samples.take((starts[:, None] + np.arange(length)).ravel())
