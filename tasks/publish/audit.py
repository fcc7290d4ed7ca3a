"""The audit step: read the staged release back from disk, and hold it against its inputs and its parent."""

import logging
from collections.abc import Iterator

import polars as pl
import pyarrow.parquet as pq

from aquafill.errors import AuditError
from aquafill.expectations import runner
from aquafill.flags import Origin
from aquafill.tasks.publish.continuity import count_vanished, skill_figures
from aquafill.tasks.refit.rows import ORIGIN_OF_CELL
from aquafill.tasks.tensor.plan import Plan
from aquafill.workspace import schemas
from aquafill.workspace.publishing import reject
from aquafill.workspace.records import Record
from aquafill.workspace.releases import Release
from aquafill.workspace.run import Run
from aquafill.workspace.schemas import IMPUTED, SERIES_KEY
from aquafill.zones import column_zone

logger = logging.getLogger(__name__)

AUDIT_FILE = "audit.json"


class AuditReport(Record):
    """Why a release was rejected."""

    failures: list[str]


def audit(run: Run, plan: Plan, staged: Release) -> None:
    """Run the suites `release_rows` and `release_totals`. A release that fails moves to `published/rejected/`."""
    logger.info("Auditing release %s", staged.id)
    zone = column_zone(run.settings.timezone)
    off_schema = sum(
        not pq.read_schema(staged.path / table.file).equals(table.arrow_schema(zone)) for table in schemas.TABLES
    )
    failures, totals = ([], {}) if off_schema else _check_rows(run, plan, staged)
    unknown = dict.fromkeys(expectation.column for expectation in runner.load_suite("release_totals").expectations)
    facts = pl.DataFrame([unknown | totals | {"tables_off_schema": off_schema}]).cast(pl.Float64)
    for failure in runner.check("release_totals", facts):
        failures.append(f"{failure.meta['reason']} ({failure.column} is {facts[failure.column].item():g})")
    if failures:
        AuditReport(failures=failures).write(staged.path / AUDIT_FILE)
        kept = reject(run.workspace, staged)
        stays = f"{run.parent.id} stays current" if run.parent else "nothing is published"
        raise AuditError(f"The new release failed its audit: {'; '.join(failures)}. Inspect it in {kept}; {stays}.")


def _check_rows(run: Run, plan: Plan, staged: Release) -> tuple[list[str], dict[str, float | None]]:
    series, cells = _expected(plan, staged)
    failures: dict[str, str] = {}
    rows = found = 0
    for batch in _batches(staged):
        batch = batch.join(series, on=SERIES_KEY, how="left", nulls_equal=True, maintain_order="left")
        present = cells.filter(pl.col("series").is_in(batch["series"].unique().implode()))
        batch = batch.join(present, on=["series", "time"], how="left", suffix="_given", maintain_order="left")
        rows, found = rows + len(batch), found + batch["value_given"].count()
        for failure in runner.check("release_rows", _probe(batch)):
            reason = failure.meta["reason"]
            example = batch.row(failure.rows[0] if failure.rows else 0, named=True)
            place = f"{example['station']}, {example['parameter']}, {example['time']:%Y-%m-%d %H:%M}"
            failures.setdefault(reason, f"{reason} (first at {place})")
    unlisted = abs(rows - staged.scan(schemas.SERIES.name).select(pl.col("rows").sum()).collect().item())
    totals = {
        "rows": rows,
        "rows_unlisted": unlisted,
        "cells_left_out": len(cells) - found,
        "cells_vanished": None if unlisted else count_vanished(run, staged),
    }
    return list(failures.values()), totals | skill_figures(run, staged)


def _expected(plan: Plan, staged: Release) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The series and filled cells that the tensor step made, but for the groups that keep their last results."""
    failed = {group.name for group in staged.provenance.groups if group.problem}
    all_series, all_cells, count = [], [], 0
    for block in (block for block in plan.blocks if block.group not in failed):
        series = pl.read_parquet(block.series_file, glob=False).with_row_index("series", count)
        cells = pl.read_parquet(block.cells_file, glob=False).drop_nulls("value")
        first, last = series.select(pl.col("first").min(), pl.col("last").max()).row(0)
        time = block.slots.starts(first, last - first + 1).gather(cells["slot"] - first)
        origin = ORIGIN_OF_CELL.alias("origin")
        all_cells.append(cells.select(pl.col("series") + count, time, "value", "readings", origin))
        all_series.append(series.select("series", *SERIES_KEY, "floor", "ceiling"))
        count += len(series)
    stale = staged.scan(schemas.SERIES.name).filter(pl.col("group").is_in(failed)).select(*SERIES_KEY, stale=True)
    return pl.concat([*all_series, stale.collect()], how="diagonal"), pl.concat(all_cells)


def _batches(staged: Release) -> Iterator[pl.DataFrame]:
    """The main table piece by piece, with `key_step`: 1 where a row's key is greater than the one before it."""
    previous: list[pl.DataFrame] = []
    greater = pl.lit(False)
    for name in reversed(IMPUTED.key):
        now, before = pl.col(name), pl.col(name).shift()
        greater = pl.when(now.eq_missing(before)).then(greater).otherwise((now > before).fill_null(before.is_null()))
    with pq.ParquetFile(staged.path / IMPUTED.file) as file:
        for piece in file.iter_batches(runner.BATCH_ROWS):
            batch = pl.DataFrame(piece).with_columns(pl.col("time").dt.convert_time_zone("UTC"))
            yield pl.concat([*previous, batch]).with_columns(key_step=greater.cast(pl.Int8)).tail(len(batch))
            previous = [batch.tail(1)]


def _probe(batch: pl.DataFrame) -> pl.DataFrame:
    """The columns that the suite checks. NaN passes its range checks, so here it becomes infinite."""
    origin, lower, upper, given = pl.col("origin"), pl.col("lower"), pl.col("upper"), pl.col("value_given")
    change = pl.max_horizontal((pl.col(name) - given).abs() for name in ("value", "lower", "upper"))
    matches = (origin == pl.col("origin_given").cast(pl.String).fill_null(Origin.IMPUTED.value)) & (
        pl.col("readings") == pl.col("readings_given").fill_null(0)
    )
    return batch.select(
        "key_step",
        "flag",
        pl.col("value", "lower", "upper").fill_nan(float("inf")).fill_null(float("inf")),
        origin.cast(pl.Categorical),
        beyond_possible=pl.when(origin == Origin.IMPUTED.value).then(
            pl.max_horizontal(pl.col("floor") - lower, upper - pl.col("ceiling"))
        ),
        beyond_limit=pl.when(origin == Origin.BELOW_LIMIT.value)
        .then(upper - pl.col("limit"))
        .when(origin == Origin.ABOVE_LIMIT.value)
        .then(pl.col("limit") - lower),
        measurement_change=pl.when(origin == Origin.MEASURED.value).then(change),
        origin_matches=matches | pl.col("stale").fill_null(False),
    )
