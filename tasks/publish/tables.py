"""Join the blocks' results, and what is kept of the parent, into the release's tables."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from aquafill.analysis.means import expected_values
from aquafill.tasks.refit.fit import ROWS_FILE
from aquafill.tasks.refit.jobs import skill_file
from aquafill.tasks.refit.rows import ORIGIN
from aquafill.tasks.tensor.labelled import Block
from aquafill.workspace.provenance import BlockRecord
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY, SKILL

ROW_GROUP = 500_000
_FIGURES = [name for name in IMPUTED.names if name not in SERIES_KEY]


def numbered_rows(release: Release, columns: list[str]) -> pl.DataFrame:
    """Columns of a release's main table, with each row's place in the `series` table in place of its names."""
    numbers = release.scan(SERIES.name).select(series=pl.int_range(pl.len(), dtype=pl.UInt32).repeat_by("rows"))
    rows = release.scan(IMPUTED.name).select(columns)
    types: dict[str, pl.DataType] = {"time": pl.Datetime("us", "UTC"), "origin": ORIGIN, "flag": pl.Int8()}
    rows = rows.with_columns(pl.col(name).cast(kind) for name, kind in types.items() if name in columns)
    return numbers.explode("series").collect().hstack(rows.collect())


def _of_parent(parent: Release) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Its series and rows, with the columns that its format lacks."""
    series = pl.concat([SERIES.empty(), parent.scan(SERIES.name).collect()], how="diagonal")
    stored = parent.scan(IMPUTED.name).collect_schema()
    rows = numbered_rows(parent, [name for name in _FIGURES if name in stored])
    if "mean" not in stored:
        rows = rows.with_columns(expected_values(rows.hstack(series.select("floor", "ceiling")[rows["series"]])))
    return series, rows


def join_blocks(fresh: list[Block], parent: Release | None, kept: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `series` table, and the rows of `imputed` in order, numbered by it.

    `kept` names the parent's blocks that carry over. A series that has moved to a fresh block is taken from there.
    """
    parts = []
    for block in fresh:
        rows = pl.read_parquet(block.folder / ROWS_FILE, glob=False)
        series = pl.read_parquet(block.series_file, glob=False).with_columns(
            pl.when(pl.col("floor", "ceiling").is_finite()).then(pl.col("floor", "ceiling")),
            group=pl.lit(block.group),
            block=pl.lit(block.name),
            slot=pl.lit(block.slots.length),
            rows=rows["series"].rle().struct.field("len").cast(pl.Int32),
        )
        parts.append((series.select(SERIES.names), rows))
    if parent and kept:
        parts.append(_of_parent(parent))

    start = pl.col("rows").cast(pl.Int64).cum_sum() - pl.col("rows")
    listed = pl.concat(
        (series.with_columns(part=part, start=start) for part, (series, _) in enumerate(parts)), how="diagonal"
    )
    listed = listed.filter((pl.col("part") < len(fresh)) | pl.col("block").is_in(kept))
    listed = listed.unique(SERIES_KEY, keep="first", maintain_order=True).sort(SERIES_KEY)
    # Each series is one run of rows in its part, so a gather puts the table in order with no sort.
    offsets = pl.Series([0, *(len(rows) for _, rows in parts)]).cum_sum()
    start = pl.col("start") + pl.lit(offsets).gather(pl.col("part"))
    order = (
        listed.with_row_index("series").select("series", at=pl.int_ranges(start, start + pl.col("rows"))).explode("at")
    )
    rows = pl.concat([rows.select(_FIGURES) for _, rows in parts])
    return listed.select(SERIES.names), order.select("series").hstack(rows[order["at"]])


def with_names(series: pl.DataFrame, rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The main table in row groups. The names are spelled out one group at a time, to save memory."""
    for part in rows.iter_slices(ROW_GROUP):
        yield series.select(SERIES_KEY)[part["series"]].hstack(part.with_columns(pl.col("origin").cast(pl.String)))


def pool_skill(release: Path, blocks: list[BlockRecord]) -> pl.DataFrame:
    """The blocks' skill figures, pooled by group and parameter in proportion to the readings hidden."""
    figures = pl.concat(
        pl.read_parquet(release / skill_file(block.name), glob=False).with_columns(group=pl.lit(block.group))
        for block in blocks
    )

    def pooled(name: str) -> pl.Expr:
        power = 2 if name.endswith("error") else 1
        figure = pl.col(name).fill_nan(None)
        weight = pl.col("hidden") * figure.is_not_null()
        return ((figure**power * weight).sum() / weight.sum()).pow(1 / power).round(6).fill_nan(None).alias(name)

    measures = [column.name for column in SKILL.columns if column.kind == "number"]
    return figures.group_by(SKILL.key).agg(pl.col("hidden").sum(), *map(pooled, measures)).sort(SKILL.key)
