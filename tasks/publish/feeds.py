"""Work out when each feed is next due, by its own rhythm, so that `aquafill status` can name the silent ones."""

from datetime import timedelta
from typing import Any

import polars as pl

from aquafill.slots import DAY
from aquafill.wording import series_label
from aquafill.workspace.account import Feed
from aquafill.workspace.chunks import in_chunks, listed_series, owners, read_rows
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import SERIES_KEY, SOURCES

_RECENT = 200  # cells of each series
_RECENT_FILES = 10
_FEWEST = 4
_MISSED_STEPS = 3
_LONGEST_PAUSES = 1.5
_MISSED_DELIVERIES = 2
_LEAST_PATIENCE = 3 * DAY  # a sensor's readings come with the night's file, which may be a night late


def find_feeds(staged: Release, ledger: Ledger) -> list[Feed]:
    """A feed for each station and rhythm."""
    files, series = _files(ledger), listed_series(staged).with_row_index("series")
    rhythms = pl.concat(_rhythms(staged, chunk) for chunk in in_chunks(series))
    feeding = staged.scan(SOURCES.name).join(series.lazy(), on=SERIES_KEY, nulls_equal=True).select("series", "file")
    sources = feeding.collect().join(files, on="file").sort("order").group_by("series").tail(_RECENT_FILES)
    # Files under new names each night are one feed as much as the versions of one file are.
    arrivals = pl.col("arrivals").explode().unique().sort()
    fed = sources.group_by("series").agg(pl.col("file").last(), wait=arrivals.diff().drop_nulls().median())
    feeds = (
        series.join(fed, on="series")
        .join(rhythms.filter(pl.col("count") >= _FEWEST), on="series")
        .sort("last", "series")
        .group_by("station", pl.col("step").log(8).round().alias("kind"))
        .agg(pl.col("depth", "parameter", "unit", "file", "last", "step", "pause", "wait").last(), size=pl.len())
        .with_columns(alone=pl.len().over("station") == 1)
        .sort("station", "kind")
    )
    patience = pl.max_horizontal(
        _MISSED_STEPS * pl.col("step"),
        _LONGEST_PAUSES * pl.col("pause"),
        _MISSED_DELIVERIES * DAY * pl.col("wait"),
        _LEAST_PATIENCE,
    )
    return list(map(_feed, feeds.with_columns(patience=patience).iter_rows(named=True)))


def _feed(row: dict[str, Any]) -> Feed:
    others = f" and {row['size'] - 1:,} more series" if row["size"] > 1 else ""
    return Feed(
        station=row["station"],
        file=row["file"],
        last=row["last"],
        rhythm=timedelta(seconds=row["step"]),
        due=row["last"] + timedelta(seconds=row["patience"]),
        part=None if row["alone"] else series_label(row) + others,
    )


def _rhythms(staged: Release, series: pl.DataFrame) -> pl.DataFrame:
    """Of each series' recent cells with a reading: their `count`, the `last`, the usual `step` and a long `pause`."""
    rows = read_rows(staged, series, ["time", "readings"]).with_columns(owners(series)).filter(pl.col("readings") > 0)
    recent = rows.filter(pl.col("series").ne_missing(pl.col("series").shift(-_RECENT)))
    step = pl.col("time").dt.epoch("s").diff().drop_nulls()
    return recent.group_by("series").agg(
        count=pl.len(), last=pl.col("time").last(), step=step.median(), pause=step.top_k(2).min()
    )


def _files(ledger: Ledger) -> pl.DataFrame:
    """For each file, its place in the `order` of delivery, and the days on which its last few arrived."""
    rows = [
        (
            name,
            record.newest.night,
            [version.arrived.toordinal() for version in record.versions[-_RECENT_FILES:] if version.arrived],
        )
        for name, record in ledger.files.items()
    ]
    files = pl.DataFrame(rows, {"file": pl.String, "night": pl.Int64, "arrivals": pl.List(pl.Int64)}, orient="row")
    return files.sort("night", "file").with_row_index("order")
