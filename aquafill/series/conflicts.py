"""Settle the readings on which files disagree: the same series, depth, time, sample and method, and other values."""

from collections.abc import Callable

import numpy as np
import polars as pl

from aquafill.flags import Flag
from aquafill.series.depths import metres
from aquafill.series.stored import Stored
from aquafill.workspace.deliveries import Period

# For a delivery's number, what `succession.dating` gives.
Dating = Callable[[int], list[tuple[int, list[Period]]]]

_READING = ["series", "exact_depth", "time", "sample", "method"]
NO_CONFLICTS = pl.DataFrame(schema={"row": pl.UInt32, "outcome": pl.String, "rival": pl.UInt32})


def find_conflicts(stored: Stored, dating: Dating) -> pl.DataFrame:
    """The `row` of each reading that another file disputes, its `outcome`, and the `rival` row in that file.

    Two files disagree where each has a value that the other lacks; so one that holds only some of another's
    replicates disputes nothing. A value that its source rejected disagrees with every accepted one.
    """
    rows = _shared_instants(stored)
    if rows.is_empty():
        return NO_CONFLICTS
    rows = pl.concat(_dated(own, dating(own["delivery"][0])) for own in rows.partition_by("delivery"))
    # A file that names no sample or method may mean any of them.
    instant = _READING[:3]
    for name in ("sample", "method"):
        all_name_it = pl.col(name).is_not_null().any().over(*instant, "delivery").all().over(instant)
        rows = rows.with_columns(pl.when(all_name_it).then(name).alias(name))
    rows = rows.with_columns(reading=pl.struct(_READING).rank("dense"))

    # Files that give a reading the same values are one party, however many they are.
    held = rows.group_by("reading", "delivery").agg(pl.col("night").first(), values=pl.col("content").unique().sort())
    parties = (
        held.sort("night", "delivery")
        .group_by("reading", "values")
        .agg(pl.col("night", "delivery").last(), members="delivery")
    )
    own, others = pl.col("values"), pl.col("values_rival")
    pairs = (
        parties.join(parties.drop("members"), on="reading", suffix="_rival")
        .filter(pl.col("night_rival") >= pl.col("night"))
        .with_columns(lost=own.list.set_difference(others), put_instead=others.list.set_difference(own))
        .filter(pl.col("lost").list.len() > 0, pl.col("put_instead").list.len() > 0)
    )
    outcome = (
        pl.when(pl.col("night_rival") > pl.col("night"))
        .then(pl.lit("superseded"))
        .when(pl.col("night") > 0)
        .then(pl.lit("tied"))
        .otherwise(pl.lit("unordered"))
    )
    rivals = rows.group_by("reading", delivery_rival="delivery", instead="content").agg(rival=pl.col("row").min())
    disputed = (
        pairs.with_columns(outcome=outcome, instead=pl.col("put_instead").list.min())
        .join(rivals, on=["reading", "delivery_rival", "instead"])
        .explode("lost")
        .explode("members")
        .join(
            rows.filter("accepted"), left_on=["reading", "members", "lost"], right_on=["reading", "delivery", "content"]
        )
    )
    return (
        disputed.sort("row", "night_rival", "rival")
        .unique("row", keep="last", maintain_order=True)
        .select(NO_CONFLICTS.columns)
    )


def _dated(rows: pl.DataFrame, nights: list[tuple[int, list[Period]]]) -> pl.DataFrame:
    instants, dates = rows["time"].dt.epoch("us").to_numpy(), np.full(len(rows), nights[0][0], np.int64)
    for night, periods in nights:
        for start, end in periods:
            dates[(start <= instants) & (instants <= end)] = night
    return rows.with_columns(night=dates)


def _shared_instants(stored: Stored) -> pl.DataFrame:
    """The rows at the instants for which several deliveries give a series different values."""
    first, last = pl.col("first"), pl.col("last")
    spans = stored.sources.group_by("series", "delivery").agg(first.min(), last.max()).sort("series", "first")
    overlaps = (first <= last.cum_max().shift()) | (last >= first.shift(-1))
    sources = stored.sources.join(spans.filter(overlaps.over("series")), on=["series", "delivery"], how="semi")
    if sources.is_empty():
        return sources

    rejected = (pl.col("flag") == Flag.FAILED) & ~pl.col("impossible")
    content = pl.struct(pl.when("accepted").then(pl.col("value", "censoring")), "accepted").hash()
    rows = (
        stored.rows.lazy()
        .with_row_index("row")
        .filter(pl.col("source").is_in(sources["source"].implode()), pl.col("accepted") | rejected)
        .with_columns(content=content)
        .collect()
    )
    differing = rows.group_by("series", "time").agg(differ=pl.col("content").min() != pl.col("content").max())
    rows = rows.join(differing.filter("differ"), on=["series", "time"], how="semi")
    # Depths that share a layer are different readings all the same.
    depths = {depth: f"{metres(depth)}" for depth in sources["source_depth"].drop_nulls().unique()}
    exact = pl.col("source_depth").replace_strict(depths, default="None", return_dtype=pl.String)
    rows = rows.join(sources.select("source", "delivery", exact_depth=exact), on="source")
    return rows.filter(pl.col("delivery").n_unique().over("series", "time") > 1)
