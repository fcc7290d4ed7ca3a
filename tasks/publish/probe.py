"""Read a staged release's main table back, and work out the columns that the suite `release_rows` checks."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl
import pyarrow.parquet as pq

from aquafill.expectations import runner
from aquafill.flags import Origin
from aquafill.tasks.refit.rows import ORIGIN_OF_CELL
from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace.chunks import ORIGIN, PLACE, listed_series, owners, read_rows, spanning
from aquafill.workspace.overlap import unshared
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SERIES_KEY

_COMPARED = [name for name in IMPUTED.names if name not in SERIES_KEY]
_ESTIMATES = ["value", "lower", "upper", "mean"]


def expected(plan: Plan, staged: Release) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The series and filled cells that the tensor step made, but for the groups that keep their last results."""
    failed = {group.name for group in staged.provenance.groups if group.problem}
    all_series, all_cells, count = [], [], 0
    for block in (block for block in plan.blocks if block.group not in failed):
        series = pl.read_parquet(block.series_file, glob=False).with_row_index("series", count)
        cells = pl.read_parquet(block.cells_file, glob=False).drop_nulls("value")
        first, last = cells.select(first=pl.min("slot"), last=pl.max("slot")).row(0)
        time = block.slots.starts(first, last - first + 1).gather(cells["slot"] - first)
        cells = cells.with_columns(pl.col("series") + count, time=time)
        given = cells.select("value", "readings", "flag", "limit", origin=ORIGIN_OF_CELL)
        all_cells.append(cells.select(PLACE).hstack(given.rename(lambda name: f"{name}_given")))
        all_series.append(series.select("series", *SERIES_KEY, "floor", "ceiling"))
        count += len(series)
    stale = staged.scan(SERIES.name).filter(pl.col("group").is_in(failed)).select(*SERIES_KEY, stale=True)
    return pl.concat([*all_series, stale.collect()], how="diagonal"), pl.concat(all_cells, rechunk=True)


class Batch(NamedTuple):
    """A piece of the main table.

    Attributes:
        names: the key of each run of rows that belong to one series.
        rows: each with its `run`, beside what is `expected` of it. `key_step` is 1 where its key is greater than
            the one before it. `origin` is null where what is `written` there is unknown.
    """

    names: pl.DataFrame
    rows: pl.DataFrame


def batches(staged: Release, series: pl.DataFrame, cells: pl.DataFrame) -> Iterator[Batch]:
    """The main table piece by piece, as it is on disk."""
    previous = None
    begins = pl.any_horizontal(
        pl.row_index() == 0, *(pl.col(name).ne_missing(pl.col(name).shift()) for name in SERIES_KEY)
    )
    known_origin = pl.col("origin").cast(ORIGIN, strict=False)
    for piece in _pieces(staged):
        names = piece.select(SERIES_KEY).with_columns(head=pl.row_index()).filter(begins).collect()
        piece = piece.drop(SERIES_KEY).with_columns(pl.col("time").dt.convert_time_zone("UTC"))
        rows = piece.with_columns(known_origin, written="origin").collect(engine="in-memory")
        heads, names, time = names["head"], names.drop("head"), rows["time"]
        ends = heads.shift(-1, fill_value=len(rows))
        firsts, lasts = (names.with_columns(time.gather(at)) for at in (heads, ends - 1))
        before = pl.concat([lasts.clear(1) if previous is None else previous, lasts[:-1]])
        steps = (time > time.shift()).scatter(heads, _is_greater(firsts, before))
        run, previous = owners(pl.DataFrame({"rows": ends - heads}).with_row_index("series")), lasts.tail(1)
        known = names.join(series, on=SERIES_KEY, how="left", nulls_equal=True, maintain_order="left")
        rows = rows.with_columns(run=run, key_step=steps.fill_null(False).cast(pl.Int8))
        rows = rows.hstack(known.drop(SERIES_KEY)[run])
        yield Batch(names, rows.hstack(_at(cells, rows.select(PLACE).to_series())))


def _pieces(staged: Release) -> Iterator[pl.LazyFrame]:
    """A piece that lay across two row groups would take the decoding of both."""
    metadata, end = pq.read_metadata(staged.path / IMPUTED.file), 0
    for group in range(metadata.num_row_groups):
        first, end = end, end + metadata.row_group(group).num_rows
        for start in range(first, end, runner.BATCH_ROWS):
            yield staged.scan(IMPUTED.name).slice(start, min(runner.BATCH_ROWS, end - start))


def _is_greater(keys: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    """Row by row, whether a key sorts after another. Null comes first."""
    greater = pl.lit(False)
    for name in reversed(keys.columns):
        own, other = pl.lit(keys[name]), pl.lit(others[name])
        greater = pl.when(own.eq_missing(other)).then(greater).otherwise((own > other).fill_null(other.is_null()))
    return pl.select(greater).to_series()


def _at(table: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    """The rows of a table that is sorted by `place`, at these places; null where it has none."""
    if table.is_empty():
        return table.drop("place").clear(len(places))
    nearest = table["place"].search_sorted(places.fill_null(0)).clip(upper_bound=len(table) - 1)
    found = pl.select(pl.when(table["place"].gather(nearest) == places).then(nearest)).to_series()
    return table.drop("place")[found]


def needs_checking(batch: Batch, parent: Release) -> pl.Series:
    """A row that passed with the parent passes again, if it still agrees with the inputs and its neighbours."""
    fits = probe(batch.rows.lazy()).select(_FITS_TONIGHT).collect().to_series()
    return ~(fits & _as_in(parent, batch))


def _as_in(parent: Release, batch: Batch) -> pl.Series:
    """Which rows of a batch the parent release holds too, bit for bit and at the same place in their series."""
    listed, rows = listed_series(parent).with_row_index("series"), batch.rows
    shared = batch.names.join(listed, on=SERIES_KEY, how="left", nulls_equal=True, maintain_order="left")["series"]
    nearby = spanning(listed, shared)
    if nearby.is_empty():
        return pl.repeat(False, len(rows), eager=True)
    earlier = read_rows(parent, nearby, _COMPARED).with_columns(owners(nearby))
    # The batch may begin in the middle of a series.
    if shared[0] == nearby["series"][0]:
        earlier = earlier.slice(int((earlier["time"].head(nearby["rows"][0]) < rows["time"].head(1)).sum()))
    return ~unshared(rows.select(*_COMPARED, series=shared.gather(rows["run"])), earlier)[0]


def probe(batch: pl.LazyFrame) -> pl.LazyFrame:
    """The columns that the suite checks. NaN passes its range checks, so here it becomes infinite."""
    origin, given = pl.col("origin"), pl.col("value_given")
    change = pl.max_horizontal((pl.col(name) - given).abs() for name in _ESTIMATES)
    matches = (origin == pl.col("origin_given").fill_null(Origin.IMPUTED.value)) & (
        pl.col("readings") == pl.col("readings_given").fill_null(0)
    )
    qualified = pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"{name}_given")) for name in ("flag", "limit"))
    lowest, highest = pl.min_horizontal(_ESTIMATES), pl.max_horizontal(_ESTIMATES)
    return batch.select(
        "key_step",
        "flag",
        pl.col(_ESTIMATES).fill_nan(float("inf")).fill_null(float("inf")),
        origin="written",
        beyond_possible=pl.when(origin == Origin.IMPUTED.value).then(
            pl.max_horizontal(pl.col("floor") - lowest, highest - pl.col("ceiling"))
        ),
        beyond_limit=pl.when(origin == Origin.BELOW_LIMIT.value)
        .then(highest - pl.col("limit"))
        .when(origin == Origin.ABOVE_LIMIT.value)
        .then(pl.col("limit") - lowest),
        measurement_change=pl.when(origin == Origin.MEASURED.value).then(change),
        origin_matches=matches.fill_null(False) | pl.col("stale").fill_null(False),
        qualifiers_match=qualified | given.is_null(),
    )


# These columns of the probe depend on tonight's inputs and on a row's neighbours; the others on the row alone.
_FITS_TONIGHT = (
    (pl.col("key_step") == 1)
    & (pl.col("beyond_possible").fill_null(0) <= 0)
    & (pl.col("measurement_change").fill_null(0) == 0)
    & pl.col("origin_matches")
    & pl.col("qualifiers_match")
).fill_null(False)
