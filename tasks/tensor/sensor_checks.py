"""Checks for what befalls a sonde: days in the air, a step at recalibration, a switch of temperature scale.

Storms and pollution move a series fast too. What sets these faults apart is a change within one or two readings,
together with what comes after it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from aquafill.slots import DAY
from aquafill.tasks.tensor.checks import Trace, quantile
from clr_core.observations import Mask

# A jump is this many times the series' large step.
JUMP_STEPS = 10.0
# A smaller one will do where both levels hold, or where conductivity shows the moment.
STEP_STEPS, SHARED_JUMP_STEPS = 5.0, 3.0
# In the air conductivity falls to less than this share of what it was, within two readings.
DRY_SHARE = 0.05
# So many dry spells, each within a day of the last, may be a failing cell's.
FLICKERS = 3
LONGEST_SPELL_SECONDS, LONGEST_ON_LAND_SECONDS = 30 * DAY, 3 * DAY
# In the air a day's temperatures range over this many °C at least, and this many times what is usual in that month.
AIR_RANGE, AIR_RANGES = 8.0, 3.0
LEAST_AIR_JUMP = 3.0
# A step may hide in a pause this long, as while a sonde is serviced. It must hold for so many days on either side.
LONGEST_SERVICE_SECONDS, STEADY_DAYS = DAY / 2, 3
LEAST_SCALE_JUMP, LEAST_OWN_SCALE = 20.0, 0.1

Spell = tuple[int, int]  # its first and last slot


def dry_spells(trace: Trace, dry: float) -> Iterator[Spell]:
    """Each run in which a conductivity or salinity reads `dry` at most.

    A run must begin and end at once, since fresh water from a storm arrives and leaves over hours, and still conducts.
    """
    values = trace.values
    for start, end in _runs(values <= dry):
        level = max(float(np.median(values[start:end])), dry / 5)
        edges = (values[max(start - 2, 0) : start], values[end : end + 2])
        abrupt = [DRY_SHARE * edge.max() > level for edge in edges if len(edge)]
        if abrupt and all(abrupt):
            yield trace.slots[start], trace.slots[end - 1]


def lifted(spells: Sequence[Spell], others: Sequence[Trace]) -> Iterator[Spell]:
    """The dry spells in which the sonde's `others` were out of the water too, rather than the conductivity cell alone.

    A cell that flickers between dry and wet is failing, unless another sensor jumps with it at both ends of the bout,
    or in half of its spells.
    """
    others = [trace for trace in others if trace.can_be_judged]
    for bout in _bouts(spells, DAY / others[0].slot_seconds) if others else ():
        noticed = [any(_jumps_with(trace, spell) for trace in others) for spell in (*bout, (bout[0][0], bout[-1][1]))]
        if len(bout) < FLICKERS or noticed[-1] or 2 * sum(noticed[:-1]) >= len(bout):
            for spell, seen in zip(bout, noticed, strict=False):
                if seen or any(_takes_in(trace, spell) for trace in others):
                    yield spell


def _bouts(spells: Sequence[Spell], apart: float) -> list[list[Spell]]:
    """Runs of spells with at most so many slots between them."""
    bouts: list[list[Spell]] = []
    for spell in sorted(set(spells)):
        if not bouts or spell[0] - bouts[-1][-1][1] > apart:
            bouts.append([])
        bouts[-1].append(spell)
    return bouts


def _takes_in(trace: Trace, spell: Spell) -> bool:
    """Whether a spell needs no jump to condemn a sensor: it lasts a day, or lies at an end of the sensor's record."""
    start, end = np.searchsorted(trace.slots, (spell[0], spell[1] + 1))
    long = (spell[1] - spell[0] + 1) * trace.slot_seconds >= DAY
    return bool(start < end and (long or start == 0 or end == len(trace.slots)))


def _jumps_with(trace: Trace, spell: Spell) -> bool:
    """Whether a spell begins and ends with a jump of this sensor's. An end of its record counts as one."""
    start, end = np.searchsorted(trace.slots, (spell[0], spell[1] + 1))
    edges = [edge for edge in (start, end) if 0 < edge < len(trace.slots)]
    jumps = [np.abs(trace.changes[max(edge - 2, 0) : edge + 1]).max() / trace.large_step for edge in edges]
    return bool(start < end and jumps and min(jumps) > 1 and max(jumps) > SHARED_JUMP_STEPS)


def air_temperatures(trace: Trace, degree: float) -> Mask:
    """A water temperature that jumps away and later back, or that swings over the day as only the air does.

    `degree` is the size of 1 °C in the series' unit.
    """
    found = _between_jumps(trace, max(JUMP_STEPS * trace.large_step, LEAST_AIR_JUMP * degree))
    days = (trace.slots * trace.slot_seconds // DAY).astype(np.int64)
    starts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    # A median of three, so that a lone spike does not condemn its day.
    before, after = trace.values[:-2], trace.values[2:]
    smooth = np.pad(trace.values[1:-1].clip(np.minimum(before, after), np.maximum(before, after)), 1, "edge")
    ranges = np.maximum.reduceat(smooth, starts) - np.minimum.reduceat(smooth, starts)
    ends = np.r_[starts[1:], len(days)]
    for day in np.flatnonzero(ranges > AIR_RANGE * degree):
        own = found[starts[day] : ends[day]]
        if not own.any() and ranges[day] > AIR_RANGES * np.median(ranges[max(day - 15, 0) : day + 16]):
            own[:] = True
    return found


def _between_jumps(trace: Trace, least: float) -> Mask:
    """Spells from a jump to its return, and short ones before the first jump or after the last."""
    found, changes, values = trace.nothing(), trace.changes, trace.values
    jumps = np.flatnonzero((np.diff(trace.slots) <= 2) & (np.abs(changes) > least))
    lengths, paired = np.diff(np.r_[-1, jumps, len(changes)]), np.zeros(len(jumps), bool)
    for place, (out, back) in enumerate(pairwise(jumps)):
        returned = abs(values[back + 1] - values[out]) < min(abs(changes[out]), abs(changes[back])) / 2
        # A whole deployment lies between two jumps too, but is longer than the time on land at either end.
        brief = lengths[place + 1] <= max(lengths[place], lengths[place + 2])
        if (
            returned
            and brief
            and not paired[place]
            and lengths[place + 1] * trace.slot_seconds <= LONGEST_SPELL_SECONDS
        ):
            found[out + 1 : back + 1] = back > out + 1  # one reading alone is a spike
            paired[place : place + 2] = True
    on_land = min(LONGEST_ON_LAND_SECONDS / trace.slot_seconds, len(values) / 5)
    if len(jumps) and not paired[0] and lengths[0] <= on_land:
        found[: lengths[0]] = True
    if len(jumps) and not paired[-1] and lengths[-1] <= on_land:
        found[-lengths[-1] :] = True
    return found


def steps(trace: Trace) -> Mask:
    """The first reading after a jump between two steady levels, which neither fades nor is undone."""
    found, changes, seconds = trace.nothing(), trace.changes, trace.slots * trace.slot_seconds
    jumps = np.flatnonzero(np.abs(changes) > STEP_STEPS * trace.large_step)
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

    Where the unit does not tell (`fahrenheit` is None), the first scale is the series' own, unless it is soon left.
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
    if fahrenheit is None:
        fahrenheit = bool(in_fahrenheit[0]) == (np.mean(in_fahrenheit == in_fahrenheit[0]) > LEAST_OWN_SCALE)
    wrong: Mask = in_fahrenheit != fahrenheit
    return wrong


def _runs(marked: Mask) -> NDArray[np.intp]:
    """The start and end of each run of marks."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
