"""Which slots of a series get a row: not those in gaps that are too long, or in seasons that were never sampled."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.settings.tensor import TensorSettings
from aquafill.slots import DAY, YEAR, Slots
from clr_core.observations import Mask

# This many calendar months in a row without a reading, in any year, are a season that was never sampled.
SEASON_MONTHS = 3
# A gap of two months is always filled; in a record's first year, when most months are yet to be seen, one of three.
SHORT_GAP_SECONDS, SHORT_GAP_SECONDS_AT_FIRST = 62 * DAY, 92 * DAY
# In a logger's series, so few cells with such a pause on either side are a sample, and say nothing of the pause.
_MOST_SAMPLE_CELLS, _PAUSE_SECONDS = 3, 7 * DAY

TOO_LONG, BESIDE_SAMPLE, UNSAMPLED = "too long", "beside a sample", "unsampled season"
OMITTED = pl.Schema({"series": pl.UInt32(), "first": pl.Int64(), "last": pl.Int64(), "reason": pl.String()})
NETWORK = ["block", "parameter", "unit"]


def with_reach(series: pl.DataFrame, drivers: pl.DataFrame, slots: Slots, horizon: int) -> pl.DataFrame:
    """Carry each series' `last` slot on by the horizon, and both its ends as far as a leading driver reaches."""
    start, end = slots.number(pl.col("start").min()), slots.number(pl.col("end").max())
    reach = drivers.filter("leading").group_by("series").agg(start=start, end=end)
    last = pl.min_horizontal(pl.col("last") + horizon, pl.col("last").max())
    return (
        series.join(reach, on="series", how="left", maintain_order="left")
        .with_columns(first=pl.min_horizontal("first", "start"), last=pl.max_horizontal(last, "end"))
        .drop("start", "end")
    )


def with_omitted(series: pl.DataFrame, omitted: pl.DataFrame) -> pl.DataFrame:
    """Add each series' `omitted` stretches, as a list of their `first` and `last` slots; null where it has none."""
    lists = omitted.group_by("series").agg(omitted=pl.struct("first", "last"))
    return series.join(lists, on="series", how="left", maintain_order="left")


def find_omitted(
    series: pl.DataFrame, cells: pl.DataFrame, slots: Slots, settings: TensorSettings, *, inferred: bool
) -> pl.DataFrame:
    """The stretches, `first` to `last`, in which a `series` gets no rows, and the `reason`. None holds a reading.

    Args:
        series: with `block`, `first` and `last`.
        inferred: whether the slot was chosen to fit a rhythm. If so, samples among a logger's readings are not spread.
    """
    filled = cells.filter(pl.col("value").is_not_null()).select("series", "slot")
    gaps, length = _gaps(series, filled), pl.col("last") - pl.col("first") + 1
    reason = pl.lit(None, pl.String)
    if inferred and slots.seconds < DAY:
        gaps = gaps.with_columns(beside_sample=_beside_sample(slots))
        reason = pl.when("beside_sample").then(pl.lit(BESIDE_SAMPLE)).otherwise(reason)
    if settings.max_gap is not None:
        most = settings.max_gap if isinstance(settings.max_gap, int) else slots.count_in(settings.max_gap)
        reason = pl.when(length > most).then(pl.lit(TOO_LONG)).otherwise(reason)
        # A series is still carried past its last reading, for as long as a gap may be.
        beyond = pl.col("is_tail") & (length > most)
        gaps = pl.concat(
            [
                gaps.with_columns(last=pl.when(beyond).then(pl.col("first") + most - 1).otherwise("last"), cut=False),
                gaps.filter(beyond).with_columns(pl.col("first") + most, cut=True),
            ]
        )
        reason = pl.when("cut").then(pl.lit(TOO_LONG)).otherwise(reason)
    gaps = gaps.with_columns(reason=reason)
    found = [gaps.drop_nulls("reason")]
    first_year = series.select(pl.max("last") - pl.min("first")).item() * slots.seconds < YEAR
    short = SHORT_GAP_SECONDS_AT_FIRST if first_year else SHORT_GAP_SECONDS
    long = gaps.filter(pl.col("reason").is_null(), length * slots.seconds > short)
    if len(long) and not settings.fill_unsampled_seasons:
        found += _in_unsampled_seasons(long, series, filled, slots)
    return pl.concat(part.select(OMITTED.names()).cast(OMITTED) for part in found).sort("series", "first")


def _gaps(series: pl.DataFrame, filled: pl.DataFrame) -> pl.DataFrame:
    """The runs of slots without a reading, in order. Of the series' `cells`, so many lie `before` each."""
    slot, starts = pl.col("slot"), pl.col("series").ne_missing(pl.col("series").shift())
    filled = filled.with_row_index("row")
    ends = filled.group_by("series").agg(start=slot.min(), end=slot.max(), row=pl.col("row").min(), cells=pl.len())
    ends = series.select("series", "first", "last").join(ends, on="series")
    inner = (
        filled.with_columns(first=slot.shift() + 1)
        .filter(~starts, slot > pl.col("first"))
        .join(ends.select("series", "cells", first_row="row"), on="series")
        .select("series", "first", last=slot - 1, before=pl.col("row") - pl.col("first_row"), cells="cells")
    )
    none = pl.lit(0, pl.UInt32)
    heads = ends.select("series", "first", last=pl.col("start") - 1, before=none, cells="cells")
    tails = ends.select("series", first=pl.col("end") + 1, last="last", before="cells", cells="cells")
    gaps = pl.concat([heads, inner, tails]).filter(pl.col("first") <= pl.col("last")).sort("series", "first")
    return gaps.with_columns(is_tail=pl.col("before") == pl.col("cells"))


def _beside_sample(slots: Slots) -> pl.Expr:
    pause = (pl.col("last") - pl.col("first") + 1) * slots.seconds > _PAUSE_SECONDS
    at_pause, before = pl.when(pause).then("before"), pl.col("before")
    since = before - at_pause.shift().forward_fill().over("series").fill_null(0)
    until = at_pause.shift(-1).backward_fill().over("series").fill_null(pl.col("cells")) - before
    return pause & (pl.min_horizontal(since, until) <= _MOST_SAMPLE_CELLS)


def _in_unsampled_seasons(
    gaps: pl.DataFrame, series: pl.DataFrame, filled: pl.DataFrame, slots: Slots
) -> Iterator[pl.DataFrame]:
    """The parts of `gaps` that lie in a season in which no series of the parameter and block has a reading."""
    months, starts = _months(*series.select(pl.col("first").min(), pl.col("last").max()).row(0), slots)
    # A slot of several months samples each of them.
    slot = filled["slot"].to_numpy()
    latest = np.searchsorted(starts, slot, "right") - 1
    sampled = np.zeros((series["series"].to_numpy().max() + 1, 12), bool)
    for back in range(max(round(slots.seconds / Slots("1mo").seconds), 1)):
        sampled[filled["series"].to_numpy(), (months[latest] - back) % 12] = True

    seasons = []
    for _, own in series.group_by(NETWORK):
        unsampled = _long_runs(~sampled[own["series"].to_numpy()].any(axis=0))[months[:-1] % 12]
        edges = starts[np.flatnonzero(np.diff(unsampled, prepend=False, append=False))]
        if len(edges):
            seasons.append(
                own.select("series").join(pl.DataFrame({"from": edges[::2], "to": edges[1::2] - 1}), how="cross")
            )
    if seasons:
        yield (
            gaps.join(pl.concat(seasons), on="series")
            .select(
                "series",
                first=pl.max_horizontal("first", "from"),
                last=pl.min_horizontal("last", "to"),
                reason=pl.lit(UNSAMPLED),
            )
            .filter(pl.col("first") <= pl.col("last"))
        )


def _months(first: int, last: int, slots: Slots) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Months since 1970 that reach past both ends of these slots, and the first slot of each."""
    calendar = Slots("1mo", slots.timezone)
    start, end = pl.select(calendar.number(pl.lit(slots.starts_of(pl.Series([first, last + 1]))))).to_series()
    months = np.arange(start - 1, end + 2)
    # A week belongs to the month in which its middle lies.
    half = pl.duration(seconds=int(slots.seconds / 2) if slots.seconds < calendar.seconds else 0)
    return months, pl.select(slots.number(pl.lit(calendar.starts_of(pl.Series(months))) + half)).to_series().to_numpy()


def _long_runs(months: Mask) -> Mask:
    """Those of the twelve that lie in a run of a season's length, round the turn of the year too."""
    begins = np.all([np.roll(months, -shift) for shift in range(SEASON_MONTHS)], axis=0)
    inside: Mask = np.any([np.roll(begins, shift) for shift in range(SEASON_MONTHS)], axis=0)
    return inside
