"""Validate newly read cells, and store them as readings and quarantine."""

import logging
import time
from collections.abc import Iterator

import polars as pl

from aquafill.catalogue.parameters import Catalogue
from aquafill.errors import AquafillError
from aquafill.expectations import runner
from aquafill.flags import Flag
from aquafill.settings.file import Settings
from aquafill.tasks.ingest.read import ReadResult
from aquafill.version import VERSION
from aquafill.workspace import durable, store
from aquafill.workspace.ledger import Ledger, State, Tables
from aquafill.workspace.parquet import write_frame
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import SERIES_KEY

logger = logging.getLogger(__name__)


def validate(workspace: Workspace, settings: Settings, results: list[ReadResult]) -> None:
    """Check the cells of the files that were just read, store them, and note the outcome in the ledger."""
    catalogue = Catalogue(settings)
    stored: dict[str, Tables] = {}
    for batch in _batches([result for result in results if result.cells]):
        logger.info("Validating %s cells", f"{sum(result.rows for result in batch):,}")
        cells = pl.concat(pl.read_parquet(result.cells, glob=False) for result in batch if result.cells)
        checked, start = check_cells(cells, catalogue), 0
        for result in batch:
            stored[result.job.key] = _store(result, checked.slice(start, result.rows))
            start += result.rows

    ledger = Ledger.of(workspace)
    for result in results:
        for delivery in ledger.files[result.job.name].deliveries():
            if delivery.sha256 == result.job.sha256:
                delivery.read_key, delivery.problem = result.job.key, result.problem
                # A loaded file that new settings make unreadable keeps the readings that it gave before.
                delivery.tables = stored.get(result.job.key, delivery.tables)
                if delivery.state is not State.LOADED:
                    delivery.state = State.UNREADABLE if result.problem else State.READ
    ledger.commit(workspace)


def _batches(results: list[ReadResult]) -> Iterator[list[ReadResult]]:
    """Small files are checked together, since each call to Great Expectations has a fixed cost."""
    batch: list[ReadResult] = []
    for result in results:
        if batch and sum(earlier.rows for earlier in batch) + result.rows > runner.BATCH_ROWS:
            yield batch
            batch = []
        batch.append(result)
    if batch:
        yield batch


def check_cells(cells: pl.DataFrame, catalogue: Catalogue) -> pl.DataFrame:
    """The cells in their order, each with its final `flag`, and a `reason` where it fails the `readings` suite."""
    ranges = pl.DataFrame(
        [
            (parameter, unit, limits.low, limits.high)
            for parameter, unit in cells.select("parameter", "unit").unique().drop_nulls("parameter").iter_rows()
            if (limits := catalogue.limits(parameter, unit))
        ],
        schema={"parameter": pl.String, "unit": pl.String, "low": pl.Float64, "high": pl.Float64},
        orient="row",
    )
    cells = cells.join(ranges, on=["parameter", "unit"], how="left", nulls_equal=True, maintain_order="left")
    value, censoring, flag = pl.col("value"), pl.col("censoring"), pl.col("flag")
    today = time.time()
    probe = cells.select(
        pl.col("station", "parameter").cast(pl.Categorical),
        value=value.fill_nan(float("inf")),
        year=pl.col("time").dt.year(),
        days_ahead=(pl.col("time").dt.epoch("s") - today) / 86_400,
        # A limit beyond the possible range says little, but it is not impossible.
        low=pl.when(censoring.ne_missing(">")).then("low"),
        high=pl.when(censoring.ne_missing("<")).then("high"),
    )
    known = pl.when(pl.col("low").is_null()).then(Flag.NOT_EVALUATED).otherwise(Flag.PASS)
    cells = cells.with_columns(
        impossible=False,
        flag=pl.when(pl.col("reason").is_null() & flag.ne_missing(Flag.SUSPECT))
        .then(known)
        .otherwise(flag)
        .cast(pl.UInt8),
    )
    for failure in runner.check("readings", probe):
        if not failure.rows:
            raise AquafillError(f'The check "{failure.meta["reason"]}" of the suite readings.json could not run.')
        failed = pl.lit(pl.repeat(False, len(cells), eager=True).scatter(failure.rows, True))
        fresh, verdict = failed & pl.col("reason").is_null(), failure.meta["flag"]
        cells = cells.with_columns(
            reason=pl.when(fresh).then(pl.lit(failure.meta["reason"])).otherwise("reason"),
            impossible=pl.col("impossible") | (fresh & (verdict == Flag.FAILED)),
            # A cell with a bad key or date belongs to no slot, whatever else is wrong with it.
            flag=pl.when(fresh if verdict else failed).then(pl.lit(verdict, pl.UInt8)).otherwise(flag),
        )
    return cells.drop("low", "high")


def _store(result: ReadResult, cells: pl.DataFrame) -> Tables:
    job, aside = result.job, pl.col("reason").is_not_null()
    cells = cells.with_columns(file=pl.lit(job.name))
    written = pl.col("censoring").fill_null("") + pl.col("value").cast(pl.String)
    quarantine = cells.filter(aside).with_columns(text=pl.coalesce("text", written))
    readings = _number_repeats(cells.filter(~aside & ~pl.col("copy")))
    hashes = {
        kind: write_frame(job.workspace.table(kind, job.key), table.select(store.COLUMNS[kind]))
        for kind, table in ((store.READINGS, readings), (store.QUARANTINE, quarantine))
    }
    stations = cells["station"].unique().sort().to_list()  # a logger's station may come from its folder
    return Tables(
        id=job.key,
        hashes=hashes,
        meaning=durable.fingerprint(job.sha256, job.settings.reading_key(job.name), stations, VERSION),
        layout=result.layout,
        readings=len(readings),
        duplicates=len(cells) - len(readings) - len(quarantine),
        missing_codes=result.missing_codes,
        unbounded=readings["value"].null_count(),
        set_aside=dict(quarantine.group_by("reason").len().sort("len", "reason", descending=[True, False]).iter_rows()),
        notes=result.notes,
    )


def _number_repeats(readings: pl.DataFrame) -> pl.DataFrame:
    same = [*SERIES_KEY, "time", "value", "censoring"]
    # Numbering every row by all its keys is slow; a hash finds the few rows that can have an equal.
    candidates = readings.select(same).hash_rows().is_duplicated().arg_true()
    numbers = readings[candidates].select(pl.int_range(pl.len(), dtype=pl.UInt32).over(same)).to_series()
    return readings.with_columns(repeat=pl.zeros(len(readings), pl.UInt32, eager=True).scatter(candidates, numbers))
