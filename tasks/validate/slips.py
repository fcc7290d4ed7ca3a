"""Find the dates that a file's other dates show to be slips: a mistyped year, or a logger's clock that was reset.

A real old sample is as far from the rest as a slip is. What tells them apart is how far that is in the record's own
steps, and whether the row stands among rows of another year. docs/deliveries.md gives the rules.
"""

from collections.abc import Collection
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.slots import DAY, YEAR

REASON = "the date is far from the file's other dates"

SHORTEST_GAP = 300 * DAY
FAR_STEPS = 500  # of the record's usual step: 41 years of monthly samples, or a year and a half of daily ones
_SHORTEST_LATE_GAP = 5 * YEAR  # a logger that resumes after a pause is far from the rest too
_CENTURY_STEPS = 50
_STRAY_STEPS = 12
_FEW, _FEW_SHARE = 2, 0.02
_FEWEST_OTHERS = 2
_CLOCK_STARTS = tuple(np.datetime64(f"{year}-01-01", "s").astype(np.int64) for year in (1900, 1970, 1980, 2000))

Seconds = NDArray[np.int64]


def find_slips(readings: pl.DataFrame) -> pl.Series:
    """The instants in a file's `time` that are slips. It also needs `station`, `part` and `line`."""
    second = pl.col("time").dt.epoch("s")
    none = readings["time"].clear()
    if not readings.select(second.max() - second.min() >= SHORTEST_GAP).item():
        return none
    times = readings["time"].drop_nulls().unique().sort()
    seconds = times.dt.epoch("s").to_numpy()
    clusters = np.split(seconds, np.flatnonzero(np.diff(seconds) >= SHORTEST_GAP) + 1)
    if len(clusters) == 1:
        return none

    rows = readings.drop_nulls("time").select("station", "part", "line", second=second).unique()
    slips = _slips(rows, clusters)
    return times.filter(np.isin(seconds, slips))


def _slips(rows: pl.DataFrame, clusters: list[Seconds]) -> Seconds:
    """Cut the record at its widest gap, and judge the smaller side by the larger; then do so again with the rest."""
    found: list[Seconds] = []
    while len(clusters) > 1:
        at = 1 + int(np.argmax([later[0] - earlier[-1] for earlier, later in pairwise(clusters)]))
        early, late = np.concatenate(clusters[:at]), np.concatenate(clusters[at:])
        late_rows = int((rows["second"] >= late[0]).sum())
        early_is_odd = (len(early), len(rows) - late_rows) <= (len(late), late_rows)
        odd, others = (early, late) if early_is_odd else (late, early)
        is_odd = pl.col("second").is_between(odd[0], odd[-1])
        if _is_slip(rows.with_columns(odd=is_odd), odd, others):
            found.append(odd)
        elif len(odd) > max(_FEW, _FEW_SHARE * len(others)):
            break
        clusters, rows = clusters[at:] if early_is_odd else clusters[:at], rows.filter(~is_odd)
    return np.concatenate([np.empty(0, np.int64), *found])


def _is_slip(rows: pl.DataFrame, odd: Seconds, others: Seconds) -> bool:
    rest = rows.filter(~pl.col("odd"))
    if len(rest) < _FEWEST_OTHERS:
        return False
    early = odd[0] < others[0]
    gap, span = others[0] - odd[-1] if early else odd[0] - others[-1], others[-1] - others[0]
    step = usual_step(rest) or max(span, DAY)
    if (
        early
        and step < DAY
        and any(0 <= odd[0] - start <= 2 * DAY or 0 <= start - odd[0] <= DAY for start in _CLOCK_STARTS)
    ):
        return bool(gap >= max(span, _SHORTEST_LATE_GAP))
    if len(odd) > max(_FEW, _FEW_SHARE * len(others)) or 2 * (len(rows) - len(rest)) > len(rest):
        return False
    if gap >= _STRAY_STEPS * step and _stands_among_others(rows):
        return True
    # A station that the rest of a slow record never visits may simply have been given up long ago.
    own_stations = not rows.filter("odd")["station"].is_in(rest["station"].implode()).any()
    if own_stations and step > DAY and usual_step(rest):
        return False
    a_century_on = odd + round(100 * YEAR)
    if gap >= _CENTURY_STEPS * step and np.all(
        (a_century_on >= others[0] - 2 * step - DAY) & (a_century_on <= others[-1] + 2 * step + DAY)
    ):
        return True
    return bool(gap >= max(span, FAR_STEPS * step, 0 if early else _SHORTEST_LATE_GAP))


def usual_step(rows: pl.DataFrame) -> float | None:
    """The median number of seconds from one of a station's times to its next, if any has two."""
    times = rows.select("station", "second").unique().sort("station", "second")
    step: float | None = times.select(pl.col("second").diff().over("station").median()).item()
    return step


def _stands_among_others(rows: pl.DataFrame) -> bool:
    """Whether the rows are in order of time, but for the odd ones, each of which has ordinary rows on both sides."""
    rows = rows.sort("part", "station", "line", "second")
    table = ("part", "station")
    ordinary = ~pl.col("odd")
    steps = rows.filter(ordinary).select(pl.col("second").diff().over(table)).to_series().drop_nulls()
    rises = np.sign(steps.to_numpy())
    in_order = abs(rises.sum()) >= 0.8 * np.count_nonzero(rises) > 0
    # In a file that lists one parameter after another, a series' first date follows the last of the one before.
    second = pl.when(ordinary).then("second")
    direction = 1 if rises.sum() > 0 else -1
    between = direction * (second.backward_fill() - second.forward_fill()) >= 0
    return bool(in_order and rows.select(between.over(table).fill_null(False).filter("odd").all()).item())


def days_of(times: pl.Series) -> pl.Series:
    """Each instant's day in UTC, as text."""
    return times.dt.strftime("%Y-%m-%d")


def quarantine_slips(readings: pl.DataFrame, slips: pl.Series, accepted_days: Collection[str]) -> pl.DataFrame:
    """The readings with those at the instants `slips` quarantined, unless the steward has accepted their day."""
    unaccepted = slips.filter(~days_of(slips).is_in(list(accepted_days)))
    if unaccepted.is_empty():
        return readings
    slip = pl.col("time").is_in(unaccepted.implode()) & pl.col("flag").is_not_null()
    return readings.with_columns(
        reason=pl.when(slip).then(pl.lit(REASON)).otherwise("reason"),
        flag=pl.when(slip).then(None).otherwise("flag"),
    )
