"""Read a staged release's main table back, and work out the columns that the suite `release_rows` checks."""

from collections.abc import Iterator

import polars as pl
import pyarrow.parquet as pq

from aquafill.expectations import runner
from aquafill.flags import Origin
from aquafill.tasks.refit.rows import ORIGIN_OF_CELL
from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace.chunks import listed_series, read_rows
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY

_FIGURES = [name for name in IMPUTED.names if name not in IMPUTED.key]
_ESTIMATES = [name for name in ("value", "lower", "upper", "mean") if name in IMPUTED.names]
# One ascending number for series and time, which spares a hash join. 2**39 seconds are 17,000 years.
_PLACE = (pl.col("series").cast(pl.Int64) * 2**39 + pl.col("time").dt.epoch("s")).alias("place")


def expected(plan: Plan, staged: Release) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The series and filled cells that the tensor step made, but for the groups that keep their last results."""
    failed = {group.name for group in staged.provenance.groups if group.problem}
    all_series, all_cells, count = [], [], 0
    for block in (block for block in plan.blocks if block.group not in failed):
        series = pl.read_parquet(block.series_file, glob=False).with_row_index("series", count)
        cells = pl.read_parquet(block.cells_file, glob=False).drop_nulls("value")
        first, last = series.select(pl.col("first").min(), pl.col("last").max()).row(0)
        time = block.slots.starts(first, last - first + 1).gather(cells["slot"] - first)
        cells = cells.with_columns(pl.col("series") + count, time=time)
        all_cells.append(
            cells.select(_PLACE, value_given="value", readings_given="readings", origin_given=ORIGIN_OF_CELL)
        )
        all_series.append(series.select("series", *SERIES_KEY, "floor", "ceiling"))
        count += len(series)
    stale = staged.scan(SERIES.name).filter(pl.col("group").is_in(failed)).select(*SERIES_KEY, stale=True)
    return pl.concat([*all_series, stale.collect()], how="diagonal"), pl.concat(all_cells, rechunk=True)


def batches(staged: Release, series: pl.DataFrame, cells: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The main table piece by piece, beside what is `expected` of each row.

    `key_step` is 1 where a row's key is greater than the one before it, and `run` numbers a piece's series.
    """
    previous: list[pl.DataFrame] = []
    greater = pl.lit(False)
    for name in reversed(IMPUTED.key):
        now, before = pl.col(name), pl.col(name).shift()
        greater = pl.when(now.eq_missing(before)).then(greater).otherwise((now > before).fill_null(before.is_null()))
    starts = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in SERIES_KEY)
    for start in range(0, pq.read_metadata(staged.path / IMPUTED.file).num_rows, runner.BATCH_ROWS):
        piece = staged.scan(IMPUTED.name).slice(start, runner.BATCH_ROWS)
        batch = piece.with_columns(pl.col("time").dt.convert_time_zone("UTC")).collect()
        steps = pl.concat([*previous, batch]).select(key_step=greater.cast(pl.Int8)).tail(len(batch))
        previous = [batch.tail(1)]
        batch = batch.hstack(steps).with_columns(run=starts.cum_sum() - 1)
        known = _runs(batch).join(series, on=SERIES_KEY, how="left", nulls_equal=True, maintain_order="left")
        batch = batch.hstack(known.drop(SERIES_KEY)[batch["run"]])
        yield batch.hstack(_at(cells, batch.select(_PLACE).to_series()))


def _runs(batch: pl.DataFrame) -> pl.DataFrame:
    return batch.select(SERIES_KEY)[batch["run"].diff().fill_null(1).ne(0).arg_true()]


def _at(table: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """The rows of a table that is sorted by `place`, at these places; null where it has none."""
    if table.is_empty():
        return table.drop("place").clear(len(places))
    nearest = table["place"].search_sorted(places.fill_null(0)).clip(upper_bound=len(table) - 1)
    found = pl.select(pl.when(table["place"].gather(nearest) == places).then(nearest)).to_series()
    return table.drop("place")[found]


def as_in(parent: Release, batch: pl.DataFrame) -> pl.Series:
    """Which rows of a batch the parent release holds too, bit for bit."""
    listed, runs = listed_series(parent).with_row_index("series"), _runs(batch)
    shared = runs.join(listed, on=SERIES_KEY, how="left", nulls_equal=True, maintain_order="left")["series"]
    nearby = listed.filter(pl.col("series").is_between(pl.lit(shared).min(), pl.lit(shared).max()))
    if nearby.is_empty():
        return pl.repeat(False, len(batch), eager=True)
    owners = nearby.select(pl.col("series").repeat_by("rows").explode())
    earlier = owners.hstack(read_rows(parent, nearby, ["time", *_FIGURES])).select(_PLACE, *_FIGURES)
    places = batch.with_columns(series=shared.gather(batch["run"])).select(_PLACE).to_series()
    earlier = _at(earlier.rechunk(), places).with_columns(pl.col("origin").cast(pl.String))
    return pl.select(pl.all_horizontal(batch[name].eq_missing(earlier[name]) for name in _FIGURES)).to_series()


def probe(batch: pl.DataFrame) -> pl.DataFrame:
    """The columns that the suite checks. NaN passes its range checks, so here it becomes infinite."""
    origin, given = pl.col("origin"), pl.col("value_given")
    change = pl.max_horizontal((pl.col(name) - given).abs() for name in _ESTIMATES)
    matches = (origin == pl.col("origin_given").cast(pl.String).fill_null(Origin.IMPUTED.value)) & (
        pl.col("readings") == pl.col("readings_given").fill_null(0)
    )
    lowest, highest = pl.min_horizontal(_ESTIMATES), pl.max_horizontal(_ESTIMATES)
    return batch.select(
        "key_step",
        "flag",
        pl.col(_ESTIMATES).fill_nan(float("inf")).fill_null(float("inf")),
        origin,
        beyond_possible=pl.when(origin == Origin.IMPUTED.value).then(
            pl.max_horizontal(pl.col("floor") - lowest, highest - pl.col("ceiling"))
        ),
        beyond_limit=pl.when(origin == Origin.BELOW_LIMIT.value)
        .then(highest - pl.col("limit"))
        .when(origin == Origin.ABOVE_LIMIT.value)
        .then(pl.col("limit") - lowest),
        measurement_change=pl.when(origin == Origin.MEASURED.value).then(change),
        origin_matches=matches | pl.col("stale").fill_null(False),
    )


# These columns of the probe depend on tonight's inputs and on a row's neighbours; the others on the row alone.
FITS_TONIGHT = (
    (pl.col("key_step") == 1)
    & (pl.col("beyond_possible").fill_null(0) <= 0)
    & (pl.col("measurement_change").fill_null(0) == 0)
    & pl.col("origin_matches")
).fill_null(False)
