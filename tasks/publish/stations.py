"""The table of published stations, with the names and coordinates that their files give."""

import polars as pl

from aquafill.catalogue.parameters import fold_name
from aquafill.settings.inputs import InputSettings


def station_table(series: pl.DataFrame, details: pl.DataFrame, settings: InputSettings) -> pl.DataFrame:
    """A row for each station of `series`. Of `details`, which come oldest first, the newest that tells counts."""
    published = series.select("station").unique().sort("station")
    by_spelling = {fold_name(station): station for station in published["station"]}
    aliases = {fold_name(old): fold_name(new) for old, new in settings.aliases.stations.items()}
    renamed = {
        station: by_spelling.get(aliases.get(fold_name(station), fold_name(station)))
        for station in details["station"].unique().drop_nulls()
    }
    placed = pl.col("latitude").is_not_null() & pl.col("longitude").is_not_null()
    newest = (
        details.with_columns(pl.col("station").replace_strict(renamed, default=None, return_dtype=pl.String))
        .group_by("station")
        .agg(pl.col("name").drop_nulls().last(), pl.col("latitude", "longitude").filter(placed).last())
    )
    return published.join(newest, on="station", how="left", maintain_order="left")
