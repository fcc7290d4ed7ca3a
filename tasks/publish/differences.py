"""Find the measurements of the parent release that the staged one lacks, or gives another value."""

import polars as pl

from aquafill.flags import Origin
from aquafill.wording import wall_clock
from aquafill.workspace.chunks import in_chunks, listed_series, one_ahead, owners, read_rows, spanning
from aquafill.workspace.overlap import unshared
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import SERIES_KEY

_FIGURES = ["readings", "origin", "amount"]


def _measured_rows(release: Release, series: pl.DataFrame) -> pl.DataFrame:
    """The cells with a reading of a run of series: `series`, `time`, `readings`, `origin`, and `amount`.

    That is the value, or else the limit.
    """
    amount = pl.when(pl.col("origin") == Origin.MEASURED.value).then("value").otherwise("limit")
    rows = read_rows(release, series, ["time", "readings", "origin", "value", "limit"]).with_columns(owners(series))
    return rows.select("series", "time", *_FIGURES[:2], amount=amount).filter(pl.col("readings") > 0)


def differences(parent: Release, staged: Release) -> pl.DataFrame:
    """One row for each of the parent's cells with a reading that differs in the staged release.

    It has the parent's `series` and its key; the cell's start (`time`) and `end`; how many readings were `withdrawn`;
    whether it `changed` and lost none, and whether it `grew` or was `unbounded`, a non-detect with no limit. A series
    that was `reslotted` is compared as one long cell, from `time` to `last`.
    """
    listed = listed_series(staged).with_row_index("series")
    series = (
        listed_series(parent)
        .select(*SERIES_KEY, "slot", "start", "rows")
        .with_row_index("series")
        .join(
            listed.select(*SERIES_KEY, slot_now="slot", series_now="series"),
            on=SERIES_KEY,
            how="left",
            nulls_equal=True,
            maintain_order="left",
        )
    )
    zones = {release.provenance.settings["timezone"] for release in (parent, staged)}
    other_rules = len(zones) > 1 or parent.provenance.layout.own_slots != staged.provenance.layout.own_slots
    series = series.with_columns(
        reslotted=pl.col("series_now").is_not_null() & ((pl.col("slot") != pl.col("slot_now")) | other_rules)
    )

    def both_sides(chunk: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        before, now = _measured_rows(parent, chunk), _measured_rows(staged, spanning(listed, chunk["series_now"]))
        before = before.hstack(series.select("series_now", "reslotted")[before["series"]])
        return before, now.rename(lambda name: f"{name}_now")

    by_cell, by_series = [], []
    for before, now in one_ahead(map(both_sides, in_chunks(series))):
        by_cell.append(_by_cell(before.filter(~pl.col("reslotted")), now))
        by_series.append(_by_series(before.filter("reslotted"), now))
    found = pl.concat([*by_cell, *by_series], how="diagonal_relaxed")
    found = found.join(series.select("series", *SERIES_KEY, "slot"), on="series")
    clock = wall_clock(pl.col("last"), parent.provenance.settings["timezone"])
    return found.with_columns(end=pl.col("last") + (clock.dt.offset_by(pl.col("slot")) - clock)).drop("slot")


def _by_cell(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    # Most nights only add cells at the end of each series. Comparing by position spares a join of all the others.
    gone, new = unshared(
        before.select("time", *_FIGURES, series="series_now"), now.rename(lambda name: name.removesuffix("_now"))
    )
    before, now = before.filter(gone), now.filter(new)
    now = now.filter(pl.col("series_now").is_in(before["series_now"].unique().implode()))
    pairs = before.join(now, left_on=["series_now", "time"], right_on=["series_now", "time_now"], how="left")
    readings, readings_now = pl.col("readings"), pl.col("readings_now").fill_null(0)
    other_value = pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_now")) for name in ("origin", "amount"))
    return pairs.filter(other_value | (readings_now < readings)).select(
        "series",
        "time",
        "reslotted",
        last="time",
        withdrawn=(readings - readings_now).clip(lower_bound=0),
        changed=readings_now >= readings,
        grew=readings_now > readings,
        unbounded=pl.col("amount").is_null(),
    )


def _by_series(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    now = now.filter(pl.col("series_now").is_in(before["series_now"].unique().implode()))
    return (
        before.group_by("series", "series_now", "reslotted")
        .agg(
            pl.col("readings").sum(),
            pl.col("time").min(),
            last=pl.col("time").max(),
            unbounded=pl.col("amount").has_nulls(),
        )
        .join(now.group_by("series_now").agg(pl.col("readings_now").sum()), on="series_now", how="left")
        .with_columns(withdrawn=pl.col("readings") - pl.col("readings_now").fill_null(0), changed=False, grew=False)
        .filter(pl.col("withdrawn") > 0)
        .drop("series_now", "readings", "readings_now")
    )
