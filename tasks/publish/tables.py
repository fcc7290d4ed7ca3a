"""Join the blocks' results, and what is kept of the parent, into the release's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from aquafill.analysis.means import expected_values
from aquafill.tasks.refit.jobs import FLAGS_FILE, ROWS_FILE, STRETCHES_FILE, skill_file
from aquafill.tasks.tensor.labelled import Block
from aquafill.workspace.chunks import PLACE, SECONDS_APART, listed_series, owners, read_rows
from aquafill.workspace.provenance import BlockRecord
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY, SKILL

ROW_GROUP = 500_000
_FIGURES = [name for name in IMPUTED.names if name not in SERIES_KEY]
_LISTED = [name for name in SERIES.names if name != "rows"]
_EVER, _NEVER = -SECONDS_APART // 2, SECONDS_APART // 2


@dataclass(frozen=True)
class Joined:
    """The `series` table, and the rows of `imputed`.

    Attributes:
        rows: of all blocks and of the parent, in no order and with some to spare.
        order: for each published row, its `series`, and where it is `at` in `rows`.
    """

    series: pl.DataFrame
    rows: pl.DataFrame
    order: pl.DataFrame

    def column(self, name: str) -> pl.Series:
        """One column of `imputed`, other than the names."""
        return self.rows[name].gather(self.order["at"])

    def row_groups(self) -> Iterator[pl.DataFrame]:
        """The main table. It is put together one group at a time, to save memory."""
        names = self.series.select(
            pl.col(name).cast(pl.Enum(self.series[name].drop_nulls().unique().sort())) for name in SERIES_KEY
        )
        for part in self.order.iter_slices(ROW_GROUP):
            yield names[part["series"]].hstack(self.rows[part["at"]])


def join_blocks(fresh: list[Block], parent: Release | None, kept: list[str]) -> Joined:
    """Each series from its fresh block, or else from the parent if its block is among those `kept`.

    Of a block that was solved in stretches, the rows outside them are the parent's.
    """
    parts = [(_series_of(block), pl.read_parquet(block.folder / ROWS_FILE, glob=False)) for block in fresh]
    spans = [_spans_of(block) for block in fresh]
    if parent and (kept or any(own["carried"].any() for own in spans)):
        parts.append(_of_parent(parent))
        spans.append(_spans([]))

    # Numbered on from part to part, the series put all rows in one ascending order.
    listed = pl.concat(series.with_columns(part=part) for part, (series, _) in enumerate(parts)).with_row_index("id")
    firsts = listed["part"].search_sorted(pl.Series(range(len(parts)), dtype=listed.schema["part"]))
    rows = pl.concat(
        (rows.select(pl.col("series") + first, *_FIGURES) for first, (_, rows) in zip(firsts, parts, strict=True)),
        rechunk=True,
    )
    is_fresh = pl.col("part") < len(fresh)
    series = (
        listed.filter(is_fresh | pl.col("block").is_in(kept))
        .unique(SERIES_KEY, keep="first", maintain_order=True)
        .join(listed.filter(~is_fresh).select(*SERIES_KEY, parents="id"), on=SERIES_KEY, how="left", nulls_equal=True)
        .sort(SERIES_KEY)
        .with_row_index("series")
    )
    pieces = series.join(pl.concat(own.with_columns(part=part) for part, own in enumerate(spans)), on="part")
    places = rows.select(PLACE).to_series()
    order = _order(pieces.sort("series", "first"), places)
    for first, block in zip(firsts, fresh, strict=False):
        if (path := block.folder / FLAGS_FILE).exists():
            flags = pl.read_parquet(path, glob=False).select("time", "flag", id=pl.col("series") + first)
            flags = flags.join(series.select("id", series="parents"), on="id").select(PLACE, "flag")
            rows = rows.with_columns(rows["flag"].scatter(places.search_sorted(flags["place"]), flags["flag"]))
    series = series.with_columns(rows=order["series"].rle().struct.field("len").cast(pl.Int32))
    return Joined(series.select(SERIES.names), rows.drop("series"), order)


def _order(pieces: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """Each piece of a series is one run among the `places`, so the table is put in order with no sort."""
    owner = pl.when("carried").then("parents").otherwise("id").cast(pl.Int64) * SECONDS_APART
    start, end = (places.search_sorted(pieces.select(owner + pl.col(name)).to_series()) for name in ("first", "end"))
    runs = pieces.select("series", start=start, end=end).filter(pl.col("end") > pl.col("start"))
    return runs.select("series", at=pl.int_ranges("start", "end", dtype=pl.UInt32)).explode("at")


def _series_of(block: Block) -> pl.DataFrame:
    series = pl.read_parquet(block.series_file, glob=False).with_columns(
        pl.when(pl.col("floor", "ceiling").is_finite()).then(pl.col("floor", "ceiling")),
        group=pl.lit(block.group),
        block=pl.lit(block.name),
        slot=pl.lit(block.slots.length),
    )
    return series.select(_LISTED)


def _spans_of(block: Block) -> pl.DataFrame:
    if not (path := block.folder / STRETCHES_FILE).exists():
        return _spans([])
    stretches = pl.read_parquet(path, glob=False).select(pl.all().dt.epoch("s"))
    return _spans([edge for stretch in stretches.rows() for edge in stretch])


def _spans(edges: list[int]) -> pl.DataFrame:
    """All time, cut at some seconds. At each cut, rows `carried` over from the parent and new ones take turns."""
    spans = pl.DataFrame({"first": [_EVER, *edges], "end": [*edges, _NEVER]})
    return spans.with_columns(carried=(pl.int_range(pl.len()) % 2 == 0) & bool(edges))


def _of_parent(parent: Release) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Its series and rows, with the columns that its format lacks."""
    series, stored = listed_series(parent), parent.scan(IMPUTED.name).collect_schema()
    rows = read_rows(parent, series, [name for name in _FIGURES if name in stored]).cast({"flag": pl.Int8})
    rows = rows.with_columns(owners(series.with_row_index("series")))
    series = pl.concat([SERIES.empty().select(_LISTED), series.drop("rows", "start")], how="diagonal")
    if "mean" not in stored:
        rows = rows.with_columns(expected_values(rows.hstack(series.select("floor", "ceiling")[rows["series"]])))
    return series, rows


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
