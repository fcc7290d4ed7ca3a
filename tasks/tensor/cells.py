"""Combine the readings of each series and slot into one cell."""

from collections.abc import Mapping
from datetime import timedelta

import polars as pl

from aquafill.catalogue.kinds import Kind
from aquafill.flags import Flag
from aquafill.series.readings import SIGNIFICANT_DIGITS
from aquafill.slots import DAY, Slots
from clr_core.observations import ABOVE, BELOW

CELL = ["series", "slot"]

# A logger's stamp may be early by this share of its slot, and by this many seconds at most.
_EARLY_SHARE, _EARLY_SECONDS = 0.05, 30
# One ascending number for series and time, which sorts faster than the pair. 2**39 seconds are 17,000 years.
_PLACE = pl.col("series").cast(pl.Int64) * 2**39 + pl.col("time").dt.epoch("s")


def in_order(readings: pl.DataFrame) -> pl.DataFrame:
    """The readings by series and time."""
    places = readings.select(_PLACE).to_series()
    return readings if places.is_sorted() else readings[places.arg_sort()]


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
    rows = rows.with_columns(slot=_slot_meant(slots) if early_stamps else slots.number(pl.col("time")))
    if not (places := rows.select(pl.col("series").cast(pl.Int64) * 2**39 + pl.col("slot")).to_series()).is_sorted():
        rows = rows[places.arg_sort()]  # when the clocks go back, or one of two stamps was moved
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


def _slot_meant(slots: Slots) -> pl.Expr:
    """In slots under a day, a stamp just short of a boundary lies past it, unless the series is read that often."""
    time = pl.col("time")
    if slots.seconds >= DAY:
        return slots.number(time)
    leeway = timedelta(seconds=min(_EARLY_SHARE * slots.seconds, _EARLY_SECONDS))
    same = pl.col("series") == pl.col("series").shift()
    pause = pl.when(~same.fill_null(False)).then(timedelta(days=1)).when(time.diff() > timedelta()).then(time.diff())
    return slots.number(pl.when(pause.forward_fill() > 2 * leeway).then(time + leeway).otherwise(time))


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
    if not cells.select(((censoring != 0) & value.is_null()).any()).item():
        return cells
    kind, parameter = ["series", "censoring"], ["parameter", "unit"]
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
    return (
        cells.join(series.select("series", *parameter), on="series", how="left", maintain_order="left")
        .with_columns(value=pl.coalesce(value, pl.when(censoring != 0).then(bound)))
        .with_columns(
            censoring=censoring * usable,
            readings=pl.col("readings") * usable,
            flag=pl.when(~usable & (censoring != 0)).then(Flag.MISSING).otherwise("flag").cast(pl.UInt8),
        )
        .drop(parameter)
    )
