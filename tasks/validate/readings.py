"""Validate newly read values, and store them as readings and quarantine."""

import logging
import time
from collections.abc import Callable, Iterator

import polars as pl

from aquafill.catalogue.parameters import Catalogue
from aquafill.errors import AquafillError
from aquafill.expectations import runner
from aquafill.flags import Flag
from aquafill.phrases import argument, some
from aquafill.settings.file import Settings
from aquafill.tasks.ingest.read import ReadResult
from aquafill.tasks.validate import slips
from aquafill.workspace import store
from aquafill.workspace.deliveries import Delivery, Period, StoredTables
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import SERIES_KEY
from aquafill.workspace.states import ADMITTED, WAITING, Move, State
from aquafill.workspace.succession import arrange

logger = logging.getLogger(__name__)

Check = Callable[[str, pl.DataFrame], list[runner.Failure]]
Outcome = tuple[StoredTables, Period | None]


def validate(workspace: Workspace, settings: Settings, results: list[ReadResult]) -> None:
    """Check the values of the files that were just read, store them, and note the outcome in the ledger."""
    catalogue = Catalogue(settings)
    outcomes: dict[str, Outcome] = {}
    for batch in _batches([result for result in results if result.readings]):
        logger.info("Validating %s values", f"{sum(result.rows for result in batch):,}")
        readings = pl.concat(pl.read_parquet(result.readings, glob=False) for result in batch if result.readings)
        checked, start = check_readings(readings, catalogue), 0
        for result in batch:
            outcomes[result.job.key] = _store(result, checked.slice(start, result.rows))
            start += result.rows

    ledger = Ledger.of(workspace)
    read = {(result.job.name, result.job.sha256): (result.job.key, result.problem) for result in results}
    for _, delivery in ledger.deliveries():
        if delivery.state in WAITING | ADMITTED and (found := read.get((delivery.read_as, delivery.sha256))):
            _note(delivery, *found, outcomes.get(found[0]))
    arrange(ledger, settings)
    ledger.commit(workspace)


def _note(delivery: Delivery, key: str, problem: str | None, outcome: Outcome | None) -> None:
    delivery.read_key = key
    # A loaded file that new settings make unreadable keeps the readings that it gave before.
    if outcome:
        if outcome[1] != delivery.span:  # as in another zone
            delivery.news = None
        delivery.tables, delivery.span = outcome
    if delivery.state in WAITING:
        delivery.move(Move.REFUSE if problem else Move.READ, problem)
    elif delivery.state is not State.REPLACED:
        stays = "\nUntil then, its readings count as they were last read." if delivery.tables else ""
        delivery.problem = problem and problem + stays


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


def check_readings(readings: pl.DataFrame, catalogue: Catalogue, check: Check = runner.check) -> pl.DataFrame:
    """The readings in their order, each with its final `flag`, and a `reason` where it fails the `readings` suite."""
    ranges = pl.DataFrame(
        [
            (parameter, unit, limits.low, limits.high)
            for parameter, unit in readings.select("parameter", "unit").unique().drop_nulls("parameter").iter_rows()
            if (limits := catalogue.limits(parameter, unit))
        ],
        schema={"parameter": pl.String, "unit": pl.String, "low": pl.Float64, "high": pl.Float64},
        orient="row",
    )
    readings = readings.join(ranges, on=["parameter", "unit"], how="left", nulls_equal=True, maintain_order="left")
    value, censoring, flag = pl.col("value"), pl.col("censoring"), pl.col("flag")
    today = time.time()
    probe = readings.select(
        pl.col("station", "parameter").cast(pl.Categorical),
        value=value.fill_nan(float("inf")),
        year=pl.col("time").dt.year(),
        days_ahead=(pl.col("time").dt.epoch("s") - today) / 86_400,
        # A limit beyond the possible range says little, but it is not impossible.
        low=pl.when(censoring.ne_missing(">")).then("low"),
        high=pl.when(censoring.ne_missing("<")).then("high"),
    )
    known = pl.when(pl.col("low").is_null()).then(Flag.NOT_EVALUATED).otherwise(Flag.PASS)
    readings = readings.with_columns(
        impossible=False,
        flag=pl.when(pl.col("reason").is_null() & flag.ne_missing(Flag.SUSPECT))
        .then(known)
        .otherwise(flag)
        .cast(pl.UInt8),
    )
    for failure in check("readings", probe):
        if not failure.rows:
            raise AquafillError(f'The check "{failure.meta["reason"]}" of the suite readings.json could not run.')
        failed = pl.lit(pl.repeat(False, len(readings), eager=True).scatter(failure.rows, True))
        fresh, outcome = failed & pl.col("reason").is_null(), failure.meta["flag"]
        readings = readings.with_columns(
            reason=pl.when(fresh).then(pl.lit(failure.meta["reason"])).otherwise("reason"),
            impossible=pl.col("impossible") | (fresh & (outcome == Flag.FAILED)),
            # A reading with a bad key or date belongs to no slot, whatever else is wrong with it.
            flag=pl.when(fresh if outcome else failed).then(pl.lit(outcome, pl.UInt8)).otherwise(flag),
        )
    return readings.drop("low", "high")


def _store(result: ReadResult, readings: pl.DataFrame) -> Outcome:
    job, quarantined = result.job, pl.col("reason").is_not_null()
    odd_times = slips.find_slips(readings.filter(store.HAS_PLACE))
    readings = slips.quarantine_slips(readings, odd_times, job.accepted_days).with_columns(file=pl.lit(job.name))
    tables = {
        store.READINGS: _number_repeats(readings.filter(~quarantined & ~pl.col("copy"))),
        store.QUARANTINE: readings.filter(quarantined).with_columns(text=pl.coalesce("text", store.WRITTEN)),
    }
    duplicates = len(readings) - sum(map(len, tables.values()))
    if result.stations:
        tables[store.STATIONS] = pl.read_parquet(result.stations, glob=False)
    days = sorted(set(slips.days_of(odd_times)).difference(job.accepted_days))
    slip_note = (
        f"The readings dated {some(days)} are quarantined, as the other dates in {job.name} show that to be a slip. "
        f"Correct the file, or, if it is right, run `aquafill accept {argument(job.name)}`."
    )
    is_archive = job.name.casefold().endswith(".zip")
    stored = StoredTables(
        id=job.key,
        hashes={},
        content_key=job.key,
        layout=result.layout,
        duplicates=duplicates,
        missing_codes=result.missing_codes,
        slips=days,
        entries=readings["part"].drop_nulls().unique().sort().to_list() if is_archive else [],
        notes=[slip_note, *result.notes] if days else result.notes,
    )
    # An old date stays out of the span even once it is accepted, or no later version would seem to have moved on.
    microseconds = pl.col("time").dt.epoch("us").filter(store.HAS_PLACE & ~pl.col("time").is_in(odd_times.implode()))
    start, end = readings.select(start=microseconds.min(), end=microseconds.max()).row(0)
    return store.write(job.workspace, stored, tables), None if start is None else Period(start, end)


def _number_repeats(readings: pl.DataFrame) -> pl.DataFrame:
    same = [*SERIES_KEY, "time", "value", "censoring"]
    # Numbering every row by all its keys is slow; a hash finds the few rows that can have an equal.
    candidates = readings.select(same).hash_rows().is_duplicated().arg_true()
    numbers = readings[candidates].select(pl.int_range(pl.len(), dtype=pl.UInt32).over(same)).to_series()
    return readings.with_columns(repeat=pl.zeros(len(readings), pl.UInt32, eager=True).scatter(candidates, numbers))
