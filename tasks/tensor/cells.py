"""Combine the readings of each series and slot into one cell."""

from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl
from numpy.typing import NDArray

from aquafill.catalogue.kinds import Kind
from aquafill.flags import Flag
from aquafill.series.readings import SIGNIFICANT_DIGITS
from aquafill.slots import DAY, Slots
from clr_core.observations import ABOVE, BELOW

CELL = ["series", "slot"]

# A logger's stamp may be early by this share of its slot, and by this many seconds at most.
_EARLY_SHARE, _EARLY_SECONDS = 0.05, 30
# On daily slots 23:59:59 may mean the day that ends, unless this share of the series' stamps is a few seconds late.
_LATE_SHARE = 0.1
_MINUTE = 60_000_000  # microseconds


def in_order(readings: pl.DataFrame) -> pl.DataFrame:
    """The readings by series and time."""
    return _sorted_by(readings, readings["time"].dt.epoch("us").to_numpy())


def _sorted_by(rows: pl.DataFrame, numbers: NDArray[np.int64]) -> pl.DataFrame:
    """The rows by `series` and then by `numbers`. Files are mostly in order of time, so one pass often does."""
    series = rows["series"].to_numpy()
    if _is_sorted(series, numbers):
        return rows
    order = np.argsort(series.astype(np.min_scalar_type(series.max())), kind="stable")
    series, numbers = series[order], numbers[order]
    if not _is_sorted(series, numbers):
        for start, end in pairwise(np.r_[0, np.flatnonzero(np.diff(series)) + 1, len(series)].tolist()):
            order[start:end] = order[start:end][np.argsort(numbers[start:end], kind="stable")]
    return rows[pl.Series(order.astype(np.uint32))]


def _is_sorted(series: NDArray[np.uint32], numbers: NDArray[np.int64]) -> bool:
    later, earlier = series[1:], series[:-1]
    return bool(np.all((later > earlier) | ((later == earlier) & (numbers[1:] >= numbers[:-1]))))


def each_series(table: pl.DataFrame) -> dict[int, slice]:
    """Where each series lies in a table that is sorted by `series`."""
    lengths, numbers = table["series"].rle().struct.unnest()
    ends = lengths.cum_sum()
    return dict(zip(numbers, map(slice, ends - lengths, ends), strict=True))


def combine(
    readings: pl.DataFrame, slots: Slots, kinds: Mapping[int, Kind] | None = None, *, early_stamps: bool = False
) -> pl.DataFrame:
    """One row per series and slot, sorted: `value`, `censoring`, `limit`, `readings` and `flag`.

    Measurements are combined as the series' kind demands, and outrank limits. A slot with limits alone is above its
    highest `>` limit, or else below its lowest `<` limit. A slot whose readings were all quarantined has no value and
    0 readings.

    Args:
        kinds: by series; one that is not here is averaged.
        early_stamps: put a stamp that is a few seconds early in the slot that it was meant for.
    """
    rows = in_order(readings)
    rows = rows.with_columns(slot=slots.number(pl.col("time")))
    if early_stamps and len(early := find_early(rows, slots)):
        rows = rows.with_columns(rows["slot"].scatter(early, rows["slot"].gather(early) + 1))
    rows = _sorted_by(rows, rows["slot"].to_numpy())  # they are not when the clocks go back, or a stamp was moved
    follows = ((pl.col("series") == pl.col("series").shift()) & (pl.col("slot").diff() == 0)).fill_null(False)
    rows = rows.with_columns(follows=follows, cell=(~follows).cum_sum() - 1)
    accepted = pl.col("accepted")
    cells = rows.filter(~pl.col("follows")).select(
        *CELL,
        value=pl.when(accepted).then("value"),
        censoring=pl.col("censoring") * accepted,
        readings=accepted.cast(pl.Int32),
        flag="flag",
    )
    shared = rows.filter(pl.col("follows") | pl.col("follows").shift(-1, fill_value=False))
    if len(shared):
        several = _combine_several(shared, kinds or {}).sort("cell")
        cells = cells.with_columns(
            cells[name].scatter(several["cell"], several[name].cast(cells[name].dtype))
            for name in several.columns
            if name != "cell"
        )
    return cells.with_columns(limit=pl.when(pl.col("censoring") != 0).then("value"))


def find_early(readings: pl.DataFrame, slots: Slots) -> pl.Series:
    """The rows, of readings in order, whose stamp is just short of the slot that it was meant for.

    A series that is read that often has none.
    """
    time, leeway = pl.col("time"), timedelta(seconds=min(_EARLY_SHARE * slots.seconds, _EARLY_SECONDS))
    # Boundaries lie on whole minutes, unless the slot itself does not.
    whole_minutes = not slots.seconds % 60 and not np.any(readings["time"].dt.epoch("us").to_numpy() % _MINUTE)
    if slots.seconds > DAY or whole_minutes:
        return pl.Series(dtype=pl.UInt32)
    same = pl.col("series") == pl.col("series").shift()
    pause = pl.when(~same.fill_null(False)).then(timedelta(days=1)).when(time.diff() > timedelta()).then(time.diff())
    early = (pause.forward_fill() > 2 * leeway) & (slots.number(time + leeway) > slots.number(time))
    if slots.seconds == DAY:
        late = slots.number(time - leeway) < slots.number(time - timedelta(microseconds=1))
        early &= late.mean().over("series") >= _LATE_SHARE
    return readings.select(early).to_series().arg_true()


def _combine_several(rows: pl.DataFrame, kinds: Mapping[int, Kind]) -> pl.DataFrame:
    value, accepted, flag = pl.col("value"), pl.col("accepted"), pl.col("flag")
    # A reading that two files both hold counts once, with the worse of its flags.
    rows = rows.group_by("cell", "series", "time", "value", "censoring", "repeat", "accepted").agg(flag.max())
    measured, below, above = (accepted & (pl.col("censoring") == kind) for kind in (0, BELOW, ABOVE))
    totals = rows.group_by("cell").agg(
        below=pl.when(below).then(value).min(),
        above=pl.when(above).then(value).max(),
        any_above=above.any(),
        any_below=below.any(),
        readings=accepted.sum(),
        flag=pl.coalesce(pl.when(accepted).then(flag).max(), flag.min(), Flag.MISSING),
    )
    totals = totals.join(_measurements(rows.filter(measured), kinds), on="cell", how="left")
    any_measured = pl.col("measured").is_not_null()
    return totals.select(
        "cell",
        value=pl.when(any_measured).then("measured").when("any_above").then("above").otherwise("below"),
        censoring=pl.when(any_measured)
        .then(0)
        .when("any_above")
        .then(ABOVE)
        .when("any_below")
        .then(BELOW)
        .otherwise(0),
        readings="readings",
        flag="flag",
    )


def _measurements(rows: pl.DataFrame, kinds: Mapping[int, Kind]) -> pl.DataFrame:
    """Each cell's one `measured` value."""
    values = pl.col("value").list
    # Sorted first, so that the result does not depend on the order of the rows.
    average = values.sort().list.mean().round_sig_figs(SIGNIFICANT_DIGITS)
    mean = pl.when(values.min() == values.max()).then(values.min()).otherwise(average)
    sine, cosine = (
        values.sort().list.eval(wave(pl.element().radians())).list.sum() for wave in (pl.Expr.sin, pl.Expr.cos)
    )
    angle = pl.arctan2(sine, cosine).degrees().round(6)
    bearing = pl.when(values.min() == values.max()).then(values.min()).when(values.min() < 0).then(angle)
    by_time = {Kind.AMOUNT: values.sum().round_sig_figs(SIGNIFICANT_DIGITS), Kind.RUNNING_TOTAL: values.last()}
    ways = {Kind.DIRECTION: bearing.otherwise((angle % 360).round(6))} | by_time

    parts = []
    for kind, way in ways.items():
        if numbers := [series for series, own in kinds.items() if own == kind]:
            chosen = pl.col("series").is_in(numbers)
            own, rows = rows.filter(chosen), rows.filter(~chosen)
            if kind in by_time:  # replicates of one instant are averaged first
                own = own.group_by("cell", "time").agg("value").with_columns(value=mean).sort("time")
            parts.append(own.group_by("cell").agg("value").select("cell", measured=way))
    return pl.concat([*parts, rows.group_by("cell").agg("value").select("cell", measured=mean)])


def bound_unlimited(cells: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """Give each censored cell that came with no limit a bound for the fit; its `limit` stays null.

    The bound is the series' nearest limit in time, else the parameter's median limit, else its smallest positive
    measurement (its largest, for a value over range). With none of these the cell cannot be used.
    """
    value, limit, censoring = pl.col("value"), pl.col("limit"), pl.col("censoring")
    unbounded = cells.select("series").filter((cells["censoring"] != 0) & cells["value"].is_null())
    if unbounded.is_empty():
        return cells
    kind, parameter = ["series", "censoring"], ["parameter", "unit"]
    series = series.join(series.join(unbounded, on="series", how="semi"), on=parameter, how="semi", nulls_equal=True)
    rows = cells["series"].is_in(series["series"].implode()).arg_true()
    known = pl.when(limit.is_not_null()).then("slot")
    since, until = pl.col("slot") - known.forward_fill(), known.backward_fill() - pl.col("slot")
    nearest = pl.when(until < since).then(limit.backward_fill()).otherwise(limit.forward_fill().backward_fill())
    smallest = value.filter((censoring == 0) & (value > 0)).min().over(parameter)
    largest = value.filter(censoring == 0).max().over(parameter)
    bound = pl.coalesce(
        nearest.over(kind),
        limit.median().over(*parameter, "censoring"),
        pl.when(censoring == BELOW).then(smallest).otherwise(largest),
    )
    usable = value.is_not_null()
    bounded = (
        cells[rows]
        .join(series.select("series", *parameter), on="series", how="left", maintain_order="left")
        .with_columns(value=pl.coalesce(value, pl.when(censoring != 0).then(bound)))
        .with_columns(
            censoring=censoring * usable,
            readings=pl.col("readings") * usable,
            flag=pl.when(~usable & (censoring != 0)).then(Flag.MISSING).otherwise("flag").cast(pl.UInt8),
        )
    )
    return cells.with_columns(
        cells[name].scatter(rows, bounded[name]) for name in ("value", "censoring", "readings", "flag")
    )
