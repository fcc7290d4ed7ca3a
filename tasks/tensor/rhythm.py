"""Infer a slot from the steps between readings."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.slots import DAY, Slots
from aquafill.tasks.tensor.cells import each_series, in_order

Steps = NDArray[np.int64]

CANDIDATES = (
    *("1s", "5s", "10s", "15s", "30s", "1m", "2m", "3m", "5m", "6m", "10m", "12m", "15m", "20m", "30m"),
    *("1h", "2h", "3h", "4h", "6h", "8h", "12h", "1d", "1w", "2w", "1mo", "3mo", "1y"),
)
_SECONDS = np.array([Slots(length).seconds for length in CANDIDATES])
# Visits come a little early or late: four weeks apart still means monthly. Less so within a day.
_SLACK = np.where(_SECONDS < DAY, 1.1, 1.25)
# A rhythm that would fill less than this share of the slots is that of bursts on rare visits, not the network's.
_LEAST_FILLED = 0.02
# So is one that fills this share, if its bursts are as brief as an automatic sampler's day and night.
_LEAST_FILLED_BY_BRIEF, _BRIEF_SECONDS = 0.1, 2 * DAY
# But a pause or two before stray readings do not turn one run of this many steps, and this share of all, into a burst.
_MOST_STRAYS, _RUN_STEPS, _RUN_SHARE = 2, 20, 0.8
# A logger's steps are within this share of its interval, or within this many seconds of a long one.
_JITTER_SHARE, _JITTER_SECONDS = 0.1, 60
_FEWEST_TIMED_STEPS, _ENOUGH_STEPS = 2, 4000


def steps_by_series(readings: pl.DataFrame) -> dict[int, Steps]:
    """The seconds between the distinct times of each series."""
    rows = in_order(readings.select("series", "time"))
    steps = np.diff(rows["time"].dt.epoch("us").to_numpy() // 1_000_000)
    own = {series: steps[at.start : at.stop - 1] for series, at in each_series(rows).items()}
    return {series: part[part > 0] for series, part in own.items()}


def pooled_slot(steps: Iterable[Steps]) -> str | None:
    """The slot for series that share one. None if none of them has two times."""
    pooled = np.concatenate([np.empty(0, np.int64), *steps])
    if not len(pooled):
        return None
    pooled = between_visits(pooled)
    if _quantile(pooled, 0.5) > 7 * DAY:
        pooled = pooled[pooled > DAY / 2]  # a second cast or bottle on the same day is no visit
    return logger_slot(pooled) or usual_slot(float(np.median(pooled)))


def usual_slot(step: float) -> str:
    """The longest usual slot that a step fills."""
    return CANDIDATES[np.flatnonzero(_SLACK * step >= _SECONDS)[-1]]


def between_visits(steps: Steps) -> Steps:
    """The steps that are left when each burst of readings on a rare visit counts as one."""
    while _comes_in_bursts(steps, usual := _quantile(steps, 0.5)):
        steps = steps[steps > usual / _LEAST_FILLED]
    return steps


def _comes_in_bursts(steps: Steps, usual: float) -> bool:
    breaks = (steps > usual / _LEAST_FILLED).nonzero()[0]
    if not (pauses := len(breaks)):
        return False
    edges = np.r_[-1, breaks, len(steps)]
    runs = np.diff(edges)
    if pauses <= _MOST_STRAYS and runs.max() > max(_RUN_STEPS, _RUN_SHARE * len(steps)):
        return False
    # Nor do samples from before and after a logger's record.
    long = np.flatnonzero(runs > _RUN_STEPS)
    core = steps[edges[long[0]] + 1 : edges[long[-1] + 1]] if len(long) else steps
    if len(core) < len(steps) and runs.max() * usual > _BRIEF_SECONDS and not _comes_in_bursts(core, usual):
        return False
    filled = np.minimum(steps, usual).sum()
    brief = pauses > 1 and filled < _BRIEF_SECONDS * pauses
    return bool(filled < (_LEAST_FILLED_BY_BRIEF if brief else _LEAST_FILLED) * steps.sum())


def logger_slot(steps: Steps) -> str | None:
    """The exact interval of a series that is read by a clock, more often than weekly; None for any other."""
    if len(steps) < _FEWEST_TIMED_STEPS or (median := _quantile(steps, 0.5)) >= 7 * DAY:
        return None
    steps = np.sort(steps)[:: len(steps) // _ENOUGH_STEPS + 1]
    # Where many readings are missing the median is a multiple of the interval, but the lower quartile is not.
    for guess, least_share in ((_quantile(steps, 0.25), 0.8), (median, 0.6)):
        jitter = min(_JITTER_SHARE * guess, _JITTER_SECONDS)
        interval = _round_interval(_quantile(steps[np.abs(steps - guess) <= 2 * jitter], 0.5), jitter / 2)
        multiples = np.maximum(np.rint(steps / interval), 1) if interval <= DAY else 1
        if np.mean(np.abs(steps - multiples * interval) <= jitter) >= least_share:
            size, unit = next(pair for pair in ((DAY, "d"), (3600, "h"), (60, "m"), (1, "s")) if not interval % pair[0])
            return f"{interval // size}{unit}"
    return None


def _round_interval(step: int, jitter: float) -> int:
    """The roundest number of seconds that a logger with these steps may have been set to."""
    rounded = (size * round(step / size) for size in (60, 5, 1))
    return next(seconds for seconds in rounded if abs(seconds - step) <= jitter)


def _quantile(steps: Steps, share: float) -> int:
    """Most steps are equal, which makes a partition far slower than a sort."""
    return int(np.sort(steps)[int(share * (len(steps) - 1))])
