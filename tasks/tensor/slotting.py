"""Give each series a slot that fits its rhythm."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from aquafill.slots import DAY, Slots
from aquafill.tasks.tensor.rhythm import Steps, between_visits, logger_slot, pooled_slot, usual_slot

DAILY, WEEKLY = "1d", "1w"
# Fewer steps than these do not show that a series is read daily or more often, or that a station is visited weekly.
FEWEST_STEPS = 20


class Earlier(NamedTuple):
    """A series' inferred slot in the parent release, and the readings that it then had."""

    slot: str
    readings: int


class Rhythms:
    """The rhythms of some series.

    A series that is read daily or more often has its own. Samples of one station stay together, because those of one
    visit inform each other: on weekly slots where the visits are weekly, else on the slot of all other samples.

    Args:
        steps: the seconds between each series' readings.
        stations: each series' station.
        driven: samples that a continuous series informs, which are estimated daily.
    """

    def __init__(self, steps: Mapping[int, Steps], stations: Mapping[int, str], driven: Collection[int] = ()) -> None:
        self._steps = steps
        self._visits = {series: between_visits(steps[series]) for series in stations if len(steps.get(series, ()))}
        self._continuous = _continuous(self._visits, stations)
        self._driven = {series: DAILY for series in driven if series in stations and series not in self._continuous}
        self._samples = defaultdict(list)
        for series, station in stations.items():
            if series not in self._continuous:
                self._samples[station].append(series)

    def slots(self, earlier: Mapping[int, Earlier] | None = None) -> dict[int, str]:
        """The slot of each series, keeping the `earlier` ones; empty if nothing shows a rhythm yet."""
        slots = dict(self._continuous)
        for series, (slot, readings) in (earlier or {}).items():
            # A slot that was given before the series could show its rhythm is kept only if it is one of samples.
            if readings > FEWEST_STEPS or (series not in self._continuous and _seconds(slot) >= DAY):
                slots[series] = slot
        slots |= self._driven
        others = []
        for own in self._samples.values():
            if not (unplaced := [series for series in own if series not in slots]):
                continue
            placed = Counter(slots[series] for series in own if series in slots and _seconds(slots[series]) >= DAY)
            if shared := _commonest(placed) or _weekly([self._visits[at] for at in own if at in self._visits]):
                slots |= dict.fromkeys(unplaced, shared)
            else:
                others += unplaced
        return slots | _place_others(others, slots, self._steps)


def _continuous(visits: Mapping[int, Steps], stations: Mapping[int, str]) -> dict[int, str]:
    """The slots of the series that are read more often than weekly."""
    slots, irregular = {}, defaultdict(list)
    for series, steps in visits.items():
        if len(steps) >= FEWEST_STEPS and 2 * np.count_nonzero(steps < 5 * DAY) > len(steps):
            if slot := logger_slot(steps):
                slots[series] = slot
            else:
                irregular[stations[series], _seconds(usual_slot(float(np.median(steps)))) < DAY].append(series)
    for own in irregular.values():
        slots |= dict.fromkeys(own, pooled_slot(visits[series] for series in own) or DAILY)
    return slots


def _weekly(visits: list[Steps]) -> str | None:
    if max(map(len, visits), default=0) < FEWEST_STEPS:
        return None
    return WEEKLY if _seconds(usual_slot(float(np.median(np.concatenate(visits))))) <= 7 * DAY else None


def _place_others(others: list[int], slots: Mapping[int, str], steps: Mapping[int, Steps]) -> dict[int, str]:
    """One slot for the samples that are not weekly, and for series too short to show a rhythm of their own."""
    if not others:
        return {}
    own = [steps[series] for series in others if series in steps]
    in_use, inferred = Counter(slots.values()), pooled_slot(own)
    # A new logger with its first few readings joins those that have its interval.
    loggers = {
        series: slot
        for series in others
        if series in steps and (slot := logger_slot(steps[series])) in in_use and slot and _seconds(slot) <= DAY
    }
    if loggers:
        inferred = pooled_slot(steps[series] for series in others if series in steps and series not in loggers)
    slower = _commonest(Counter({slot: count for slot, count in in_use.items() if _seconds(slot) > 7 * DAY}))
    if not slower and WEEKLY in in_use and max(map(len, own), default=0) < FEWEST_STEPS / 2:
        slower = WEEKLY
    slot = slower or inferred or max(in_use, key=_seconds, default=None)
    return dict.fromkeys(others, slot) | loggers if slot else {}


def _commonest(slots: Counter[str]) -> str | None:
    return max(sorted(slots), key=slots.__getitem__, default=None)


@cache
def _seconds(slot: str) -> float:
    return Slots(slot).seconds
