"""Which slots of a series get a row, and which of them the model must see."""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from aquafill.catalogue.kinds import Kind
from aquafill.settings.tensor import TensorSettings
from aquafill.slots import DAY, YEAR, Slots
from aquafill.tasks.tensor.cells import each_series
from aquafill.tasks.tensor.seasons import in_unsampled_seasons

# A gap of two months is always filled; in a record's first year, when most months are yet to be seen, one of three.
SHORT_GAP_SECONDS, SHORT_GAP_SECONDS_AT_FIRST = 62 * DAY, 92 * DAY
# In a logger's series, so few cells with a pause on either side are a sample, and say nothing of the pauses.
_MOST_SAMPLE_CELLS = 3
# A pause lasts this many slots and about a day. Next to the logger's own readings, a brief one is an outage.
_PAUSE_SLOTS, _PAUSE_SECONDS, _LONG_PAUSE_SECONDS = 20, 0.8 * DAY, 7 * DAY
# An amount's interval shows in this many steps on either side of a gap.
_STEPS_AROUND = 4
_FEWEST_EVENTS = 8

TOO_LONG, BESIDE_SAMPLE, BETWEEN_AMOUNTS, UNSAMPLED = "too long", "beside a sample", "between amounts", "unsampled"
OMITTED = pl.Schema({"series": pl.UInt32(), "first": pl.Int64(), "last": pl.Int64(), "reason": pl.String()})
_LENGTH = pl.col("last") - pl.col("first") + 1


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


def find_gaps(
    series: pl.DataFrame, filled: pl.DataFrame, slots: Slots, settings: TensorSettings, *, inferred: bool
) -> pl.DataFrame:
    """The stretches, `first` to `last`, in which a `series` has no reading, with the `reason` if one gets no rows.

    Args:
        series: with `kind`, `first` and `last`.
        filled: the cells that have a value.
        inferred: whether the slot was chosen to fit a rhythm. If so, samples among a logger's readings are not spread.
    """
    gaps, reason = _gaps(series, filled), pl.lit(None, pl.String)
    if inferred and slots.seconds < DAY:
        gaps = gaps.with_columns(beside_sample=_beside_sample(slots))
        reason = pl.when("beside_sample").then(pl.lit(BESIDE_SAMPLE)).otherwise(reason)
    if len(amounts := series.filter(kind=Kind.AMOUNT.value)["series"]):
        gaps = gaps.join(_between_amounts(amounts, filled), on=["series", "before"], how="left")
        reason = pl.when("between_amounts").then(pl.lit(BETWEEN_AMOUNTS)).otherwise(reason)
    if settings.max_gap is not None:
        most = settings.max_gap if isinstance(settings.max_gap, int) else slots.count_in(settings.max_gap)
        # A series is still carried past its last reading, for as long as a gap may be.
        beyond = pl.col("is_tail") & (most < _LENGTH)
        kept = gaps.with_columns(last=pl.when(beyond).then(pl.col("first") + most - 1).otherwise("last"))
        rest = gaps.filter(beyond).with_columns(pl.col("first") + most, too_long=True)
        gaps = pl.concat([kept.with_columns(too_long=most < _LENGTH), rest]).filter(_LENGTH > 0)
        reason = pl.when("too_long").then(pl.lit(TOO_LONG)).otherwise(reason)
    return gaps.with_columns(reason=reason).select(OMITTED.names()).cast(OMITTED)


def find_omitted(
    series: pl.DataFrame, gaps: pl.DataFrame, filled: pl.DataFrame, slots: Slots, settings: TensorSettings
) -> pl.DataFrame:
    """The `gaps` that get no rows, and the parts of the others that lie in a season that was never sampled.

    Args:
        series: with `block`, `first` and `last`.
    """
    found = [gaps.drop_nulls("reason")]
    first_year = series.select(pl.max("last") - pl.min("first")).item() * slots.seconds < YEAR
    short = SHORT_GAP_SECONDS_AT_FIRST if first_year else SHORT_GAP_SECONDS
    long = gaps.filter(pl.col("reason").is_null(), _LENGTH * slots.seconds > short)
    if len(long) and not settings.fill_unsampled_seasons:
        found.append(in_unsampled_seasons(long, series, filled, slots).with_columns(reason=pl.lit(UNSAMPLED)))
    return pl.concat(part.cast(OMITTED) for part in found).sort("series", "first")


def with_modelled(series: pl.DataFrame, gaps: pl.DataFrame, filled: pl.DataFrame) -> pl.DataFrame:
    """Add `modelled`: the `first` and `last` slot that the model must see, or null where those are the series' own.

    Lone measurements at either end need no estimate, and would stretch the time axis of their whole block.
    """
    omitted, spans = gaps.drop_nulls("reason"), series.select("series", "first", "last")
    spans = spans.join(omitted, on="series", how="semi")
    firsts = pl.concat([spans.select("series", "first"), omitted.select("series", first=pl.col("last") + 1)])
    lasts = pl.concat([spans.select("series", "last"), omitted.select("series", last=pl.col("first") - 1)])
    stretches = firsts.sort("series", "first").with_columns(lasts.sort("series", "last")["last"]).filter(_LENGTH > 0)
    lone = (
        stretches.filter(_LENGTH <= _MOST_SAMPLE_CELLS)
        .with_columns(slot=pl.int_ranges("first", pl.col("last") + 1))
        .explode("slot")
    )
    if len(lone):
        lone = lone.join(filled.filter(censoring=0).select("series", "slot"), on=["series", "slot"], how="semi")
    needed = (
        stretches.join(lone.filter(pl.len().over("series", "first") == _LENGTH), on=["series", "first"], how="anti")
        .group_by("series")
        .agg(pl.min("first"), pl.max("last"))
        .join(spans, on=["series", "first", "last"], how="anti")
    )
    ends = needed.select("series", modelled=pl.struct("first", "last"))
    return series.join(ends, on="series", how="left", maintain_order="left")


def modelled(series: pl.DataFrame) -> pl.DataFrame:
    """The series with `first` and `last` drawn in to what the model must see of each."""
    ends = (pl.col("modelled").struct.field(end).clip("first", "last") for end in ("first", "last"))
    return series.with_columns(
        pl.coalesce(inner, end).alias(end) for inner, end in zip(ends, ("first", "last"), strict=True)
    )


def _gaps(series: pl.DataFrame, filled: pl.DataFrame) -> pl.DataFrame:
    """The runs of slots without a reading, in order. Of the series' `cells`, so many lie `before` each."""
    slot, starts = pl.col("slot"), pl.col("series").ne_missing(pl.col("series").shift())
    filled = filled.select("series", "slot").with_row_index("row")
    firsts = filled.filter(starts).select("series", "row", start="slot")
    firsts = firsts.with_columns(cells=pl.col("row").shift(-1, fill_value=len(filled)) - pl.col("row"))
    ends = firsts.with_columns(end=filled["slot"].gather(firsts["row"] + firsts["cells"] - 1))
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
    """The gaps around the lone samples in a logger's series, and between the few readings of one visit."""
    seconds = _LENGTH * slots.seconds
    pause = (_LENGTH >= _PAUSE_SLOTS) & (seconds >= _PAUSE_SECONDS)
    at_pause, before = pl.when(pause).then("before"), pl.col("before")
    since = before - at_pause.shift().forward_fill().over("series").fill_null(0)
    until = at_pause.shift(-1).backward_fill().over("series").fill_null(pl.col("cells")) - before
    fewer, more = pl.min_horizontal(since, until), pl.max_horizontal(since, until)
    cells = pl.when(~pause).then(since + until).when(seconds > _LONG_PAUSE_SECONDS).then(fewer).otherwise(more)
    return (cells <= _MOST_SAMPLE_CELLS) & pause.any().over("series")


def _between_amounts(amounts: pl.Series, filled: pl.DataFrame) -> pl.DataFrame:
    """The gaps, by `series` and `before`, in which estimates would count an amount twice or invent it.

    A day's rain on hourly slots fills one in 24, and a gauge that reports only its tips says nothing when it is dry.
    """
    filled = filled.filter(pl.col("series").is_in(amounts.implode()))
    found = [pl.DataFrame(schema={"series": pl.UInt32, "before": pl.UInt32})]
    for number, place in each_series(filled).items():
        own = filled[place]
        if not len(steps := np.diff(own["slot"].to_numpy())):
            continue
        around = np.sort(sliding_window_view(np.pad(steps, _STEPS_AROUND, "symmetric"), 2 * _STEPS_AROUND + 1))
        spaced = (around[:, 0] > 1) & (around[:, _STEPS_AROUND] <= 1.2 * around[:, 0]) & (len(steps) > 1)
        only_events = len(own) >= _FEWEST_EVENTS and (own["value"] > 0).all() and steps.mean() > 2
        before = 1 + np.flatnonzero(np.r_[spaced, spaced[-1]] | only_events)
        found.append(pl.DataFrame({"series": number, "before": before}).cast(pl.UInt32))
    return pl.concat(found).with_columns(between_amounts=True)
