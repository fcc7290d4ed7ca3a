"""Checks for what befalls a sonde: days in the air, a step at recalibration, a switch of temperature scale.

Storms and pollution move a series fast too. What sets these faults apart is a change within one or two readings,
together with what comes after it.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from aquafill.slots import DAY
from aquafill.tasks.tensor.checks import Trace, quantile
from clr_core.observations import Mask

# A jump is this many times the series' large step.
JUMP_STEPS = 10.0
# When conductivity shows the moment, a smaller one will do.
SHARED_JUMP_STEPS = 3.0
# In the air conductivity falls to less than this share of what it was, within two readings.
DRY_SHARE = 0.05
LONGEST_SPELL_SECONDS = 30 * DAY
# In the air a day's temperatures range over this many °C at least, and this many times what is usual in that month.
AIR_RANGE, AIR_RANGES = 8.0, 4.0
LEAST_AIR_JUMP = 3.0
# A step may hide in a pause this long, as while a sonde is serviced. It must hold for so many days on either side.
LONGEST_SERVICE_SECONDS, STEADY_DAYS = DAY / 2, 3
LEAST_SCALE_JUMP = 20.0


def dry_spells(trace: Trace, dry: float) -> Iterator[tuple[int, int]]:
    """The first and last slot of each run in which a conductivity or salinity reads `dry` at most.

    A run must begin and end at once, since fresh water from a storm arrives and leaves over hours, and still conducts.
    """
    values = trace.values
    for start, end in _runs(values <= dry):
        level = max(float(np.median(values[start:end])), dry / 5)
        edges = (values[max(start - 2, 0) : start], values[end : end + 2])
        abrupt = [DRY_SHARE * edge.max() > level for edge in edges if len(edge)]
        if abrupt and all(abrupt):
            yield trace.slots[start], trace.slots[end - 1]


def shares(trace: Trace, spell: tuple[int, int]) -> bool:
    """Whether another sensor was out of the water in a dry spell too, rather than the conductivity cell alone.

    It was if the spell lasts a day, lies at an end of the record, or begins and ends with a jump of this sensor's.
    """
    start, end = np.searchsorted(trace.slots, (spell[0], spell[1] + 1))
    if start == end or not trace.can_be_judged:
        return False
    if (spell[1] - spell[0] + 1) * trace.slot_seconds >= DAY or start == 0 or end == len(trace.slots):
        return True
    jumps = [np.abs(trace.changes[max(edge - 2, 0) : edge + 1]).max() for edge in (start, end)]
    return bool(min(jumps) > trace.large_step and max(jumps) > SHARED_JUMP_STEPS * trace.large_step)


def air_temperatures(trace: Trace, degree: float) -> Mask:
    """A water temperature that jumps away and later back, or that swings over the day as only the air does.

    `degree` is the size of 1 °C in the series' unit.
    """
    found, changes = trace.nothing(), trace.changes
    close = np.diff(trace.slots) <= 2
    jumps = np.flatnonzero(close & (np.abs(changes) > max(JUMP_STEPS * trace.large_step, LEAST_AIR_JUMP * degree)))
    for out, back in pairwise(jumps):
        seconds = (trace.slots[back] - trace.slots[out]) * trace.slot_seconds
        returned = abs(trace.values[back + 1] - trace.values[out]) < min(abs(changes[out]), abs(changes[back])) / 2
        if returned and not found[out] and back > out + 1 and seconds <= LONGEST_SPELL_SECONDS:
            found[out + 1 : back + 1] = True

    days = (trace.slots * trace.slot_seconds // DAY).astype(np.int64)
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    # A median of three, so that a lone spike does not condemn its day.
    beside = np.pad(trace.values, 1, "reflect")
    smooth = trace.values.clip(np.minimum(beside[:-2], beside[2:]), np.maximum(beside[:-2], beside[2:]))
    ranges = np.maximum.reduceat(smooth, starts) - np.minimum.reduceat(smooth, starts)
    ends = np.r_[starts[1:], len(days)]
    for day in np.flatnonzero(ranges > AIR_RANGE * degree):
        own = found[starts[day] : ends[day]]
        if not own.any() and ranges[day] > AIR_RANGES * np.median(ranges[max(day - 15, 0) : day + 16]):
            own[:] = True
    return found


def steps(trace: Trace) -> Mask:
    """The first reading after a jump between two steady levels, which neither fades nor is undone."""
    found, changes, seconds = trace.nothing(), trace.changes, trace.slots * trace.slot_seconds
    jumps = np.flatnonzero(np.abs(changes) > JUMP_STEPS * trace.large_step)
    for at in jumps[np.diff(seconds)[jumps] <= LONGEST_SERVICE_SECONDS]:
        size = changes[at]
        others = changes[jumps[np.abs(seconds[jumps] - seconds[at]) <= STEADY_DAYS * DAY]]
        if np.count_nonzero(np.abs(others) > abs(size) / 2) == 1 and _holds(trace, at):
            found[at + 1] = True
    return found


def _holds(trace: Trace, at: int) -> bool:
    """Whether each day on either side of a jump stays near the level that the jump left or reached."""
    seconds, size = trace.slots * trace.slot_seconds, abs(trace.changes[at])
    for edge, way in ((at, -1), (at + 1, 1)):
        bounds = np.searchsorted(seconds, seconds[edge] + way * DAY * np.arange(STEADY_DAYS + 1))
        days = [trace.values[min(pair) : max(pair)] for pair in pairwise(bounds)]
        if not len(days[-1]):
            return False
        if any(len(day) and quantile(np.abs(day - trace.values[edge]), 0.75) > 0.4 * size for day in days):
            return False
    return True


def wrong_scale(trace: Trace, *, fahrenheit: bool | None) -> Mask:
    """Temperatures in the other scale than the series' own: from a jump that the conversion explains, to its return.

    Where the unit does not tell (`fahrenheit` is None), the scale with more readings is the series' own.
    """
    values, changes = trace.values, trace.changes
    at = np.flatnonzero(np.abs(changes) > LEAST_SCALE_JUMP)
    colder, warmer = np.minimum(values[at], values[at + 1]), np.maximum(values[at], values[at + 1])
    at = at[np.abs((warmer - 32) / 1.8 - colder) < (warmer - colder) / 5]
    if not len(at):
        return trace.nothing()
    # Each reading is in the scale that the last switch before it led to.
    rises = changes[at] > 0
    in_fahrenheit: Mask = np.r_[~rises[0], rises][np.searchsorted(at, np.arange(len(values)))]
    celsius = np.where(in_fahrenheit, (values - 32) / 1.8, values)
    # The seasons can mimic one switch in rare samples, but converting them does not bring the record together.
    if np.median(values[in_fahrenheit]) < 32 or celsius.std() > 0.8 * values.std():
        return trace.nothing()
    own = in_fahrenheit.mean() > 0.5 if fahrenheit is None else fahrenheit
    wrong: Mask = in_fahrenheit != own
    return wrong


def _runs(marked: Mask) -> NDArray[np.intp]:
    """The start and end of each run of marks."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
