"""Catch a jump that arrives a reading or two at a time. Pure checks, like those of `evidence`."""

import polars as pl

from aquafill.tasks.validate import evidence

_ABRUPT = 2.0  # powers of ten from one reading to the next; a flood or a bloom builds up more slowly


def far_runs(new: pl.DataFrame, recent: pl.DataFrame, usual: pl.DataFrame) -> pl.DataFrame:
    """For each series whose newest readings have all jumped away from its history, that run of readings.

    `recent` is the end of the history, in which `jumped` marks the readings of earlier runs. A run has its `source`,
    its number of readings (`length`, of which some are `new`), and the period and range of the new ones.
    """
    columns = ["series", "time", "value"]
    new = new.filter(pl.col("censoring") == 0, pl.col("value") > 0).select(*columns, "source", new=True)
    level = pl.col("value").log10()
    side = (
        pl.when(level - pl.col("middle") >= evidence.JUMP, level - pl.col("most") > evidence.CLEAR_OF_SCATTER)
        .then(1)
        .when(pl.col("middle") - level >= evidence.JUMP, pl.col("least") - level > evidence.CLEAR_OF_SCATTER)
        .then(-1)
        .otherwise(0)
    )
    jumping = new.join(usual, on="series").filter(side != 0)["series"].unique().implode()
    earlier = recent.join(new, on=["series", "time"], how="anti").select(*columns, new=False)
    rows = pl.concat([earlier, new], how="diagonal").filter(pl.col("series").is_in(jumping))
    rows = rows.join(usual, on="series").sort("series", "time", "value").with_columns(side=side)
    rows = rows.with_columns(run=pl.col("side").rle_id().over("series"), step=level.diff().abs().over("series"))
    last_run = pl.col("run") == pl.col("run").max().over("series")
    fresh, microseconds = pl.col("new"), pl.col("time").dt.epoch("us")
    return (
        rows.filter(last_run, pl.col("side") != 0)
        .group_by("series")
        .agg(
            pl.col("source").drop_nulls().first(),
            pl.col("step", "middle").first(),
            length=pl.len(),
            new=fresh.sum(),
            now=pl.col("value").median(),
            start=microseconds.filter(fresh).min(),
            end=microseconds.filter(fresh).max(),
            least=pl.col("value").filter(fresh).min(),
            most=pl.col("value").filter(fresh).max(),
        )
        .filter(pl.col("new") > 0, pl.col("step") >= _ABRUPT)
        .sort("series")
    )


def describe_lasting(runs: pl.DataFrame, names: pl.DataFrame) -> list[str]:
    """The runs that began in an earlier delivery, and have now lasted too long to be taken for pollution."""
    lasting = runs.filter(pl.col("length") > pl.col("new"), pl.col("length") >= evidence.FEWEST_NEW)
    lasting = lasting.with_columns(count="length", before="middle", jump=pl.col("now").log10() - pl.col("middle"))
    return [
        evidence.describe_jump(row) for row in lasting.join(names, on="series").sort("series").iter_rows(named=True)
    ]
