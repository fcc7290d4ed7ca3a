"""Combine the readings of each series and slot into one cell."""

import polars as pl

from aquafill.flags import Flag
from aquafill.series.readings import SIGNIFICANT_DIGITS
from aquafill.slots import Slots
from clr_core.observations import ABOVE, BELOW

CELL = ["series", "slot"]


def combine(readings: pl.DataFrame, slots: Slots) -> pl.DataFrame:
    """One row per series and slot, sorted: `value`, `censoring`, `limit`, `readings` and `flag`.

    Measurements are averaged, and outrank limits. A slot with limits alone is above its highest `>` limit, or else
    below its lowest `<` limit. A slot whose readings were all set aside has no value and 0 readings.
    """
    rows = readings.drop("source").with_columns(slot=slots.number(pl.col("time"))).sort(CELL)
    follows = (pl.col("series").diff() == 0) & (pl.col("slot").diff() == 0)
    shared = rows.select(follows.fill_null(False) | follows.shift(-1).fill_null(False)).to_series()
    accepted = pl.col("accepted")
    lone = rows.filter(~shared).select(
        *CELL,
        value=pl.when(accepted).then("value"),
        censoring=pl.col("censoring") * accepted,
        readings=accepted.cast(pl.Int32),
        flag="flag",
    )
    cells = pl.concat([lone, _combine_several(rows.filter(shared)).cast(lone.schema)]).sort(CELL)
    return cells.with_columns(limit=pl.when(pl.col("censoring") != 0).then("value"))


def _combine_several(rows: pl.DataFrame) -> pl.DataFrame:
    value, accepted, flag = pl.col("value"), pl.col("accepted"), pl.col("flag")
    # A reading that two files both hold counts once, with the worse of its flags.
    rows = rows.group_by(*CELL, "time", "value", "censoring", "repeat", "accepted").agg(flag.max())
    measured, below, above = (accepted & (pl.col("censoring") == kind) for kind in (0, BELOW, ABOVE))
    totals = rows.group_by(CELL).agg(
        measured=value.filter(measured),
        below=pl.when(below).then(value).min(),
        above=pl.when(above).then(value).max(),
        any_above=above.any(),
        any_below=below.any(),
        readings=accepted.sum(),
        flag=pl.coalesce(pl.when(accepted).then(flag).max(), flag.min(), Flag.MISSING),
    )
    values = pl.col("measured").list
    # Sorted first, so that the mean does not depend on the order of the rows.
    average = values.sort().list.mean().round_sig_figs(SIGNIFICANT_DIGITS)
    mean = pl.when(values.min() == values.max()).then(values.min()).otherwise(average)
    return totals.select(
        *CELL,
        value=pl.when(values.len() > 0).then(mean).when("any_above").then("above").otherwise("below"),
        censoring=pl.when(values.len() > 0)
        .then(0)
        .when("any_above")
        .then(ABOVE)
        .when("any_below")
        .then(BELOW)
        .otherwise(0),
        readings="readings",
        flag="flag",
    )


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
