"""Statistical checks of one series, after QARTOD: spikes, flat lines and lone extreme values.

They are pure, and only ever call a reading suspect: it is still published as measured.
Real water is spiky and laboratories round, so each threshold comes from the series' own record.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aquafill.slots import DAY
from clr_core.observations import Floats, Mask

FEWEST_READINGS = 12
SENSOR_SLOT_SECONDS = 6 * 3600
SPIKE_STEPS = 10.0
EXTREME_RANGES = 3.0
RECESSION_QUANTILE = 0.95
SHORTEST_FLAT_LINE = 6
FLAT_LINE_SECONDS = 6 * 3600
FLAT_LINE_CHANCE = 1e-9


@dataclass(frozen=True)
class Trace:
    """The filled cells of one series, in order of time."""

    slots: NDArray[np.int64]
    values: Floats
    measured: Mask
    slot_seconds: float

    @property
    def is_sensor(self) -> bool:
        return self.slot_seconds <= SENSOR_SLOT_SECONDS

    @cached_property
    def ordered(self) -> Floats:
        return np.sort(self.values)

    @cached_property
    def can_be_judged(self) -> bool:
        """Whether the record is long and varied enough to give thresholds."""
        return len(self.values) >= FEWEST_READINGS and bool(self.ordered[0] < self.ordered[-1])

    @cached_property
    def resolution(self) -> float:
        """The usual small distance between two values that the series reports."""
        steps = self.ordered[1:] - self.ordered[:-1]
        return quantile(steps[steps > 0], 0.1)

    @cached_property
    def changes(self) -> Floats:
        return self.values[1:] - self.values[:-1]

    @cached_property
    def large_step(self) -> float:
        """What all but one in twenty of the changes between readings stay below."""
        return max(quantile(np.abs(self.changes), 0.95), self.resolution)

    def nothing(self) -> Mask:
        """A mask with no reading marked."""
        return np.zeros(len(self.values), bool)


def quantile(values: Floats, share: float) -> float:
    """The lower quantile. For a short series, or one of few values, `np.quantile` takes ten times as long."""
    return float(np.sort(values)[int(share * (len(values) - 1))])


def find_suspects(values: Floats, censoring: NDArray[np.int8], slot_seconds: float) -> Mask:
    """Run these checks on a station × column × slot array. Censored readings are never marked."""
    suspect = np.zeros(values.shape, dtype=bool)
    for series in np.ndindex(values.shape[:2]):
        slots = np.flatnonzero(~np.isnan(values[series]))
        trace = Trace(slots, values[series][slots], censoring[series][slots] == 0, slot_seconds)
        if trace.can_be_judged:
            suspect[series][slots] = (lone_extremes(trace) | flat_lines(trace) | spikes(trace)) & trace.measured
    return suspect


def lone_extremes(trace: Trace) -> Mask:
    """Readings several times the series' range beyond all but a few others, whose neighbours are ordinary."""
    readings, ordered = trace.values, trace.ordered
    few = max(1, len(readings) // 200)
    low, high, middle = ordered[few], ordered[-1 - few], ordered[len(ordered) // 2]
    if max(ordered[-1] - high, low - ordered[0]) <= EXTREME_RANGES * (high - low):
        return trace.nothing()
    reach = EXTREME_RANGES * max(high - low, 3 * trace.resolution)
    far: Mask = (readings > high + reach) | (readings < low - reach)
    if middle > 0 and ordered[0] >= 0:
        # Concentrations and counts are skewed: a high one must stand out by its ratio too.
        far &= (readings < middle) | (readings > 5 * high)
    beside = np.pad(far, 1)
    if trace.slot_seconds <= DAY:  # a flood is followed by its recession
        receding = (np.diff(trace.slots) == 1) & (readings[1:] > ordered[int(RECESSION_QUANTILE * (len(ordered) - 1))])
        far[:-1] &= ~receding | (readings[:-1] < middle)
    return far & ~beside[:-2] & ~beside[2:]


def spikes(trace: Trace) -> Mask:
    """A sensor's readings that leave both close neighbours by far more than it ever steps, and come straight back."""
    if not trace.is_sensor:
        return trace.nothing()
    rise, fall = trace.changes[:-1], -trace.changes[1:]
    height = np.where(rise * fall > 0, np.minimum(np.abs(rise), np.abs(fall)), 0)
    close = trace.slots[2:] - trace.slots[:-2] <= 6
    returns = np.abs(rise - fall) < height / 2
    return np.pad(close & returns & (height > SPIKE_STEPS * trace.large_step), 1)


def flat_lines(trace: Trace, rests: tuple[float, float] = (0.0, 0.0)) -> Mask:
    """Repeats of one value, in a run too long for a series that moves as this one does. The first is kept.

    A run at the series' lowest value or within `rests` is natural, and so is one in a spell of calm water, when the
    readings before and after it differ only in their last digit.
    """
    readings, found = trace.values, trace.nothing()
    shortest = max(SHORTEST_FLAT_LINE, FLAT_LINE_SECONDS / trace.slot_seconds)
    repeated = (trace.changes == 0) & trace.measured[1:]
    repeats = np.count_nonzero(repeated)
    if repeats < shortest - 1:
        return found
    edges = np.concatenate(([True], ~repeated, [True])).nonzero()[0]
    starts, lengths = edges[:-1], edges[1:] - edges[:-1]

    def chance(length: Any, share: Any = 0.0) -> Any:
        """Of a run, where this `share` of readings repeats, or as many as elsewhere in the series if those are more."""
        return np.maximum(share, (repeats - length + 2) / (len(readings) - length + 2)) ** (length - 1.0)

    if chance(lengths.max()) >= FLAT_LINE_CHANCE:
        return found
    levels = readings[starts]
    natural = (levels == trace.ordered[0]) | (levels == 0) | ((rests[0] <= levels) & (levels <= rests[1]))
    runs = np.flatnonzero((lengths >= shortest) & ~natural)
    if not len(runs):
        return found
    # Near some values a series rests by nature, as salinity does in fresh water: judge by its other visits there.
    order, reach, own = np.argsort(levels), 2.5 * trace.resolution, lengths[runs]
    low = np.searchsorted(levels[order], levels[runs] - reach)
    high = np.searchsorted(levels[order], levels[runs] + reach, "right")
    totals = np.concatenate(([0], np.cumsum(lengths[order])))
    alike = totals[high] - totals[low] - own
    flank = int(4 * shortest)
    for run in runs[chance(own, (alike - (high - low - 1) + 1) / (alike + 2)) < FLAT_LINE_CHANCE]:
        start, end = starts[run], starts[run] + lengths[run]
        around = np.r_[readings[max(start - flank, 0) : start], readings[end : end + flank]]
        found[start + 1 : end] = quantile(np.abs(around - levels[run]), 0.75) > reach
    return found
