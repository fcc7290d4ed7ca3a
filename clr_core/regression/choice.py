"""Which series are regressed, and on which drivers."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from clr_core.observations import Floats
from clr_core.regression.features import YEAR, Trace
from clr_core.regression.samples import Samples

FEWEST_SAMPLES = 10  # measured, in slots where the driver was measured too
FEWEST_VALUES = 3
LONG_INTERVAL, LONGEST_COUNTED, LONG_SHARE = 6, 30, 2 / 3
MOST_DRIVERS = 3
CONVINCING = 4.0  # the t statistic that a driver needs, unless it is a leading one


def is_sampled(samples: Samples) -> bool:
    """Whether most of a series lies in long intervals between its readings, and there are enough to learn from.

    An outage counts for no more than a month of days, so that a sensor that comes and goes is not taken for samples.
    """
    measured = samples.values[samples.sides == 0]
    if len(measured) < FEWEST_SAMPLES or len(np.unique(measured)) < FEWEST_VALUES:
        return False
    intervals = np.diff(samples.slots).clip(max=LONGEST_COUNTED)
    return bool(intervals[intervals >= LONG_INTERVAL].sum() >= LONG_SHARE * intervals.sum())


def can_drive(values: Floats, samples: Samples) -> bool:
    """Whether a driver was measured beside enough samples, varies among them, and is known between them."""
    beside = values[samples.slots[samples.sides == 0]]
    beside = beside[~np.isnan(beside)]
    between = np.count_nonzero(~np.isnan(values[samples.slots[0] : samples.slots[-1]]))
    return bool(len(beside) >= FEWEST_SAMPLES and np.ptp(beside) > 0 and between >= 3 * len(beside))


def choose_drivers(
    samples: Samples, traces: Mapping[str, Trace], leading: Sequence[str], slot_days: float
) -> list[str]:
    """The leading drivers, and then one by one those that explain what the season, the trend and the chosen do not."""
    chosen = list(leading[:MOST_DRIVERS])
    values, counts = np.unique(samples.values, return_inverse=True, return_counts=True)[1:]
    scores = special.ndtri((np.cumsum(counts) - counts / 2)[values] / len(values))
    years = samples.slots * slot_days / YEAR
    known = [np.ones(len(years)), years - years.mean(), np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)]
    while len(chosen) < MOST_DRIVERS:
        design = np.column_stack([*known, *(traces[label].levels[samples.slots] for label in chosen)])
        strengths = {
            label: _strength(scores, design, trace, samples) for label, trace in traces.items() if label not in chosen
        }
        if max(strengths.values(), default=0) < CONVINCING:
            break
        chosen.append(max(strengths, key=lambda label: strengths[label]))
    return chosen


def _strength(scores: Floats, design: Floats, trace: Trace, samples: Samples) -> float:
    """The size of the t statistic of a driver that is added to a linear regression."""
    rows = trace.errors[samples.slots] == 0
    both = np.column_stack([scores, trace.levels[samples.slots]])[rows]
    left = both - design[rows] @ np.linalg.lstsq(design[rows], both)[0]
    (own, shared), (_, driver) = left.T @ left
    if min(own, driver) < 1e-6:
        return 0.0
    explained = min(shared**2 / (own * driver), 1 - 1e-9)
    return float(np.sqrt(max(len(both) - design.shape[1] - 1, 0) * explained / (1 - explained)))
