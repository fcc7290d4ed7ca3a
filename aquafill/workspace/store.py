"""The store's Parquet tables: `readings` and `quarantine` for each delivery, and `stations` for some."""

from collections.abc import Iterable, Mapping

import polars as pl

from aquafill.errors import WorkspaceError
from aquafill.workspace import durable
from aquafill.workspace.deliveries import StoredTables
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.parquet import write_frame
from aquafill.workspace.paths import Workspace
from aquafill.workspace.schemas import SERIES_KEY

READINGS, QUARANTINE, STATIONS = "readings", "quarantine", "stations"
_SHARED: dict[str, pl.DataType] = {
    "file": pl.String(),  # the path that it was read as
    "part": pl.String(),
    "line": pl.UInt32(),
    **dict.fromkeys(("station", "depth", "parameter", "unit"), pl.String()),
    "time": pl.Datetime("us", "UTC"),
    "value": pl.Float64(),
    "censoring": pl.String(),
    "flag": pl.UInt8(),
    # Tables of format 1 lack these two.
    "sample": pl.String(),
    "method": pl.String(),
}
SCHEMAS = {
    # `repeat` numbers the equal replicates within a file, so that they survive the removal of overlaps between files.
    READINGS: pl.Schema(_SHARED | {"repeat": pl.UInt32()}),
    # `impossible` tells a value that failed the range check from one that its source rejected.
    QUARANTINE: pl.Schema(_SHARED | {"text": pl.String(), "reason": pl.String(), "impossible": pl.Boolean()}),
    STATIONS: pl.Schema(
        {"station": pl.String(), "name": pl.String(), "latitude": pl.Float64(), "longitude": pl.Float64()}
    ),
}
# True for the rows, quarantined or not, that belong to a series and have a good date.
HAS_PLACE = pl.all_horizontal(pl.col("flag", "time", "station", "parameter").is_not_null())
# A value as a file would write it, such as "<0.05".
WRITTEN = pl.col("censoring").fill_null("") + pl.col("value").cast(pl.String)


def write(workspace: Workspace, stored: StoredTables, tables: Mapping[str, pl.DataFrame]) -> StoredTables:
    """Store tables under the id of `stored`, and return that record with their hashes and counts."""
    readings, quarantine = (tables.get(kind, SCHEMAS[kind].to_frame()) for kind in (READINGS, QUARANTINE))
    reasons = quarantine.group_by("reason").len().sort("len", "reason", descending=[True, False])
    series = readings.group_by(SERIES_KEY).len().sort(SERIES_KEY)
    counts = {
        "series_key": durable.fingerprint(series.select(SERIES_KEY).rows())[:8],
        "shortest_series": series["len"].min() or 0,
        "hashes": {
            kind: write_frame(workspace.table(kind, stored.id), table.select(SCHEMAS[kind].names()))
            for kind, table in tables.items()
        },
        "readings": len(readings),
        "unbounded": readings["value"].null_count(),
        "quarantined": dict(reasons.iter_rows()),
    }
    return stored.model_copy(update=counts)


def scan(workspace: Workspace, kind: str, deliveries: Iterable[StoredTables]) -> pl.LazyFrame:
    """One kind of table of some deliveries, numbered in order by `delivery`. Checks each file's hash."""
    numbers: dict[str, int] = {}
    for number, tables in enumerate(deliveries):
        if kind in tables.hashes:
            path = workspace.table(kind, tables.id)
            if not path.exists() or durable.file_hash(path) != tables.hashes[kind]:
                raise WorkspaceError(
                    f"{path} is damaged or missing; delete it and run again, which rebuilds it from the store's copy "
                    "of the delivered file."
                )
            numbers.setdefault(str(path), number)
    if not numbers:
        return pl.LazyFrame(schema={**SCHEMAS[kind], "delivery": pl.UInt32})
    rows = pl.scan_parquet(
        list(numbers),
        schema=SCHEMAS[kind],
        missing_columns="insert",
        glob=False,
        hive_partitioning=False,
        include_file_paths="delivery",
    )
    return rows.with_columns(pl.col("delivery").replace_strict(numbers, return_dtype=pl.UInt32))


def station_details(workspace: Workspace, ledger: Ledger) -> pl.DataFrame:
    """What the files that count say about their stations, in the order of delivery."""
    counted = sorted(ledger.counted(), key=lambda part: part.delivery.night)
    return scan(workspace, STATIONS, (part.tables for part in counted)).drop("delivery").collect()
