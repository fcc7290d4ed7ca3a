"""The distribution of an estimate that is most likely exactly zero, such as a day's rain or a dry stream's flow.

Its median and interval do not say how likely it is to be more. Its expected value does, beside the size that the
series usually has when it is not zero.
"""

import numpy as np
from scipy import special

from clr_core.inference.marginals import REACH
from clr_core.observations import Floats

LEAST_CHANCE = 1e-4
WELL_ABOVE = 0.2  # the least ratio of such an upper end to the median's depth below zero
_NODES = (np.arange(16) + 0.5) / 16


def expected_above_zero(median: Floats, upper: Floats) -> Floats:
    """The expected values of cells for which a model gives a `median` below zero and an `upper` end well above it.

    They are taken to leave zero as a parabola in the score, as a gamma distribution does.
    """
    onset = REACH * -median / (upper - median)
    square = (1 + onset**2) * special.ndtr(-onset) - onset * _density(onset)
    return np.asarray(upper * square / (REACH - onset) ** 2)


def mostly_zero(scores: Floats, upper: Floats, means: Floats, usual: float) -> Floats:
    """The values at standard normal `scores`, cell × draw, of cells whose median is 0.

    They leave zero at some score, rise as a parabola to `upper` at the interval's end, and go on along the line that
    gives them their `means`.
    """
    chances = np.where(upper > 0, (means / usual).clip(0.07, 0.5), (means / usual).clip(LEAST_CHANCE, 0.05))
    onset = -special.ndtri(chances)
    bend, run = np.maximum(onset, REACH), np.maximum(REACH - onset, 1e-9)
    inside = run * np.mean(_NODES**2 * _density(onset[:, None] + run[:, None] * _NODES), axis=1)
    left = (means - upper * (inside + special.ndtr(-REACH))).clip(0)
    slopes = left / (_density(bend) - bend * special.ndtr(-bend))
    rise = ((scores - onset[:, None]) / run[:, None]).clip(0, 1)
    return np.asarray(upper[:, None] * rise**2 + slopes[:, None] * (scores - bend[:, None]).clip(0))


def _density(scores: Floats) -> Floats:
    return np.asarray(np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi))
