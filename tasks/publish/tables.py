"""Join the blocks' results, and what is kept of the parent, into the release's tables."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from aquafill.analysis.means import expected_values
from aquafill.tasks.refit.jobs import FLAGS_FILE, ROWS_FILE, STRETCHES_FILE, skill_file
from aquafill.tasks.tensor.labelled import Block
from aquafill.workspace.chunks import PLACE, SECONDS_APART, in_chunks, listed_series, owners, read_rows
from aquafill.workspace.provenance import BlockRecord
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY, SKILL

_FIGURES = [name for name in IMPUTED.names if name not in SERIES_KEY]
_LISTED = [name for name in SERIES.names if name != "rows"]
_EVER, _NEVER = -SECONDS_APART // 2, SECONDS_APART // 2


class _Part(NamedTuple):
    """A fresh block, or the parent.

    Attributes:
        series: in order, each with the `start` and the number of its `rows`.
        read: gives the rows of a run of those series.
        spans: of time, and whether the parent's rows are `carried` over in each.
    """

    series: pl.DataFrame
    read: Callable[[pl.DataFrame], pl.DataFrame]
    spans: pl.DataFrame


class Joined:
    """Each series from its fresh block, or else from the parent if its block is among those `kept`.

    Of a block that was solved in stretches, the rows outside them are the parent's.
    """

    def __init__(self, fresh: list[Block], parent: Release | None, kept: list[str]) -> None:
        self._parts = [_of_block(block) for block in fresh]
        if parent and (kept or any(part.spans["carried"].any() for part in self._parts)):
            self._parts.append(_of_parent(parent))
        # Numbered on from part to part, the series put all rows in one ascending order.
        numbered = (part.series.with_columns(part=number) for number, part in enumerate(self._parts))
        self._listed = pl.concat(numbered).with_row_index("id")
        is_fresh = pl.col("part") < len(fresh)
        parents = self._listed.filter(~is_fresh).select(*SERIES_KEY, parents="id", parents_rows="rows")
        self._series = (
            self._listed.filter(is_fresh | pl.col("block").is_in(kept))
            .unique(SERIES_KEY, keep="first", maintain_order=True)
            .join(parents, on=SERIES_KEY, how="left", nulls_equal=True)
            .sort(SERIES_KEY)
            .with_row_index("series")
        )
        self._flags = [flags for number, block in enumerate(fresh) for flags in self._new_flags(number, block)]
        self._tallies: list[pl.DataFrame] = []

    def row_groups(self) -> Iterator[pl.DataFrame]:
        """The main table. It is put together a few series at a time, to save memory."""
        names = self._series.select(
            pl.col(name).cast(pl.Enum(self._series[name].drop_nulls().unique().sort())) for name in SERIES_KEY
        )
        spans = pl.concat(part.spans.with_columns(part=number) for number, part in enumerate(self._parts))
        for chunk in in_chunks(self._series.with_columns(size=pl.max_horizontal("rows", "parents_rows")), "size"):
            pieces = chunk.join(spans, on="part").sort("series", "first")
            pieces = pieces.with_columns(owner=pl.when("carried").then("parents").otherwise("id"))
            rows = self._rows_of(pieces["owner"])
            order = _order(pieces, rows["place"])
            rows = rows.drop("place")[order["at"]]
            self._tallies.append(order.hstack(rows["origin", "flag"]).group_by("series", "origin", "flag").len())
            yield names[order["series"]].hstack(rows)

    def tally(self) -> pl.DataFrame:
        """Once the main table is made: its number of rows, `len`, for each `series`, `origin` and `flag`."""
        return pl.concat(self._tallies)

    def series(self) -> pl.DataFrame:
        """Once the main table is made: the `series` table."""
        rows = self.tally().group_by("series").agg(rows=pl.col("len").sum().cast(pl.Int32)).sort("series")["rows"]
        return self._series.with_columns(rows).select(SERIES.names)

    def _rows_of(self, ids: pl.Series) -> pl.DataFrame:
        """The rows of these series, with some to spare, in the order of their `place`."""
        tables, ends = [], self._listed[ids].group_by("part").agg(first=pl.min("id"), last=pl.max("id")).sort("part")
        for part, first, last in ends.rows():
            series = self._listed[first : last + 1].rename({"id": "series"})
            tables.append(self._parts[part].read(series).with_columns(owners(series)).select(PLACE, *_FIGURES))
        rows: pl.DataFrame = pl.concat(tables, rechunk=True)
        for flags in self._flags:
            if len(own := flags.filter(pl.col("series").is_in(ids.implode()))):
                rows = rows.with_columns(rows["flag"].scatter(rows["place"].search_sorted(own["place"]), own["flag"]))
        return rows

    def _new_flags(self, part: int, block: Block) -> Iterator[pl.DataFrame]:
        """The flags that a block has for some of the parent's rows, if it has any."""
        if (path := block.folder / FLAGS_FILE).exists() and len(flags := pl.read_parquet(path, glob=False)):
            flags = flags.select("time", "flag", id=pl.col("series") + self._listed.filter(part=part)["id"][0])
            yield flags.join(self._series.select("id", series="parents"), on="id").select("series", PLACE, "flag")


def _order(pieces: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """For each published row, its `series`, and where it is `at`. Each piece is one run, so this takes no sort."""
    owner = pl.col("owner").cast(pl.Int64) * SECONDS_APART
    start, end = (places.search_sorted(pieces.select(owner + pl.col(name)).to_series()) for name in ("first", "end"))
    runs = pieces.select("series", start=start, end=end).filter(pl.col("end") > pl.col("start"))
    return runs.select("series", at=pl.int_ranges("start", "end", dtype=pl.UInt32)).explode("at")


def _of_block(block: Block) -> _Part:
    series, rows = (pl.read_parquet(path, glob=False) for path in (block.series_file, block.folder / ROWS_FILE))
    edges = rows["series"].search_sorted(pl.int_range(len(series) + 1, dtype=pl.UInt32, eager=True)).cast(pl.Int64)
    series = series.with_columns(
        pl.when(pl.col("floor", "ceiling").is_finite()).then(pl.col("floor", "ceiling")),
        group=pl.lit(block.group),
        block=pl.lit(block.name),
        slot=pl.lit(block.slots.length),
    )
    series = series.select(*_LISTED, rows=edges.diff()[1:], start=edges[:-1])
    return _Part(series, lambda run: rows.slice(run["start"][0], int(run["rows"].sum())), _spans_of(block))


def _spans_of(block: Block) -> pl.DataFrame:
    if not (path := block.folder / STRETCHES_FILE).exists():
        return _spans([])
    stretches = pl.read_parquet(path, glob=False).select(pl.all().dt.epoch("s"))
    return _spans([edge for stretch in stretches.rows() for edge in stretch])


def _spans(edges: list[int]) -> pl.DataFrame:
    """All time, cut at some seconds. At each cut, rows `carried` over from the parent and new ones take turns."""
    spans = pl.DataFrame({"first": [_EVER, *edges], "end": [*edges, _NEVER]})
    return spans.with_columns(carried=(pl.int_range(pl.len()) % 2 == 0) & bool(edges))


def _of_parent(parent: Release) -> _Part:
    """With the columns that its format lacks."""
    stored = [name for name in parent.scan(IMPUTED.name).collect_schema() if name in _FIGURES]

    def read(run: pl.DataFrame) -> pl.DataFrame:
        rows = read_rows(parent, run, stored).cast({"flag": pl.Int8})
        if "mean" in stored:
            return rows
        bounds = run.select("floor", "ceiling")[owners(run.select("rows").with_row_index("series"))]
        return rows.with_columns(expected_values(rows.hstack(bounds)))

    series = pl.concat([SERIES.empty().select(_LISTED), listed_series(parent)], how="diagonal")
    return _Part(series.select(*_LISTED, "rows", "start"), read, _spans([]))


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
