"""The readings of one sampled series, and the scale on which they are near normal."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from clr_core.observations import Floats

LONG_RECORD = 240


class Samples(NamedTuple):
    """Readings in the order of their slots. Where `sides` is BELOW or ABOVE, the value is a limit."""

    slots: NDArray[np.intp]
    values: Floats
    sides: NDArray[np.int8]

    def take(self, which: slice | NDArray[np.intp]) -> "Samples":
        """Some of them."""
        return Samples(self.slots[which], self.values[which], self.sides[which])


@dataclass(frozen=True)
class Scale:
    """log(value - origin), standardised. With the origin far below the readings it is linear.

    A log-normal tail runs away at the highest flows, where there is no sample to hold it. So beyond `top` the scale
    goes on along its tangent. That is the largest sample, or in a short record what `LONG_RECORD` samples would reach.
    """

    origin: float
    top: float
    centre: float
    spread: float

    @classmethod
    def of(cls, values: Floats, shift: float) -> Self:
        """The origin lies `shift` times a typical reading below zero, or below the lowest reading if that is less."""
        base = min(0.0, float(values.min()))
        origin = base - shift * float(np.median(values[values > base]) - base)
        bent = np.log(values - origin)
        own, long = special.ndtri(1 - 0.6 / np.array([len(values), LONG_RECORD]))  # the expected largest normal scores
        top = origin + (values.max() - origin) * np.exp(max(long - own, 0) * bent.std())
        return cls(origin, float(top), float(bent.mean()), float(bent.std()))

    def forward(self, values: Floats) -> Floats:
        """From the readings' unit. What lies at the origin or below it comes out very low."""
        below_top = np.log((np.minimum(values, self.top) - self.origin).clip(1e-300))
        beyond = np.maximum(values - self.top, 0) / (self.top - self.origin)
        return np.asarray((below_top + beyond - self.centre) / self.spread)

    def back(self, scaled: Floats) -> Floats:
        """To the readings' unit."""
        reach = self.top - self.origin
        excess = scaled * self.spread + (self.centre - np.log(reach))
        return np.asarray(self.origin + reach * (np.exp(np.minimum(excess, 0)) + np.maximum(excess, 0)))

    def log_stretch(self, values: Floats) -> float:
        """The log Jacobian of `back` at these readings, which makes likelihoods on two scales comparable."""
        return float(np.log((values - self.origin) * self.spread).sum())
