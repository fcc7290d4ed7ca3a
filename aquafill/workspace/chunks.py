"""Read a release's main table a few whole series at a time, so that memory does not grow with the network."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import polars as pl

from aquafill.flags import Origin
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES

Item = TypeVar("Item")

CHUNK_ROWS = 500_000
ORIGIN = pl.Enum([origin.value for origin in Origin])
# One ascending number for a row's `series` and `time`, which spares a join or a sort. 2**39 seconds are 17,000 years.
SECONDS_APART = 2**39
PLACE = (pl.col("series").cast(pl.Int64) * SECONDS_APART + pl.col("time").to_physical() // 10**6).alias("place")


def listed_series(release: Release) -> pl.DataFrame:
    """The `series` table, with the `start` of each series in the main table."""
    rows = pl.col("rows").cast(pl.Int64)
    return release.scan(SERIES.name).with_columns(rows, start=rows.cum_sum() - rows).collect()


def in_chunks(series: pl.DataFrame, size: str = "rows") -> Iterator[pl.DataFrame]:
    """Runs of neighbouring series, each of about `CHUNK_ROWS` rows."""
    numbered = series.with_columns(chunk=(pl.col(size).cum_sum() - pl.col(size)) // CHUNK_ROWS)
    yield from numbered.partition_by("chunk", maintain_order=True, include_key=False)


def spanning(series: pl.DataFrame, numbers: pl.Series) -> pl.DataFrame:
    """The shortest run of neighbouring series that holds all those with these numbers."""
    return series.filter(pl.col("series").is_between(pl.lit(numbers).min(), pl.lit(numbers).max()))


def one_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items, none of them None. Each is made on another core while the caller works on the last."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def owners(series: pl.DataFrame) -> pl.Series:
    """The `series` of each of their `rows`."""
    return pl.Series("series", np.repeat(series["series"].to_numpy(), series["rows"].to_numpy()))


def read_rows(release: Release, series: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """The rows of a run of neighbouring series, in order. Times are in UTC, and `origin` is an `ORIGIN`."""
    start = series["start"][0] if len(series) else 0
    rows = release.scan(IMPUTED.name).slice(start, int(series["rows"].sum())).select(columns)
    types = {"time": pl.Datetime("us", "UTC"), "origin": ORIGIN}
    return rows.with_columns(pl.col(name).cast(kind) for name, kind in types.items() if name in columns).collect()
